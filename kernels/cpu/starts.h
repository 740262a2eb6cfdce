// The recursion of recursive.h with a different frame in each lane: row x holds position x of all of them.
// A word is one mask a position. Each step also returns, a lane, the sum of |LLR| that its word contradicts;
// under min-sum the leaves' sums add up to the whole word's.
#pragma once

#include "../common/recursive.h"

namespace gsdec {
namespace {

// Calls `visit(base, j)` for each position base + j below Count, with j < 32. Rows are read as `row_at(base, j)`, so
// that whatever depends on the base alone leaves the inner loop.
template <int Count, class Function>
GS_INLINE void each_row(Function visit) {
  GS_ROLLED
  for (Index base = 0; base < Count; base += 32) {
    GS_ROW_LOOP
    for (Index j = 0; j < (Count < 32 ? Count : 32); ++j) visit(base, j);
  }
}

template <class T, int Log, class Source>
GS_INLINE Row<T> decode_parity_check_lanes(bool has_check, Source row_at, RowBits<T>* word) {
  using L = Lanes<T>;
  Row<T> least = L::splat(kBudget<T>), signs = L::splat(0);
  each_row<1 << Log>([&](Index base, Index j) {
    Row<T> row = row_at(base, j);
    signs ^= row, least = smaller(least, magnitude(row));
  });
  u32 odd = has_check ? L::negative(signs) : 0, unmended = odd;
  each_row<1 << Log>([&](Index base, Index j) {
    Row<T> row = row_at(base, j);
    u32 flipped = L::equal(magnitude(row), least) & unmended;
    unmended ^= flipped;
    put(word[base + j], L::negative(row) ^ flipped);
  });
  sync();
  if (!has_check) return L::splat(0);
  return signs < 0 ? least : L::splat(0);
}

// `spare` has room for 2^Log rows.
template <class T, int Log, class Source>
GS_INLINE Row<T> decode_first_order_lanes(bool repetition, Source row_at, T* spare, RowBits<T>* word) {
  using L = Lanes<T>;
  Row<T> total = L::splat(0), peak = L::splat(0);
  auto counted_row_at = [&](int x) {
    Row<T> row = row_at(x & ~31, x & 31);
    total += magnitude(row);
    return row;
  };
  hadamard_across_rows<T, Log>(counted_row_at, spare, [&](int u, Row<T> row) {
    L::store(spare, u, row);
    peak = larger(peak, magnitude(row));
  });
  // `found` ends as the lowest u at the peak and `value` as its entry.
  Row<T> found = L::splat(0), value = L::load(spare, 0);
  if (!repetition) {
    Row<T> index = L::splat(1 << Log);
    GS_ROW_LOOP
    for (int u = (1 << Log) - 1; u >= 0; --u) {
      Row<T> row = L::load(spare, u);
      index -= 1;
      found = magnitude(row) == peak ? index : found;
      value = magnitude(row) == peak ? row : value;
    }
  }
  // The word at x is the XOR of the slopes of x's bits. The first 16 are computed outright: doubling so few would
  // read back narrow stores with wide loads.
  constexpr int kDirect = Log < 4 ? Log : 4;
  u32 sign = L::negative(value), slopes[Log];
  GS_UNROLL
  for (int bit = 0; bit < Log; ++bit) slopes[bit] = L::equal(found & L::splat(1 << bit), L::splat(1 << bit));
  each(1 << kDirect, [&](int x) {
    u32 bits = sign;
    GS_UNROLL
    for (int bit = 0; bit < kDirect; ++bit) bits ^= slopes[bit] & kParities.spread[1 << bit][x];
    word[x] = bits;
  });
  GS_UNROLL
  for (int bit = kDirect; bit < Log; ++bit)
    each(1 << bit, [&](int x) { word[(1 << bit) + x] = word[x] ^ slopes[bit]; });
  return (total - magnitude(value)) >> 1;
}

template <class T, int Log>
GS_SHARED_FUNCTION Row<T> recurse_stored_lanes(int r, const T* llrs, T* spare, RowBits<T>* word);

// Decodes RM(r, Log) from the rows `row_at(base, j)`. `spare` has room for 2^Log rows.
template <class T, int Log, class Source>
GS_INLINE Row<T> recurse_lanes(int r, Source row_at, T* spare, RowBits<T>* word) {
  using L = Lanes<T>;
  if (r >= Log - 1 && r > 0) return decode_parity_check_lanes<T, Log>(r < Log, row_at, word);
  if constexpr (Log > 3) {
    if (r > 1) {
      constexpr int kHalf = 1 << (Log - 1);
      T* deeper = spare + kHalf * L::kWidth;
      auto upper_at = [=](Index base, Index j) { return row_at(base + (kHalf & ~31), j + (kHalf & 31)); };
      each_row<kHalf>(
          [=](Index base, Index j) { L::store(spare, base + j, min_sum(row_at(base, j), upper_at(base, j))); });
      Row<T> contradicted = recurse_stored_lanes<T, Log - 1>(r - 1, spare, deeper, word);
      each_row<kHalf>([=](Index base, Index j) {
        L::store(spare, base + j, upper_at(base, j) + L::negate_where(word[base + j], row_at(base, j)));
      });
      contradicted += recurse_stored_lanes<T, Log - 1>(r, spare, deeper, word + kHalf);
      each(kHalf, [&](int x) { word[x] ^= word[kHalf + x]; });
      return contradicted;
    }
  }
  return decode_first_order_lanes<T, Log>(r == 0, row_at, spare, word);
}

template <class T, int Log>
GS_SHARED_FUNCTION Row<T> recurse_stored_lanes(int r, const T* llrs, T* spare, RowBits<T>* word) {
  return recurse_lanes<T, Log>(
      r, [=](Index base, Index j) { return Lanes<T>::load(llrs, base + j); }, spare, word);
}

// Decodes a frame under one pass's maps, which `row_at` applies. Returns the sums of |LLR| that the words contradict.
template <class T, int M, class Source>
GS_INLINE Row<T> decode_starts(int r, const T*, const T*, Source row_at, T* spare, RowBits<T>* words) {
  return recurse_lanes<T, M>(r, row_at, spare, words);
}

// How many of the `starts` returned the first one's word, which `signs` holds as 0 or -1 and `reader` maps.
template <class T, int M, class Source>
GS_INLINE int count_agreeing(const Job& job, u32 starts, const T*, Source reader, const RowBits<T> (*words)[1 << M]) {
  using L = Lanes<T>;
  // Two codewords that agree on these k positions are equal.
  const u16* positions = job.message_positions;
  int dimension = job.dimension;
  u32 dissent = 0;
  for (int pass = 0; pass < 32 / L::kWidth; ++pass) {
    if (!(starts >> pass * L::kWidth & low_bits(L::kWidth))) continue;
    auto expected_at = reader(pass);
    u32 differing = 0;
    GS_ROW_LOOP
    for (int i = 0; i < dimension; ++i) {
      Index x = positions[i];
      differing |= L::negative(expected_at(x & ~31, x & 31)) ^ words[pass][x];
    }
    dissent |= differing << pass * L::kWidth;
  }
  return count_ones(starts & ~dissent);
}

}  // namespace
}  // namespace gsdec
