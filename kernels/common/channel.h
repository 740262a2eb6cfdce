// Drawing and judging simulated frames. A frame depends only on the seed, the point and the frame's number, as
// gsdec_gpu/frames/drawing.py defines.
#pragma once

#include "spectrum.h"
#include "words.h"

namespace gsdec {
namespace {

enum Stream { kNoiseStream, kMessageStream };

// Computes `Ways` blocks side by side, starting at block number `first`. If `Number` is a vector, each of its lanes
// holds another block, and `lanes` holds the lanes' indices.
template <int Ways, class Number>
GS_INLINE void draw_blocks(const u32* key, u64 frame, Stream stream, int first, Number lanes, int blocks,
                           u32* numbers) {
  constexpr int kWidth = sizeof(Number) / sizeof(u32);
  Number a[Ways] = {}, b[Ways] = {}, c[Ways] = {}, d[Ways] = {};
  auto each_way = [](auto act) GS_ALWAYS {
    GS_UNROLL
    for (int way = 0; way < Ways; ++way) act(way);
  };
  auto add_key = [&](int group) GS_ALWAYS {
    each_way([&](int i) GS_ALWAYS {
      a[i] += key[group % 5], b[i] += key[(group + 1) % 5];
      c[i] += key[(group + 2) % 5], d[i] += key[(group + 3) % 5] + group;
    });
  };
  auto mix = [&](Number* x, Number* y, int bits) GS_ALWAYS {
    each_way([&](int i) GS_ALWAYS { x[i] += y[i], y[i] = (y[i] << bits | y[i] >> (32 - bits)) ^ x[i]; });
  };
  auto two_rounds = [&](int p, int q, int r, int s)
                        GS_ALWAYS { mix(a, b, p), mix(c, d, q), mix(a, d, r), mix(c, b, s); };
  each_way([&](int i) GS_ALWAYS {
    a[i] = Number{} + u32(frame), b[i] = Number{} + u32(frame >> 32);
    c[i] = lanes + u32(first + i * kWidth), d[i] = Number{} + u32(stream);
  });
  add_key(0);
  GS_UNROLL
  for (int group = 1; group <= 5; ++group) {
    if (group & 1)
      two_rounds(10, 26, 11, 21), two_rounds(13, 27, 23, 5);
    else
      two_rounds(6, 20, 17, 11), two_rounds(25, 10, 18, 20);
    add_key(group);
  }
  each_way([&](int i) GS_ALWAYS {
    u32* place = numbers + first + i * kWidth;
    store_at(place, a[i]), store_at(place + blocks, b[i]);
    store_at(place + 2 * blocks, c[i]), store_at(place + 3 * blocks, d[i]);
  });
}

// Fills `numbers` with 4 * blocks outputs of Threefry-4x32-20 (Salmon, Moraes, Dror and Shaw, 2011).
// Output j of block b lands at j * blocks + b.
GS_FUNCTION void draw_numbers(const Job& job, u64 frame, Stream stream, int blocks, u32* numbers) {
  u32 key[5] = {u32(job.seed), u32(job.seed >> 32), u32(job.point), u32(job.point >> 32), 0};
  key[4] = 0x1BD11BDA ^ key[0] ^ key[1] ^ key[2] ^ key[3];
  using L = Lanes<i32>;
  int first = 0;
  if constexpr (kHasShortCuts) {
    // Each round waits for the one before, so a CPU is kept busy only by several blocks or vectors of blocks.
    if (blocks == 2) return draw_blocks<2>(key, frame, stream, 0, 0u, blocks, numbers);
    for (; first + 2 * L::kWidth <= blocks; first += 2 * L::kWidth)
      draw_blocks<2>(key, frame, stream, first, L::Pieces(L::index()), blocks, numbers);
  }
  each(blocks - first, [&](int i) GS_ALWAYS { draw_blocks<1>(key, frame, stream, first + i, 0u, blocks, numbers); });
}

template <int M>
GS_INLINE void draw_codeword(const Job& job, u64 frame, u32* numbers, Word<M>& word) {
  draw_numbers(job, frame, kMessageStream, (Word<M>::kLimbs + 3) / 4, numbers);
  word.fill([numbers, mask = job.payload_mask](int i) { return numbers[i] & mask[i]; });
  for (int check = 0; check < job.crc_bits; ++check) {
    u32 parity = word.weight(job.crc_checks + check * Word<M>::kLimbs) & 1;
    u32 position = job.message_positions[job.dimension - job.crc_bits + check];
    once([&] { word.limbs[position >> 5] |= parity << (position & 31); });
  }
  word.transform();
}

// Draws the integer LLRs that the channel would give for the all-zero word.
template <class T>
GS_FUNCTION void draw_noise(const Job& job, u64 frame, int n, int budget, u32* numbers, T* llrs) {
  draw_numbers(job, frame, kNoiseStream, (n + 3) / 4, numbers);
  if (job.weight >= 0) {
    each(n, [&](int i) { llrs[i] = 1; });
    // Floyd's algorithm chooses exactly `weight` positions.
    return once([&] {
      GS_ROLLED
      for (int last = n - job.weight; last < n; ++last) {
        int drawn = int(u64(numbers[last]) * (last + 1) >> 32);
        llrs[llrs[drawn] < 1 ? last : drawn] = T(job.hit_llr);
      }
    });
  }
  // This is Walker's alias method. An entry has its column's threshold in the high bits and the alias in the low.
  u32 bits = u32(job.alias_bits), lowest = u32(job.lowest_llr), alias_mask = low_bits(bits);
  map_through_table(n, numbers, job.alias, 32 - bits, llrs, [=](auto number, auto column, auto entry) GS_ALWAYS {
    return lowest + ((number << bits | alias_mask) < entry ? column : entry & alias_mask);
  });
  if (job.llr_values) return;
  // The channel's scale leaves six standard deviations of room, so about one frame in 1e9 is halved.
  while (sum_of_magnitudes<T, i32>(llrs, n) > budget) each(n, [&](int i) { llrs[i] /= 2; });
}

template <class T, int M>
GS_INLINE void draw_frame(const Job& job, u64 frame, u32* numbers, Word<M>& sent, T* llrs) {
  using L = Lanes<T>;
  draw_codeword(job, frame, numbers, sent);
  if (job.sent_indices) {
    draw_noise(job, frame, job.sent_length, kBudget<T>, numbers, llrs);
    each(1 << M, [&](int i) { numbers[i] = job.sent_indices[i] ? llrs[job.sent_indices[i] - 1] : 0; });
    each(1 << M, [&](int i) { llrs[i] = T(numbers[i]); });
  } else {
    draw_noise(job, frame, 1 << M, kBudget<T>, numbers, llrs);
  }
  GS_ROW_LOOP
  for (int i = 0; i < kRows<T, M>; ++i)
    L::store(llrs, i, L::negate_where(L::row_bits(sent.limbs)[i], L::load(llrs, i)));
  sync();
}

// Converts a drawn frame of signed indices to the float LLRs that the indices stand for.
template <class T>
GS_INLINE void look_up_llrs(const float* values, const T* indices, int n, float* llrs) {
  each(n, [&](int i) {
    i32 index = indices[i];
    llrs[i] = float_of(bits_of(values[magnitude(index)]) ^ (index & 1u << 31));
  });
}

// Returns the outcome of a frame whose decoded word is not the sent word. Both `sent` and `spare` are overwritten.
// `advantage` is positive if the decoded word correlates better than the sent word, and 0 in a tie.
template <int M>
GS_FUNCTION Outcome judge(const Job& job, int advantage, const Word<M>& decoded, Word<M>& sent, Word<M>& spare,
                          int moves) {
  sent.fill([&](int i) { return sent.limbs[i] ^ decoded.limbs[i]; });
  bool passes = passes_crc(job, decoded, spare);
  spare.copy(sent);
  if (job.convention == kMonomial) spare.template transform<true>();
  sent.transform();
  bool is_as_likely = advantage >= 0 && (passes || !job.chooses_by_crc);
  Verdict verdict = !is_as_likely ? kNonMlError : advantage > 0 ? kMlError : kMlTie;
  return {u32(moves), u16((job.convention == kPlotkin ? sent : spare).weight(job.counted_mask)), u8(verdict), passes};
}

}  // namespace
}  // namespace gsdec
