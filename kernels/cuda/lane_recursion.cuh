// cpu/lane_recursion.h on a warp, a frame a thread. Nodes of 32 positions and fewer stay in registers.
// A thread holds its own word's bits.
#pragma once

#include "../common/scores.h"

namespace gsdec {
namespace {

// The two strongest entries of a spectrum. A larger key is a stronger entry, or an equal one at a lower u.
struct Peaks {
  int first = 0, second = 0;

  GS_INLINE void add(int value, int u) {
    int key = magnitude(value) * 8192 + 2 * (4095 - u) + int(u32(value) >> 31);
    second = larger(second, smaller(first, key)), first = larger(first, key);
  }
  GS_INLINE int u() const { return ~first >> 1 & 4095; }
  GS_INLINE u32 first_limb() const { return kParities.patterns[u() & 31] ^ (0 - u32(first & 1)); }

  template <class T>
  GS_INLINE void score(Scores<T>& scores) const {
    scores.correlation = first >> 13;
    scores.margin = smaller(scores.margin, (scores.correlation - (second >> 13)) >> 1);
  }
};

// The two weakest positions of a parity check. A smaller key is a weaker position, or an equal one further left.
struct Weakest {
  int first = 0x7FFFFFFF, second = 0x7FFFFFFF, total = 0;

  // Takes `Count` values from position `base` on, and returns their signs.
  template <int Count, class Function>
  GS_INLINE u32 add(int base, Function value_at) {
    u32 signs = 0;
    GS_UNROLL
    for (int j = Count - 1; j >= 0; --j) {
      int value = value_at(j), key = magnitude(value) * 4096 + base + j;
      signs = signs << 1 | u32(value) >> 31, total += magnitude(value);
      second = smaller(second, larger(first, key)), first = smaller(first, key);
    }
    return signs;
  }

  template <class T>
  GS_INLINE void score(int is_odd, Scores<T>& scores) const {
    int least = first >> 12;
    scores.correlation = total - 2 * is_odd * least;
    scores.margin = smaller(scores.margin, (second >> 12) + (is_odd ? -least : least));
  }
};

template <class T, int R, int Log>
GS_INLINE u32 decode_registers(int* llrs, Scores<T>& scores) {
  constexpr int kSize = 1 << Log, kHalf = kSize / 2;
  if constexpr (R == 1) {
    hadamard_in_registers<Log>(llrs);
    Peaks peaks;
    GS_UNROLL
    for (int u = 0; u < kSize; ++u) peaks.add(llrs[u], u);
    peaks.score(scores);
    return peaks.first_limb() & low_bits(kSize);
  } else if constexpr (R == Log - 1) {
    Weakest weakest;
    u32 word = weakest.add<kSize>(0, [=](int x) { return llrs[x]; }), is_odd = count_ones(word) & 1;
    weakest.score(is_odd, scores);
    return word ^ is_odd << (weakest.first & 31);
  } else {
    int child[kHalf];
    GS_UNROLL
    for (int x = 0; x < kHalf; ++x) child[x] = min_sum(llrs[x], llrs[kHalf + x]);
    u32 difference = decode_registers<T, R - 1, Log - 1>(child, scores);
    GS_UNROLL
    for (int x = 0; x < kHalf; ++x) child[x] = llrs[kHalf + x] + (difference >> x & 1 ? -llrs[x] : llrs[x]);
    u32 upper = decode_registers<T, R, Log - 1>(child, scores);
    return (difference ^ upper) | upper << kHalf;
  }
}

template <class T, int Log, int R = Log - 1>
GS_INLINE u32 decode_registers_of_order(int r, int* llrs, Scores<T>& scores) {
  if constexpr (R > 1) {
    if (r < R) return decode_registers_of_order<T, Log, R - 1>(r, llrs, scores);
  }
  return decode_registers<T, R, Log>(llrs, scores);
}

// `llrs`, `spare` and `words` are this thread's columns: entry i of each is at 32 i. The word begins at `first`, which
// takes a register less at each level than a pointer.
template <class T, int Log>
GS_INLINE Scores<T> decode_stored(int r, const T* llrs, T* spare, u32* words, int first, Scores<T> scores) {
  constexpr int kBlocks = Log > 5 ? 1 << (Log - 5) : 1, kHalf = kBlocks / 2;
  auto at = [=](int block, int j) { return int(llrs[1024 * block + 32 * j]); };
  auto word = [=](int block) -> u32& { return words[32 * (first + block)]; };
  int values[32];
  if constexpr (Log <= 5) {
    GS_UNROLL
    for (int j = 0; j < 1 << Log; ++j) values[j] = at(0, j);
    word(0) = decode_registers_of_order<T, Log>(r, values, scores);
  } else if (r == Log - 1) {
    Weakest weakest;
    u32 signs = 0;
    GS_ROLLED
    for (int b = 0; b < kBlocks; ++b) signs ^= word(b) = weakest.add<32>(32 * b, [=](int j) { return at(b, j); });
    u32 is_odd = count_ones(signs) & 1;
    weakest.score(is_odd, scores);
    word(weakest.first >> 5 & 127) ^= is_odd << (weakest.first & 31);
  } else if (r == 1) {
    GS_ROLLED
    for (int b = 0; b < kBlocks; ++b) {
      GS_UNROLL
      for (int j = 0; j < 32; ++j) values[j] = at(b, j);
      hadamard_in_registers<5>(values);
      GS_UNROLL
      for (int j = 0; j < 32; ++j) spare[1024 * b + 32 * j] = T(values[j]);
    }
    Peaks peaks;
    hadamard_across_rows<T, Log, 5>([=](int x) { return int(spare[32 * x]); }, spare - lane(),
                                    [&](int u, int value) { peaks.add(value, u); });
    peaks.score(scores);
    u32 limb = peaks.first_limb();
    GS_ROLLED
    for (int b = 0; b < kBlocks; ++b) word(b) = limb ^ (0 - u32(count_ones(b & peaks.u() >> 5) & 1));
  } else {
    GS_ROLLED
    for (int is_upper = 0; is_upper < 2; ++is_upper) {
      GS_ROLLED
      for (int b = 0; b < kHalf; ++b) {
        auto keep = [&](int j, int value) {
          if constexpr (Log == 6) values[j] = value;
          else spare[1024 * b + 32 * j] = T(value);
        };
        if (is_upper) {
          u32 difference = word(b);
          GS_UNROLL
          for (int j = 0; j < 32; ++j) keep(j, at(kHalf + b, j) + (difference >> j & 1 ? -at(b, j) : at(b, j)));
        } else {
          GS_UNROLL
          for (int j = 0; j < 32; ++j) keep(j, min_sum(at(b, j), at(kHalf + b, j)));
        }
      }
      int half = kHalf * is_upper;
      if constexpr (Log == 6) word(half) = decode_registers_of_order<T, 5>(r - 1 + is_upper, values, scores);
      else scores = decode_stored<T, Log - 1>(r - 1 + is_upper, spare, spare + 1024 * kHalf, words, first + half, scores);
    }
    GS_ROW_LOOP
    for (int b = 0; b < kHalf; ++b) word(b) ^= word(kHalf + b);
  }
  return scores;
}

// This thread's column of the words, which follow the rows and their spare room.
template <class T, int M>
GS_INLINE u32* own_limbs(const T* rows) {
  return reinterpret_cast<u32*>(const_cast<T*>(rows) + 2 * kStarts * kPadded<M>) + lane_here();
}

// Decodes RM(r, m), for m = M or from 8 up.
template <class T, int M, int Log = M>
GS_SHARED_FUNCTION Scores<T> decode_lanes(int r, int m, T* rows) {
  if constexpr (Log > 8) {
    if (m < Log) return decode_lanes<T, M, Log - 1>(r, m, rows);
  }
  T* mine = rows + lane_here();
  return decode_stored<T, Log>(r, mine, mine + (32 << Log), own_limbs<T, M>(rows), 0, {0, kBudget<T>});
}

}  // namespace
}  // namespace gsdec
