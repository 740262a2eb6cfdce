// The most reliable basis of a frame, and the generator matrix in systematic form on that basis.
#pragma once

#include <algorithm>

#include GS_LANES

// The common code needs the lanes, so it comes after them.
#include "../common/spectrum.h"
#include "buffer.h"

namespace gsdec {
namespace {

// The matrix is held by columns, in order of falling reliability, so that one row operation on 64 rows is a vector
// operation across the columns.
class ReliableBasis {
 public:
  // `columns` is the transposed (k, n) generator matrix of full rank, with one byte for each bit.
  ReliableBasis(int n, int k, const u8* columns)
      : n_(n),
        k_(k),
        limbs_((k + 63) / 64),
        stride_((n + 7) / 8 * 8 + 8),
        original_(i64(limbs_) * stride_),
        matrix_(i64(limbs_) * stride_),
        selected_(stride_),
        unused_(limbs_),
        keys_(stride_ + 64),
        ranking_(n),
        basis_(k),
        rows_(k),
        checks_(n) {
    for (int x = 0; original_.values && x < n; ++x)
      for (int row = 0; row < k; ++row)
        original_.values[row / 64 * stride_ + x] |= u64(columns[x * k + row]) << row % 64;
  }

  bool has_memory() const {
    return original_.values && matrix_.values && selected_.values && unused_.values && keys_.values &&
           ranking_.values && basis_.values && rows_.values && checks_.values;
  }

  // Finds the basis for these magnitudes of LLRs. Among equal magnitudes, the earlier position is the more reliable.
  void find(const double* sizes) {
    rank(sizes);
    for (int limb = 0; limb < limbs_; ++limb) {
      for (int c = 0; c < n_; ++c)
        matrix_.values[limb * stride_ + c] = original_.values[limb * stride_ + ranking_.values[c]];
      unused_.values[limb] = ~0ull;
    }
    int missing = k_, others = 0;
    for (int c = 0; c < n_; ++c) {
      int limb = 0;
      while (missing && limb < limbs_ && !(matrix_.values[limb * stride_ + c] & unused_.values[limb])) ++limb;
      if (!missing || limb == limbs_) {
        checks_.values[others++] = u16(c);
        continue;
      }
      int bit = __builtin_ctzll(matrix_.values[limb * stride_ + c] & unused_.values[limb]);
      basis_.values[--missing] = ranking_.values[c];
      rows_.values[missing] = u16(64 * limb + bit);
      unused_.values[limb] ^= 1ull << bit;
      clear_column(c, limb, bit);
    }
  }

  // Returns the position of basis bit i, counted from the least reliable, and the matrix's row that belongs to it.
  int basis_position(int i) const { return basis_.values[i]; }
  int row_of(int i) const { return rows_.values[i]; }

  // Returns the position of check bit j, counted from the most reliable, and 64 rows of its column.
  int check_position(int j) const { return ranking_.values[checks_.values[j]]; }
  u64 check_column(int j, int limb) const { return matrix_.values[limb * stride_ + checks_.values[j]]; }

 private:
  static constexpr int kMostCounted = 256;

  void rank(const double* sizes) {
    u16* ranking = ranking_.values;
    auto precedes = [=](int a, int b) { return sizes[a] > sizes[b] || (sizes[a] == sizes[b] && a < b); };
    if (n_ > kMostCounted) {
      for (int x = 0; x < n_; ++x) ranking[x] = u16(x);
      return std::sort(ranking, ranking + n_, precedes);
    }
    // Short frames are sorted without branches, by counting the keys that beat each key. A key holds only the leading
    // bits of its magnitude, so a pass of insertion follows.
    i32* keys = keys_.values;
    each(n_, [&](int x) { keys[x] = i32(bits_of(sizes[x]) >> 32 & ~255u) | (255 - x); });
    using L = Lanes<i32>;
    for (int first = 0; first < n_; first += 4 * L::kWidth) {
      Row<i32> mine[4], beaten[4] = {};
      for (int i = 0; i < 4; ++i) mine[i] = L::load(keys + first, i);
      for (int other = 0; other < n_; ++other)
        for (int i = 0; i < 4; ++i) beaten[i] -= L::splat(keys[other]) > mine[i];
      const i32* ranks = reinterpret_cast<const i32*>(beaten);
      for (int i = 0; i < smaller(4 * L::kWidth, n_ - first); ++i) ranking[ranks[i]] = u16(first + i);
    }
    for (int c = 1; c < n_; ++c)
      for (int at = c; at && precedes(ranking[at], ranking[at - 1]); --at) std::swap(ranking[at], ranking[at - 1]);
  }

  // Adds the pivot's row to every other row that has a 1 in column c. Only the later columns can change.
  void clear_column(int c, int pivot_limb, int bit) {
    int first = c / 8 * 8, count = stride_ - 8 - first;
    const u64* pivots = matrix_.values + pivot_limb * stride_ + first;
    if (limbs_ == 1) {
      u64 *columns = matrix_.values + first, others = matrix_.values[c] ^ 1ull << bit;
      return each_block(count, [&](int i) { columns[i] ^= others & (0 - (columns[i] >> bit & 1)); });
    }
    u64* selected = selected_.values;
    each_block(count, [&](int i) { selected[i] = 0 - (pivots[i] >> bit & 1); });
    for (int limb = 0; limb < limbs_; ++limb) {
      u64* columns = matrix_.values + limb * stride_ + first;
      u64 others = columns[c - first] ^ u64(limb == pivot_limb) << bit;
      if (others) each_block(count, [&](int i) { columns[i] ^= others & selected[i]; });
    }
  }

  template <class Function>
  static GS_INLINE void each_block(int count, Function visit) {
    for (int first = 0; first < count; first += 8) each(8, [&](int i) { visit(first + i); });
  }

  int n_, k_, limbs_, stride_;
  Buffer<u64> original_, matrix_, selected_, unused_;
  Buffer<i32> keys_;
  // `checks_` holds the ranks of the positions outside the basis.
  Buffer<u16> ranking_, basis_, rows_, checks_;
};

}  // namespace
}  // namespace gsdec
