// One constituent of the ensemble, decoded by the whole warp. Position x is in register x / 32 of thread x % 32, so
// that even a long frame stays on the chip. The code's order is GS_ACROSS. The results equal those of
// lane_recursion.cuh.
//
// A node of fewer than 32 positions is repeated across the threads. A thread holds its part of a word as a mask, whose
// bit i belongs to the thread's register i.
#pragma once

#include "lane_frames.cuh"

namespace gsdec {
namespace {

// Makes the Hadamard transform of a node of 2^Log positions in place.
template <int Log>
GS_INLINE void transform_across(int* rows) {
  if constexpr (Log <= 5) {
    rows[0] = hadamard_in_row<i16, Log>(rows[0]);
  } else {
    // All stages but the last work on two values in each register, which halves the number of shuffles.
    constexpr int kHalf = kRows<i16, Log> / 2;
    GS_UNROLL
    for (int i = 0; i < kHalf; ++i) rows[i] = hadamard_in_row<i16, 5>(rows[i] + rows[kHalf + i] * 0x10000);
    hadamard_in_registers<Log - 6>(rows);
    GS_UNROLL
    for (int i = 0; i < kHalf; ++i) {
      u32 pair = rows[i] + Pairs<i16>::kZero;
      rows[kHalf + i] = dot_halves(pair, 0xFF01), rows[i] = dot_halves(pair, 0x0101, -2 * Pairs<i16>::kBias);
    }
  }
}

// Decodes a first-order node, and returns this thread's part of the word. `rows` is overwritten.
template <int Log>
GS_INLINE u32 decode_first_order_across(int* rows, int& margin) {
  transform_across<Log>(rows);
  // A key holds an entry's magnitude, then its index inverted, then its sign. So no two entries have the same key.
  int first = 0, second = 0;
  GS_UNROLL
  for (int i = 0; i < kRows<i16, Log>; ++i) {
    int key = magnitude(rows[i]) * 4096 + 64 * (63 - i) + int(u32(rows[i]) >> 31);
    second = larger(second, smaller(first, key)), first = larger(first, key);
  }
  int mine = lane() & low_bits(Log), own = first + 2 * (31 - mine), best = warp_max(own);
  margin = smaller(margin, ((best >> 12) - (warp_max(own == best ? second : own) >> 12)) >> 1);
  int u = ~best >> 1 & 2047;
  return (parity_pattern(u >> 5) ^ (0 - u32((best + count_ones(u & mine)) & 1))) & low_bits(kRows<i16, Log>);
}

// Decodes a single parity check, and returns this thread's part of the word.
template <int Log>
GS_INLINE u32 decode_parity_check_across(const int* rows, Scores<i16>& scores) {
  // A key holds a magnitude and then its position, negated, so that the largest key is that of the weakest position.
  int first = -0x7FFFFFFF, second = first, total = 0, mine = lane() & low_bits(Log);
  u32 signs = 0;
  GS_UNROLL
  for (int i = kRows<i16, Log> - 1; i >= 0; --i) {
    int key = -(magnitude(rows[i]) * 2048 + 32 * i + mine);
    signs = signs << 1 | u32(rows[i]) >> 31, total += magnitude(rows[i]);
    second = larger(second, smaller(first, key)), first = larger(first, key);
  }
  int weakest = -warp_max(first), least = weakest >> 11, next = -warp_max(first == -weakest ? second : first) >> 11;
  u32 parity = Log > 5 ? count_ones(signs) & 1 : signs;
  int is_odd = count_ones(__ballot_sync(kWarp, parity) & low_bits(1 << Log)) & 1;
  scores.correlation = (warp_sum(total) >> (Log < 5 ? 5 - Log : 0)) - 2 * is_odd * least;
  scores.margin = smaller(scores.margin, next + (is_odd ? -least : least));
  return signs ^ u32(is_odd && first == -weakest) << (Log > 5 ? weakest >> 5 & 31 : 0);
}

// Decodes RM(R, Log), and returns this thread's part of the word. `rows` is overwritten.
template <int R, int Log>
GS_INLINE u64 decode_node_across(int* rows, Scores<i16>& scores) {
  if constexpr (R == 1) {
    return decode_first_order_across<Log>(rows, scores.margin);
  } else if constexpr (R == Log - 1) {
    return decode_parity_check_across<Log>(rows, scores);
  } else if constexpr (Log <= 5) {
    constexpr int kHalf = 1 << (Log - 1);
    bool is_upper = lane() & kHalf;
    int other = Lanes<i16>::swap<kHalf>(rows[0]), child = min_sum(rows[0], other);
    int lower = is_upper ? other : rows[0], upper = is_upper ? rows[0] : other;
    u32 difference = u32(decode_node_across<R - 1, Log - 1>(&child, scores));
    rows[0] = difference ? upper - lower : upper + lower;
    return decode_node_across<R, Log - 1>(rows, scores) ^ (is_upper ? 0 : difference);
  } else {
    constexpr int kHalf = kRows<i16, Log> / 2;
    int child[kHalf];
    GS_UNROLL
    for (int i = 0; i < kHalf; ++i) child[i] = min_sum(rows[i], rows[kHalf + i]);
    u32 difference = u32(decode_node_across<R - 1, Log - 1>(child, scores));
    GS_UNROLL
    for (int i = 0; i < kHalf; ++i) rows[i] = rows[kHalf + i] + (difference >> i & 1 ? -rows[i] : rows[i]);
    u64 upper = decode_node_across<R, Log - 1>(rows, scores);
    return (difference ^ upper) | upper << kHalf;
  }
}

// Decodes 2^M values under one constituent's automorphism, and writes the word with the automorphism undone. The code
// has the order r, which only in a nested round (`IsPart`) may be one less than GS_ACROSS. `maps` points to the
// constituent's column of the table that `Constituents::decode` describes.
template <class T, int M, bool IsPart>
GS_INLINE Scores<T> decode_across(int r, const T* frame, const T* maps, Placing<T> placing, u32* limbs) {
  static_assert(sizeof(T) == 2 && M > 5 && M < 12, "the keys and the masks would overflow");
  constexpr int kBlocks = kRows<T, M>;
  // A block's offset is a linear function of the block's number. In the order of a Gray code, one XOR updates it.
  int basis[M - 5], rows[kBlocks], mine = lane_here();
  GS_UNROLL
  for (int bit = 0; bit < M - 5; ++bit) basis[bit] = maps[32 * (32 + (1 << bit))];
  Address place = address_of(frame + maps[32 * mine]);
  sync();
  GS_UNROLL
  for (int step = 0; step < kBlocks; ++step) {
    int block = step ^ step >> 1;
    GS_UNROLL
    for (int bit = 0; bit < M - 5; ++bit) place ^= (step & -step) == 1 << bit ? u32(sizeof(T) * basis[bit]) : 0;
    rows[block] = load_at<T>(place + 32 * block * sizeof(T));
  }
  Scores<T> scores{0, kBudget<T>};
  u64 word = IsPart && r < GS_ACROSS ? decode_node_across<GS_ACROSS - IsPart, M>(rows, scores)
                                     : decode_node_across<GS_ACROSS, M>(rows, scores);

  Transposer transposed;
  GS_UNROLL
  for (int first = 0; first < kBlocks; first += 32) {
    u32 limb = transposed(__shfl_sync(kWarp, u32(word >> first), placing.low[mine])), offset = 0;
    GS_UNROLL
    for (int bit = 0; bit < M - 5; ++bit) offset ^= (first + mine) >> bit & 1 ? basis[bit] : 0;
    GS_UNROLL
    for (int step = 1; step < 32; step *= 2) {
      u32 upper = limb & parity_pattern(step);
      limb = upper >> (offset & step) | (limb ^ upper) << (offset & step);
    }
    if (mine < kBlocks) limbs[first + mine] = limb;
  }
  return scores;
}

}  // namespace
}  // namespace gsdec
