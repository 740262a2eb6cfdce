// A child of the root as one integer: a larger key is a cheaper child or, at equal cost, a lower 2u + side.
#pragma once

#include "spectrum.h"

namespace gsdec {
namespace {

constexpr int kNoKey = -0x7FFFFFFF - 1;

// `gain` is -spectrum[u] on side 0 and +spectrum[u] on side 1.
GS_INLINE int child_key(int gain, int child) { return gain * 8192 + (8191 - child); }
GS_INLINE int gain_of_key(int key) { return key >> 13; }
GS_INLINE int child_of_key(int key) { return ~key & 8191; }

// The keys of the two children at u, whose spectrum entry is `value`.
GS_INLINE int cheaper_key(int value, int u) { return child_key(magnitude(value), 2 * u + (value > 0)); }
GS_INLINE int dearer_key(int value, int u) { return child_key(-magnitude(value), 2 * u + (value <= 0)); }

// Sorts `count` of Size keys, largest first, by counting how many beat each, so that no branch depends on them.
// The keys are distinct apart from kNoKey, of which `sorted` is only sure to hold the first.
template <int Size>
GS_INLINE void sort_few(const i32* keys, int count, i32* sorted) {
  i32 values[Size], places[Size] = {};
  GS_SIMD
  for (int i = 0; i < Size; ++i) {
    i32 key = keys[i];
    values[i] = i < count ? key : kNoKey;
  }
  keep_in_memory(values);
  GS_UNROLL
  for (int other = 0; other < Size; ++other) {
    GS_SIMD
    for (int i = 0; i < Size; ++i) places[i] += values[other] > values[i];
  }
  keep_in_memory(places);
  GS_UNROLL
  for (int i = 0; i < Size; ++i) sorted[places[i]] = values[i];
}

}  // namespace
}  // namespace gsdec
