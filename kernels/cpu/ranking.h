// Ranking the root's children by cost on a CPU. A threshold selects a short list, and only that list is sorted.
#pragma once

#include "../common/child_key.h"
#include "fold.h"

namespace gsdec {
namespace {

// Sorts the first `count` of Size keys, largest first. It counts how many others beat each key, so that no branch
// depends on the keys. The keys must be distinct, apart from kNoKey. Only the first kNoKey is sure to be written.
template <int Size>
GS_INLINE void sort_few(const i32* keys, int count, i32* sorted) {
  using L = Lanes<i32>;
  alignas(64) i32 values[Size], ranks[Size];
  GS_SIMD
  for (int i = 0; i < Size; ++i) {
    i32 key = keys[i];
    values[i] = i < count ? key : kNoKey;
  }
  keep_in_memory(values);
  for (int row = 0; row < Size / L::kWidth; ++row) {
    Row<i32> above = {};
    GS_EIGHT_ROWS
    for (int other = 0; other < Size; ++other) L::count_larger(above, L::splat(values[other]), L::load(values, row));
    L::store(ranks, row, above);
  }
  keep_in_memory(ranks);
  GS_UNROLL
  for (int i = 0; i < Size; ++i) sorted[ranks[i]] = values[i];
}

constexpr int kShortlist = 32;

// Moves the `wanted` largest of `count` distinct keys to `sorted`.
GS_FUNCTION void select_many(const i32* keys, int count, int wanted, i32* sorted) {
  for (i32 rank = 0, previous = 0x7FFFFFFF; rank < wanted; ++rank) {
    i32 best = kNoKey;
    for (int i = 0; i < count; ++i) best = larger(best, keys[i] < previous ? keys[i] : kNoKey);
    sorted[rank] = previous = best;
  }
}

// Given more than kShortlist distinct keys, keeps between `wanted` and kShortlist of the largest, and returns how many.
// The threshold is found by bisection.
GS_FUNCTION int narrow(i32* keys, int count, int wanted) {
  i32 low = keys[0], high = keys[0];
  for (int i = 0; i < count; ++i) low = smaller(low, keys[i]), high = larger(high, keys[i]);
  for (int reached = count; reached > kShortlist;) {
    i32 middle = i32((i64(low) + high + 1) >> 1), above = sum_of(count, [&](int i) { return keys[i] >= middle; });
    if (above >= wanted)
      low = middle, reached = above;
    else
      high = middle - 1;
  }
  int kept = 0;
  for (int i = 0; i < count; ++i) keys[kept] = keys[i], kept += keys[i] >= low;
  return kept;
}

template <class T, int M>
class Ranking {
  using L = Lanes<T>;
  static constexpr int kLength = 1 << M, kColumnRows = 32 / L::kWidth;

 public:
  struct Memory {
    alignas(64) i32 keys[2 * kLength + kShortlist], sorted[2 * kLength + kShortlist];
  };

  GS_INLINE Ranking(const T* spectrum, Memory& memory) : spectrum_(spectrum), memory_(memory) {}

  // Announces that `count` more children will be taken.
  GS_INLINE void request(int count) { rank(spectrum_, taken_ + count, memory_); }

  // Returns the keys of the next `count` children. Arbitrary values pad them to kInterleaved.
  GS_INLINE const i32* take(int count) { return memory_.sorted + (taken_ += count) - count; }

 private:
  static GS_FUNCTION void rank(const T* spectrum, int wanted, Memory& memory) {
    i32* keys = memory.keys;
    int count = 0;
    if constexpr (M > 5) {
      if (int threshold = wanted <= 32 ? find_threshold(spectrum, wanted) : 0)
        count = shortlist(spectrum, threshold, keys);
    }
    if (!count) {
      for (int u = 1; u < kLength; ++u)
        keys[u - 1] = cheaper_key(spectrum[u], u), keys[kLength + u - 2] = costlier_key(spectrum[u], u);
      count = 2 * kLength - 2;
    }
    if (count > kShortlist && wanted <= kShortlist) count = narrow(keys, count, wanted);
    if (count <= kShortlist / 2)
      sort_few<kShortlist / 2>(keys, count, memory.sorted);
    else if (count <= kShortlist)
      sort_few<kShortlist>(keys, count, memory.sorted);
    else
      select_many(keys, count, wanted, memory.sorted);
  }

  // Returns a magnitude that at least `wanted` entries reach: the wanted-th largest of the peaks of 32 columns.
  static GS_INLINE int find_threshold(const T* spectrum, int wanted) {
    alignas(64) T peaks[32];
    Row<T> columns[kColumnRows], above[kColumnRows] = {};
    for (int part = 0; part < kColumnRows; ++part) {
      Row<T> peak = part ? magnitude(L::load(spectrum, part)) : magnitudes_within<T, M, 1>(L::load(spectrum, 0));
      GS_ROW_LOOP
      for (int row = kColumnRows; row < kRows<T, M>; row += kColumnRows)
        peak = larger(peak, magnitude(L::load(spectrum, row + part)));
      L::store(peaks, part, columns[part] = peak);
    }
    keep_in_memory(peaks);
    // The peaks are broadcast 32 bits at a time, which needs no shuffle. With 16-bit lanes, a column meets only one
    // peak of each pair, so it meets the other peak in a copy of the row in which neighbouring lanes are swapped.
    constexpr int kTogether = 4 / sizeof(T);
    for (int part = 0; part < kColumnRows; ++part) {
      Row<T> swapped = L::template swap<1>(columns[part]), above_swapped = {};
      GS_EIGHT_ROWS
      for (int other = 0; other < 32; other += kTogether) {
        Row<T> others = Row<T>(EntryKeys<T>::splat(copy_bits<i32>(peaks + other)));
        L::count_larger(above[part], others, columns[part]);
        if constexpr (kTogether == 2) L::count_larger(above_swapped, others, swapped);
      }
      above[part] += L::template swap<1>(above_swapped);
    }
    Row<T> lack = L::splat(0);
    for (int part = 0; part < kColumnRows; ++part)
      lack = larger(lack, (L::splat(kBudget<T>) - columns[part]) & (above[part] < T(wanted)));
    return kBudget<T> - L::max_across(lack);
  }

  // Lists the cheaper child of each entry that reaches the threshold.
  static GS_INLINE int shortlist(const T* spectrum, int threshold, i32* keys) {
    constexpr int kGroup = 64 / L::kWidth, kExpected = M <= 8 ? 4 : M == 9 ? 3 : 2;
    Row<T> below = L::splat(threshold - 1);
    int count = 0;
    GS_ROLLED
    for (int first = 0; first < kLength; first += 64) {
      u64 bits = 0;
      auto lack_at = [&](int i) { return below - magnitude(L::load(spectrum + first, i)); };
      if constexpr (L::kWidth == 16 && sizeof(T) == 2) {
        bits = L::negative(lack_at(0), lack_at(1)) | u64(L::negative(lack_at(2), lack_at(3))) << 32;
      } else {
        for (int i = 0; i < kGroup; ++i) bits |= u64(L::negative(lack_at(i))) << i * L::kWidth;
      }
      bits &= ~u64(first == 0);
      i32* slot = keys + count;
      count += __builtin_popcountll(bits);
      // Writing a few too many is cheaper than a loop whose length the processor cannot guess.
      do {
        for (int i = 0; i < kExpected; ++i, bits &= bits - 1) *slot++ = first + lowest_one(bits);
      } while (bits);
    }
    GS_ROLLED
    for (int done = 0; done < count; done += kShortlist / 2) {
      i32 *indices = keys + done, values[kShortlist / 2];
      GS_UNROLL
      for (int i = 0; i < kShortlist / 2; ++i) values[i] = spectrum[indices[i] & (kLength - 1)];
      each(kShortlist / 2, [&](int i) { indices[i] = cheaper_key(values[i], indices[i] & (kLength - 1)); });
    }
    return count;
  }

  const T* spectrum_;
  Memory& memory_;
  int taken_ = 0;
};

}  // namespace
}  // namespace gsdec
