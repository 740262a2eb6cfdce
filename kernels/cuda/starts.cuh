// The ensemble's recursions on a warp, a start a thread. Nodes of 32 positions and fewer stay in registers.
// A thread holds its own word's bits. Each step returns the word's correlation, which is that of its last leaf.
#pragma once

#include "../common/recursive.h"

namespace gsdec {
namespace {

// A larger key is a stronger entry of a spectrum, or an equal one at a lower u. Its lowest bit is the sign.
[[maybe_unused]] GS_INLINE int peak_key(int value, int u) {
  return magnitude(value) * 8192 + 2 * (4095 - u) + int(u32(value) >> 31);
}
// A smaller key is a weaker position, or an equal one further left.
[[maybe_unused]] GS_INLINE int weak_key(int value, int x) { return magnitude(value) * 4096 + x; }

template <int R, int Log>
GS_INLINE int decode_registers(int* llrs, u32& word) {
  constexpr int kSize = 1 << Log, kHalf = kSize / 2;
  if constexpr (R > 0 && R >= Log - 1) {
    int weakest = 0x7FFFFFFF, total = 0;
    word = 0;
    GS_UNROLL
    for (int x = kSize - 1; x >= 0; --x)
      word = word << 1 | u32(llrs[x]) >> 31, weakest = smaller(weakest, weak_key(llrs[x], x)),
      total += magnitude(llrs[x]);
    int is_odd = count_ones(word) & (Log - R);
    word ^= u32(is_odd) << (weakest & 31);
    return total - 2 * is_odd * (weakest >> 12);
  } else if constexpr (R <= 1) {
    hadamard_in_registers<Log>(llrs);
    int peak = 0;
    GS_UNROLL
    for (int u = 0; u < (R ? kSize : 1); ++u) peak = larger(peak, peak_key(llrs[u], u));
    word = (kParities.patterns[~peak >> 1 & 31] ^ (0 - u32(peak & 1))) & low_bits(kSize);
    return peak >> 13;
  } else {
    int child[kHalf];
    u32 difference, upper;
    GS_UNROLL
    for (int x = 0; x < kHalf; ++x) child[x] = min_sum(llrs[x], llrs[kHalf + x]);
    decode_registers<R - 1, Log - 1>(child, difference);
    GS_UNROLL
    for (int x = 0; x < kHalf; ++x) child[x] = llrs[kHalf + x] + (difference >> x & 1 ? -llrs[x] : llrs[x]);
    int correlation = decode_registers<R, Log - 1>(child, upper);
    word = (difference ^ upper) | upper << kHalf;
    return correlation;
  }
}

template <int Log, int R = Log>
GS_INLINE int decode_registers_of_order(int r, int* llrs, u32& word) {
  if constexpr (R > 0) {
    if (r < R) return decode_registers_of_order<Log, R - 1>(r, llrs, word);
  }
  return decode_registers<R, Log>(llrs, word);
}

// A node's values, by blocks of 32 positions: `node.block(b)(j)`. Each pass over a node takes a new `reader()`.
template <class T>
struct StoredNode {
  const T* values;
  GS_INLINE StoredNode reader() const { return *this; }
  GS_INLINE auto block(int b) const {
    return [first = values + 1024 * b](int j) { return int(first[32 * j]); };
  }
};

template <class T>
struct MappedFrame {
  const T *frame, *maps;

  struct Reader {
    const T *frame, *maps;
    u32 offsets[32];  // In bytes.
    GS_INLINE auto block(int b) const {
      // A block is aligned to its size, so one XOR both maps a position and adds the block's address.
      Address first = address_of(frame + 32 * b + maps[1024 + 32 * b]);
      return [this, first](int j) { return load_at<T>(first ^ offsets[j]); };
    }
  };

  GS_INLINE Reader reader() const {
    Reader reader{frame, maps, {}};
    GS_UNROLL
    for (int j = 0; j < 32; ++j) reader.offsets[j] = maps[32 * j] * int(sizeof(T));
    return reader;
  }
};

template <class T, int Log>
GS_SHARED_FUNCTION int decode_stored(int r, T* llrs, T* spare, u32* word);

// `spare` and `word` are this thread's columns: entry i of either is at 32 i.
template <class T, int Log, class Node>
GS_INLINE int decode_node(int r, Node node, T* spare, u32* word) {
  constexpr int kBlocks = Log > 5 ? 1 << (Log - 5) : 1, kHalf = kBlocks / 2;
  int values[32], correlation = 0;
  if constexpr (Log <= 5) {
    auto reader = node.reader();
    auto at = reader.block(0);
    GS_UNROLL
    for (int j = 0; j < 1 << Log; ++j) values[j] = at(j);
    return decode_registers_of_order<Log>(r, values, word[0]);
  } else if (r >= Log - 1) {
    auto reader = node.reader();
    int weakest = 0x7FFFFFFF;
    u32 signs = 0;
    GS_ROLLED
    for (int b = 0; b < kBlocks; ++b) {
      auto at = reader.block(b);
      int least = 0x7FFFFFFF;
      u32 bits = 0;
      GS_UNROLL
      for (int j = 31; j >= 0; --j) {
        int value = at(j);
        bits = bits << 1 | u32(value) >> 31, least = smaller(least, weak_key(value, j)),
        correlation += magnitude(value);
      }
      word[32 * b] = bits, signs ^= bits, weakest = smaller(weakest, least + 32 * b);
    }
    int is_odd = count_ones(signs) & (Log - r);
    word[weakest & 4095 & ~31] ^= u32(is_odd) << (weakest & 31);
    return correlation - 2 * is_odd * (weakest >> 12);
  } else if (r <= 1) {
    auto reader = node.reader();
    GS_ROLLED
    for (int b = 0; b < kBlocks; ++b) {
      auto at = reader.block(b);
      GS_UNROLL
      for (int j = 0; j < 32; ++j) values[j] = at(j);
      hadamard_in_registers<5>(values);
      GS_UNROLL
      for (int j = 0; j < 32; ++j) spare[1024 * b + 32 * j] = T(values[j]);
    }
    int peak = 0;
    T* rows = spare - lane();
    hadamard_across_rows<T, Log, 5>([=](int x) { return int(spare[32 * x]); }, rows,
                                    [&](int u, int value) {
                                      if (r || !u) peak = larger(peak, peak_key(value, u));
                                    });
    int u = ~peak >> 1 & 4095;
    u32 first = kParities.patterns[u & 31] ^ (0 - u32(peak & 1));
    GS_ROLLED
    for (int b = 0; b < kBlocks; ++b) word[32 * b] = first ^ (0 - u32(count_ones(b & u >> 5) & 1));
    return peak >> 13;
  } else {
    GS_ROLLED
    for (int is_upper = 0; is_upper < 2; ++is_upper) {
      auto reader = node.reader();
      GS_ROLLED
      for (int b = 0; b < kHalf; ++b) {
        auto lower = reader.block(b);
        auto upper = reader.block(kHalf + b);
        auto keep = [&](int j, int value) {
          if constexpr (Log == 6) values[j] = value;
          else spare[1024 * b + 32 * j] = T(value);
        };
        if (is_upper) {
          u32 difference = word[32 * b];
          GS_UNROLL
          for (int j = 0; j < 32; ++j) keep(j, upper(j) + (difference >> j & 1 ? -lower(j) : lower(j)));
        } else {
          GS_UNROLL
          for (int j = 0; j < 32; ++j) keep(j, min_sum(lower(j), upper(j)));
        }
      }
      u32* half = word + 32 * kHalf * is_upper;
      if constexpr (Log == 6) correlation = decode_registers_of_order<5, 4>(r - 1 + is_upper, values, half[0]);
      else correlation = decode_stored<T, Log - 1>(r - 1 + is_upper, spare, spare + 1024 * kHalf, half);
    }
    GS_ROW_LOOP
    for (int b = 0; b < kHalf; ++b) word[32 * b] ^= word[32 * (kHalf + b)];
    return correlation;
  }
}

template <class T, int Log>
GS_SHARED_FUNCTION int decode_stored(int r, T* llrs, T* spare, u32* word) {
  return decode_node<T, Log>(r, StoredNode<T>{llrs}, spare, word);
}

// From a thread's own 32 bits to bit `lane()` of every thread.
[[maybe_unused]] GS_INLINE u32 transposed(u32 bits) {
  GS_UNROLL
  for (int step = 1; step < 32; step *= 2) {
    u32 other = __shfl_xor_sync(kWarp, bits, step), high = spell_parities(step);
    bits = lane() & step ? (bits & high) | (other & high) >> step : (bits & ~high) | (other & ~high) << step;
  }
  return bits;
}

// cpu/starts.h describes it.
template <class T, int M, class Source>
GS_INLINE int decode_starts(int r, const T* frame, const T* maps, Source, T* spare, u32* words) {
  int total = sum_of(1 << M, [&](int x) { return magnitude(int(frame[x])); });
  u32 only_limb, *mine = M < 5 ? &only_limb : words + lane();
  int correlation = decode_node<T, M>(r, MappedFrame<T>{frame, maps + lane()}, spare + lane(), mine);
  GS_ROW_LOOP
  for (int b = 0; b < Word<M>::kLimbs; ++b) {
    u32 bits = transposed(mine[32 * b]);
    if (lane() < 1 << M) words[32 * b + lane()] = bits;
  }
  sync();
  return (total - correlation) >> 1;
}

// cpu/starts.h describes it. The warp checks one start at a time, since a few votes are usually enough.
template <class T, int M, class Source>
GS_INLINE int count_agreeing(const Job& job, u32 starts, const T* signs, Source, const u32 (*words)[1 << M]) {
  const T* maps = static_cast<const T*>(job.lane_maps);
  int votes = 1;
  GS_ROLLED
  for (starts &= starts - 1; starts && votes < job.votes; starts &= starts - 1) {
    int start = lowest_one(starts), low = maps[32 * lane() + start];
    u32 differing = 0;
    GS_ROW_LOOP
    for (int base = 0; base < 1 << M; base += 32)
      if (lane() < 1 << M)
        differing |= signs[base + (low ^ maps[1024 + base + start])] ^ words[0][base + lane()] >> start;
    votes += !__any_sync(kWarp, differing & 1);
  }
  return votes;
}

}  // namespace
}  // namespace gsdec
