// The recursion of recursive.h with a different frame in each lane: row x holds position x of all of them.
// It works in place, and leaves a word as rows of 0 and -1. The order must be from 1 to Log - 1.
#pragma once

#include "../common/scores.h"

namespace gsdec {
namespace {

template <class RowType>
GS_INLINE RowType negated_where(RowType word, RowType row) {
  return (row ^ word) - word;
}

template <class T, int Log>
GS_INLINE void decode_parity_check_rows(Row<T>* rows, Scores<T>& scores) {
  Row<T> least = Lanes<T>::splat(kBudget<T>), second = least, signs = {}, total = {};
  GS_EIGHT_ROWS
  for (int x = 0; x < 1 << Log; ++x) {
    Row<T> size = magnitude(rows[x]);
    signs ^= rows[x], total += size;
    second = smaller(second, larger(least, size)), least = smaller(least, size);
  }
  Row<T> unmended = signs < 0;
  scores.correlation = total - ((least + least) & unmended);
  scores.margin = smaller(scores.margin, second + negated_where(unmended, least));
  GS_EIGHT_ROWS
  for (int x = 0; x < 1 << Log; ++x) {
    Row<T> flipped = (magnitude(rows[x]) == least) & unmended;
    unmended ^= flipped;
    rows[x] = (rows[x] < 0) ^ flipped;
  }
}

// The Hadamard transform over the bits of x from 3 to Top - 1.
template <class T, int Log, int Top = Log>
GS_INLINE void transform_high_bits(Row<T>* rows) {
  if constexpr (Top > 3) {
    constexpr int kStages = Top == 7 ? 2 : Top > 6 ? 3 : Top - 3, kStride = 1 << (Top - kStages);
    GS_ROLLED
    for (Row<T>* block = rows; block < rows + (1 << Log); block += 1 << Top) {
      for (int x = 0; x < kStride; ++x) {
        Row<T> group[1 << kStages];
        GS_UNROLL
        for (int i = 0; i < 1 << kStages; ++i) group[i] = block[x + i * kStride];
        hadamard_in_registers<kStages>(group);
        GS_UNROLL
        for (int i = 0; i < 1 << kStages; ++i) block[x + i * kStride] = group[i];
      }
    }
    transform_high_bits<T, Log, Top - kStages>(rows);
  }
}

// The last butterfly is never made: the larger of |a + b| and |a - b| is |a| + |b|.
template <class T, int Log>
GS_INLINE void decode_first_order_rows(Row<T>* rows, Scores<T>& scores) {
  using L = Lanes<T>;
  transform_high_bits<T, Log>(rows);
  Row<T> peak = L::splat(-1), second = {}, pair = {}, found = {}, a = {}, b = {};
  GS_ROLLED
  for (Row<T>* group = rows; group < rows + (1 << Log); group += 8) {
    Row<T> even[4] = {group[0], group[2], group[4], group[6]}, odd[4] = {group[1], group[3], group[5], group[7]};
    hadamard_in_registers<2>(even), hadamard_in_registers<2>(odd);
    GS_UNROLL
    for (int i = 0; i < 4; ++i) {
      Row<T> size = magnitude(even[i]) + magnitude(odd[i]), is_better = size > peak;
      found = larger(found, pair & is_better), a = L::select(is_better, even[i], a),
      b = L::select(is_better, odd[i], b);
      second = larger(second, smaller(peak, size)), peak = larger(peak, size);
      pair += 1;
    }
  }
  scores.correlation = peak;
  scores.margin = smaller(scores.margin, (peak - larger(second, magnitude(magnitude(a) - magnitude(b)))) >> 1);
  Row<T> word[8], slopes[Log] = {min_sum(a, b) < 0};
  GS_UNROLL
  for (int bit = 1; bit < Log; ++bit) slopes[bit] = found << (8 * sizeof(T) - bit) < 0;
  word[0] = a + negated_where(slopes[0], b) < 0;
  GS_UNROLL
  for (int x = 1; x < 8; ++x) word[x] = word[x & (x - 1)] ^ slopes[lowest_one(x)];
  // Groups of eight follow a Gray code, so each differs from the last by one slope.
  Row<T> offset = {};
  GS_ROW_LOOP
  for (int step = 0; step < 1 << (Log - 3); ++step) {
    if (step) offset ^= slopes[(3 + lowest_one(step)) % Log];
    GS_UNROLL
    for (int x = 0; x < 8; ++x) rows[8 * (step ^ step >> 1) + x] = word[x] ^ offset;
  }
}

template <class T, int Log>
GS_SHARED_FUNCTION void decode_rows(int r, Row<T>* rows, Row<T>* spare, Scores<T>& scores);

// `spare` has room for 2^Log rows.
template <class T, int Log>
GS_INLINE void decode_rows_inline(int r, Row<T>* __restrict rows, Row<T>* __restrict spare, Scores<T>& scores) {
  if (r == 1) return decode_first_order_rows<T, Log>(rows, scores);
  if (Log == 3 || r == Log - 1) return decode_parity_check_rows<T, Log>(rows, scores);
  if constexpr (Log > 3) {
    constexpr int kHalf = 1 << (Log - 1);
    auto decode_half = [&](int order, Row<T>* half, Row<T>* room) GS_ALWAYS {
      if constexpr (Log == 4) decode_rows_inline<T, 3>(order, half, room, scores);
      else decode_rows<T, Log - 1>(order, half, room, scores);
    };
    if (Log == 4) r = 2;
    GS_EIGHT_ROWS
    for (int x = 0; x < kHalf; ++x) spare[x] = min_sum(rows[x], rows[kHalf + x]);
    decode_half(r - 1, spare, spare + kHalf);
    GS_EIGHT_ROWS
    for (int x = 0; x < kHalf; ++x) rows[kHalf + x] += negated_where(spare[x], rows[x]);
    decode_half(r, rows + kHalf, rows);
    GS_EIGHT_ROWS
    for (int x = 0; x < kHalf; ++x) rows[x] = spare[x] ^ rows[kHalf + x];
  }
}

template <class T, int Log>
GS_SHARED_FUNCTION void decode_rows(int r, Row<T>* rows, Row<T>* spare, Scores<T>& scores) {
  decode_rows_inline<T, Log>(r, rows, spare, scores);
}

// Decodes RM(r, m), for m = Log or from 8 up. The 2^m rows are followed by room for as many.
template <class T, int Log>
GS_INLINE Scores<T> decode_lanes(int r, int m, T* values) {
  if constexpr (Log > 8) {
    if (m < Log) return decode_lanes<T, Log - 1>(r, m, values);
  }
  Row<T>* rows = reinterpret_cast<Row<T>*>(values);
  Scores<T> scores{{}, Lanes<T>::splat(kBudget<T>)};
  decode_rows<T, Log>(r, rows, rows + (1 << Log), scores);
  return scores;
}

}  // namespace
}  // namespace gsdec
