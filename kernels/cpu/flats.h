// The flats that several descents reach, each held as its linear equations.
#pragma once

#include "../common/spectrum.h"

namespace gsdec {
namespace {

struct ParityMasks {
  alignas(64) u32 rows[32][32];  // [u][j] is all ones if parity(u & j) is.
};

constexpr ParityMasks kParityMasks = [] {
  ParityMasks masks{};
  for (u32 u = 0; u < 32; ++u)
    for (int j = 0; j < 32; ++j) masks.rows[u][j] = 0 - (parity_pattern(u) >> j & 1);
  return masks;
}();

// A row with one lane for each descent.
using Ways = std::conditional_t<Lanes<i32>::kWidth == 8, Lanes<i32>, PortableLanes<i32, 3>>;
static_assert(Ways::kWidth == kInterleaved);

// One flat for each descent. The equation u.x = side is held as the number 2u + side. A flat's equations are kept
// reduced and sorted, so that descents which reach the same flat by different paths hold the same numbers. Most
// descents of a step do share their flat with another.
template <int M>
class Flats {
 public:
  // Adds the equations of the children 2u + side that the descents chose at `level`. Each u is in its node's indices.
  GS_INLINE void add(int level, Ways::Row choices) {
    uppers_[level] = -Ways::highest_bits(choices);
    // Each level above has dropped one bit of the index, which is put back here.
    Ways::Row added = choices;
    GS_UNROLL
    for (int above = level - 1; above >= 0; --above) added += added & uppers_[above];
    Ways::Row pivots = Ways::highest_bits(added), largest = added;
    GS_UNROLL
    for (int i = 0; i < level; ++i) {
      Ways::Row reduced = equations_[i] ^ (added & Ways::is_equal(equations_[i] & pivots, pivots));
      equations_[i] = smaller(reduced, largest);
      largest = larger(reduced, largest);
    }
    equations_[level] = largest;
  }

  // Returns -1 for each descent that reached the same flat as this one, and 0 for the others.
  GS_INLINE Ways::Row alike(int depth, int descent) const {
    Ways::Row same = Ways::splat(-1);
    GS_UNROLL
    for (int level = 0; level < M; ++level) {
      if (level == depth) break;
      same &= Ways::is_equal(equations_[level], Ways::splat(equation(level, descent)));
    }
    return same;
  }

  // Sets `word` to `current`, flipped on the descent's flat.
  GS_INLINE void flip(int depth, int descent, const Word<M>& current, Word<M>& word) const {
    Word<M> outside;
    outside.clear();
    GS_UNROLL
    for (int level = 0; level < M; ++level) {
      if (level == depth) break;
      set_off_hyperplane(equation(level, descent), outside);
    }
    word.fill([&](int i) { return current.limbs[i] ^ ~outside.limbs[i]; });
    keep_in_memory(word);
  }

 private:
  GS_INLINE i32 equation(int level, int descent) const {
    return Ways::at(reinterpret_cast<const i32*>(equations_ + level), descent);
  }

  // Sets each position x where u.x differs from the side. Blocks of 32 limbs read the table in order, without gathers.
  static GS_INLINE void set_off_hyperplane(u32 equation, Word<M>& word) {
    constexpr int kLimbs = Word<M>::kLimbs;
    u32 u = equation >> 1, side = equation & 1;
    const u32* masks = kParityMasks.rows[u >> 5 & 31];
    GS_UNROLL
    for (int block = 0; block < (kLimbs + 31) / 32; ++block) {
      u32 bits = kParities.patterns[u & 31] ^ (0 - side) ^ (block ? kParityMasks.rows[u >> 10][block] : 0);
      u32* part = word.limbs + 32 * block;
      each(kLimbs < 32 ? kLimbs : 32, [&](int i) { part[i] |= bits ^ masks[i]; });
    }
  }

  Ways::Row equations_[M];
  // For each level, the mask of a choice's highest set bit and all bits above it.
  Ways::Row uppers_[M];
};

}  // namespace
}  // namespace gsdec
