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

// A larger key is a leaf that wins sooner. Its low bits, inverted, are its descent.
template <class T, int Ways>
GS_INLINE int leaf_key(int cost, int descent, int enough, bool is_wanted) {
  return is_wanted ? (cost < enough ? 2 * kBudget<T> : -cost) * Ways + (Ways - 1 - descent) : kNoKey;
}

}  // namespace
}  // namespace gsdec
