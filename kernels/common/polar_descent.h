// One descent of the graph search in a decreasing polar code. `child_bits` in gsdec_gpu/codes/tree.py says which
// children are codewords. They are a prefix of a node's spectrum, and a child's prefix follows from its parent's.
#pragma once

#include "child_key.h"
#include "words.h"

namespace gsdec {
namespace {

// Descends from the root's child with this key, and sets `leaf` to `current` flipped on the flat that it reaches.
// Returns the flat's cost. `total` is entry 0 of the root's spectrum, and `room` has space for half of that spectrum.
template <class T, int M>
GS_INLINE int descend_within_code(const Job& job, const T* spectrum, int key, int total, T* room,
                                  const Word<M>& current, Word<M>& leaf) {
  int choice = child_of_key(key), gain = gain_of_key(key), bits = job.child_bits[0], cost = total;
  u32 pivots = 0;
  // Until the end, `leaf` holds the positions that lie outside the flat.
  leaf.clear();
  GS_ROLLED
  for (const T* parent = spectrum; choice >> 1 < 1 << bits; parent = room) {
    // Each earlier pivot has been dropped from the index, and is put back here.
    u32 u = choice >> 1;
    GS_ROLLED
    for (u32 left = pivots; left; left &= left - 1) u += u & (left | -left);
    u32 low = kParities.patterns[u & 31] ^ (0 - u32(choice & 1));
    u32 middle = kParities.patterns[u >> 5 & 31], high = kParities.patterns[u >> 10];
    leaf.fill([&](int i) { return leaf.limbs[i] | (low ^ (0 - ((middle >> (i & 31) ^ high >> (i >> 5)) & 1))); });
    cost = (cost - gain) >> 1;
    pivots |= 1u << highest_one(u);
    int parent_bits = bits;
    if (!(bits = job.child_bits[pivots])) break;
    int best = Subtrees<T, M>::fold_prefix(parent, parent_bits, choice, room, bits), entry = uniform(room[best]);
    gain = magnitude(entry);
    choice = 2 * best + (entry > 0);
  }
  leaf.fill([&](int i) { return current.limbs[i] ^ ~leaf.limbs[i]; });
  return cost;
}

}  // namespace
}  // namespace gsdec
