// Standard normal numbers, and the LLRs that PAM, fading and a quantiser make of them. gsdec_gpu/frames/normals.py and
// gsdec_gpu/frames/link.py define the values. No compiler may fuse a multiplication with an addition in this file.
#pragma once

#include "channel.h"
#include "log_domain.h"

namespace gsdec {
namespace {

// Draws a frame's normal numbers. `numbers` is working memory.
GS_INLINE void draw_normals(const Job& job, u64 frame, u32* GS_RESTRICT_ON_CPU numbers,
                            float* GS_RESTRICT_ON_CPU normals) {
  int count = int(job.normal_count);
  const float* table = job.quantiles;
  draw_numbers(job, frame, kNoiseStream, (count + 3) / 4, numbers);
  each(count, [&](int i) {
    i32 bits = bits_of(float(i32((numbers[i] & 0x7FFFFFFF) | 1))), index = (bits >> 17) - 127 * 64;
    float size = table[index] + float(bits & 0x1FFFF) * 0x1p-17f * (table[index + 1] - table[index]);
    normals[i] = float_of(bits_of(size) ^ (numbers[i] & 1u << 31));
  });
}

GS_INLINE float size_of(float value) { return float_of(bits_of(value) & 0x7FFFFFFF); }

// Returns the level that an axis's label selects. Bit 0 of the label is the sign.
GS_INLINE float level_of(int label, int depth) {
  int size = 1;
  for (int power = 1; power < depth; ++power) size = (1 << power) + (label >> (depth - power) & 1 ? size : -size);
  return float(label & 1 ? -size : size);
}

// The axes of one frame. `sizes` holds the size of each sent level, which the noise is added to.
struct Axes {
  int count;
  const float *sizes, *amplitudes, *noise;

  // Returns minus the log-likelihood of a level, apart from a term that all levels share.
  GS_INLINE float cost(int axis, float level) const {
    float offset = amplitudes[axis] * (sizes[axis] - level);
    return offset * (noise[axis] + 0.5f * offset);
  }
};

// Writes the LLR of one bit of each axis. For each value of the bit, `minima` gathers -log(sum of exp(-cost)) over the
// labels with that value. It and `ratios` have room for two numbers for each axis. Each loop is kept short, so that a
// CPU can overlap many of its iterations.
GS_INLINE void demap_bit(Axes axes, int depth, int bit, float* GS_RESTRICT_ON_CPU minima,
                         float* GS_RESTRICT_ON_CPU ratios, float* GS_RESTRICT_ON_CPU llrs) {
  int count = axes.count;
  if (depth == 1) return each(count, [&](int axis) { llrs[axis] = axes.cost(axis, -1) - axes.cost(axis, 1); });
  for (int others = 0; others < 1 << (depth - 1); ++others) {
    if (others > 1) each(2 * count, [&](int i) { minima[i] -= log_ratio(ratios[i], 0.0f); });
    for (int value = 0; value < 2; ++value) {
      float level = level_of((others >> bit << (bit + 1)) | value << bit | (others & low_bits(bit)), depth);
      float *minimum = minima + value * count, *gap = ratios + value * count;
      if (!others)
        each(count, [&](int axis) { minimum[axis] = axes.cost(axis, level); });
      else
        each(count, [&](int axis) {
          float cost = axes.cost(axis, level);
          gap[axis] = size_of(minimum[axis] - cost), minimum[axis] = smaller(minimum[axis], cost);
        });
    }
    if (others) each(2 * count, [&](int i) { ratios[i] = exp_minus(ratios[i]); });
  }
  // The last label of each side shares one logarithm with the other side's.
  each(count, [&](int i) { llrs[i] = minima[count + i] - minima[i] + log_ratio(ratios[i], ratios[count + i]); });
}

// Computes the LLRs of one codeword. `memory` holds six arrays of `room` numbers.
GS_FUNCTION void run_modem(const Job& job, const u8* GS_RESTRICT_ON_CPU word, const float* GS_RESTRICT_ON_CPU normals,
                           u32* memory, int room, float* GS_RESTRICT_ON_CPU llrs) {
  int n = int(job.length), axes = int(job.axes), gain_count = int(job.gain_count), depth = int(job.bits_per_axis);
  i32* bits = reinterpret_cast<i32*>(memory);
  float *sizes = reinterpret_cast<float*>(memory + room), *amplitudes = sizes + room, *planes = amplitudes + room;
  float *minima = planes + room, *ratios = minima + room;
  const float *real = normals + axes, *imaginary = real + gain_count, *fillers = imaginary + gain_count;
  const i32 *carried = job.carried, *gain_indices = job.gain_indices, *places = job.bit_places;
  float amplitude = float_of(i32(job.amplitude)), steps_per_llr = float_of(i32(job.steps_per_llr));

  // Each bit is kept in the place of a float's sign.
  each(n, [&](int i) { bits[i] = u32(word[i]) << 31; });
  each(int(job.normal_count) - axes - 2 * gain_count, [&](int i) { bits[n + i] = u32(fillers[i] < 0) << 31; });
  auto flipped_by = [&](int bit, int axis, float value)
                        GS_ALWAYS { return float_of(bits_of(value) ^ bits[carried[bit * axes + axis]]); };
  each(axes, [&](int axis) { sizes[axis] = 1, amplitudes[axis] = amplitude; });
  for (int power = 1; power < depth; ++power)
    each(axes, [&](int axis) { sizes[axis] = float(1 << power) - flipped_by(depth - power, axis, sizes[axis]); });
  if (gain_count) {
    each(gain_count, [&](int i) { planes[i] = square_root((real[i] * real[i] + imaginary[i] * imaginary[i]) * 0.5f); });
    each_scattered(axes, [&](int axis) { amplitudes[axis] *= planes[gain_indices[axis]]; });
  }

  for (int bit = 0; bit < depth; ++bit)
    demap_bit({axes, sizes, amplitudes, normals}, depth, bit, minima, ratios, planes + bit * axes);
  each(axes, [&](int axis) { planes[axis] = flipped_by(0, axis, planes[axis]); });
  once([&] { planes[depth * axes] = 0; });
  each_scattered(n, [&](int i) { llrs[i] = planes[places[i]]; });

  if (float largest = float(job.largest_level)) {
    each(n, [&](int i) {
      i32 size = i32(FloatOperations<float>::capped(size_of(llrs[i]) * steps_per_llr + 0.5f, largest));
      llrs[i] = float(llrs[i] < 0 ? -size : size);
    });
  }
}

}  // namespace
}  // namespace gsdec
