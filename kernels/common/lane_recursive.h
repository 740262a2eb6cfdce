// The recursion of recursive.h with a different frame in each lane: row x holds position x of all of them.
// A word is one mask a position. Each step also returns, a lane, the sum of |LLR| that its word contradicts;
// under min-sum the leaves' sums add up to the whole word's.
#pragma once

namespace gsdec {
namespace {

template <class T, int Log, class Source>
GS_INLINE Row<T> decode_parity_check_lanes(bool has_check, Source row_at, RowBits<T>* word) {
  using L = Lanes<T>;
  Row<T> least = L::splat(kBudget<T>), signs = L::splat(0);
  GS_UNROLL_BY_4
  for (int x = 0; x < 1 << Log; ++x) signs ^= row_at(x), least = smaller(least, magnitude(row_at(x)));
  u32 odd = has_check ? L::negative(signs) : 0, unmended = odd;
  GS_UNROLL_BY_4
  for (int x = 0; x < 1 << Log; ++x) {
    u32 flipped = L::equal(magnitude(row_at(x)), least) & unmended;
    unmended ^= flipped;
    put(word[x], L::negative(row_at(x)) ^ flipped);
  }
  sync();
  return has_check ? least & signs >> 15 >> (8 * sizeof(T) - 16) : L::splat(0);
}

// `spare` has room for 2^Log rows.
template <class T, int Log, class Source>
GS_INLINE Row<T> decode_first_order_lanes(bool repetition, Source row_at, T* spare, RowBits<T>* word) {
  using L = Lanes<T>;
  Row<T> total = L::splat(0), peak = L::splat(0);
  auto counted_row_at = [&](int x) {
    Row<T> row = row_at(x);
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
    GS_UNROLL_BY_4
    for (int u = (1 << Log) - 1; u >= 0; --u) {
      Row<T> row = L::load(spare, u);
      index -= 1;
      found = magnitude(row) == peak ? index : found;
      value = magnitude(row) == peak ? row : value;
    }
  }
  put(word[0], L::negative(value));
  GS_UNROLL
  for (int bit = 0; bit < Log; ++bit) {
    u32 slope = L::equal(found & T(1 << bit), L::splat(1 << bit));
    each(1 << bit, [&](int x) { word[(1 << bit) + x] = word[x] ^ slope; });
  }
  return (total - magnitude(value)) >> 1;
}

template <class T, int Log>
GS_SHARED_FUNCTION Row<T> recurse_stored_lanes(int r, const T* llrs, T* spare, RowBits<T>* word);

// Decodes RM(r, Log) from the rows `row_at(x)`. `spare` has room for 2^Log rows.
template <class T, int Log, class Source>
GS_INLINE Row<T> recurse_lanes(int r, Source row_at, T* spare, RowBits<T>* word) {
  using L = Lanes<T>;
  if (r >= Log - 1 && r > 0) return decode_parity_check_lanes<T, Log>(r < Log, row_at, word);
  if constexpr (Log > 3) {
    if (r > 1) {
      constexpr int kHalf = 1 << (Log - 1);
      T* deeper = spare + kHalf * L::kWidth;
      GS_UNROLL_BY_4
      for (int x = 0; x < kHalf; ++x) L::store(spare, x, min_sum(row_at(x), row_at(kHalf + x)));
      Row<T> contradicted = recurse_stored_lanes<T, Log - 1>(r - 1, spare, deeper, word);
      GS_UNROLL_BY_4
      for (int x = 0; x < kHalf; ++x) L::store(spare, x, row_at(kHalf + x) + L::negate_where(word[x], row_at(x)));
      contradicted += recurse_stored_lanes<T, Log - 1>(r, spare, deeper, word + kHalf);
      each(kHalf, [&](int x) { word[x] ^= word[kHalf + x]; });
      return contradicted;
    }
  }
  return decode_first_order_lanes<T, Log>(r == 0, row_at, spare, word);
}

template <class T, int Log>
GS_SHARED_FUNCTION Row<T> recurse_stored_lanes(int r, const T* llrs, T* spare, RowBits<T>* word) {
  return recurse_lanes<T, Log>(r, [=](int x) { return Lanes<T>::load(llrs, x); }, spare, word);
}

}  // namespace
}  // namespace gsdec
