// Float lanes and log-domain arithmetic for the decoders of float LLRs. exp and log are written with +, * and / alone,
// so that every processor, and gsdec_gpu/backends/reference/soft.py, rounds them in the same way.
#pragma once

#include GS_LANES

// This header needs the lanes, so it comes after them.
#include "../common/recursive.h"

namespace gsdec {
namespace {

#if defined(__AVX2__)
constexpr int kFloats = Lanes<i32>::kWidth;
#else
constexpr int kFloats = 4;
#endif
typedef float Floats __attribute__((vector_size(4 * kFloats)));
typedef i32 Ints __attribute__((vector_size(4 * kFloats)));

using IntLanes = PortableLanes<i32, kFloats == 4 ? 2 : kFloats == 8 ? 3 : 4>;

GS_INLINE Floats absolute(Floats x) { return Floats(Ints(x) & 0x7FFFFFFF); }

GS_INLINE Ints lane_numbers() {
  Ints numbers;
  for (int lane = 0; lane < kFloats; ++lane) numbers[lane] = lane;
  return numbers;
}

// Returns x, negated in the lanes where bit 0 of `bits` is set.
GS_INLINE Floats flipped(Floats x, Ints bits) { return (bits & 1) != 0 ? -x : x; }

// Lane i gets lane `from[i]`, modulo the width.
GS_INLINE Floats shuffled(Floats x, Ints from) {
#if defined(__clang__)
  Floats result;
  for (int i = 0; i < kFloats; ++i) result[i] = x[from[i] & (kFloats - 1)];
  return result;
#else
  return __builtin_shuffle(x, from);
#endif
}

// Returns exp(-x) for x >= 0.
GS_INLINE Floats exp_minus(Floats x) {
  Floats halvings = smaller(x, Floats{} + 40.0f) * 1.442695f;
  Ints whole = __builtin_convertvector(halvings + 0.5f, Ints);
  Floats t = (__builtin_convertvector(whole, Floats) - halvings) * 0.6931472f;
  Floats series = 1.0f + t * (1.0f + t * (0.5f + t * (0.16666667f + t * (0.041666668f + t * 0.008333334f))));
  return series * Floats((127 - whole) << 23);
}

// Returns log((1 + a) / (1 + b)) for a and b in [0, 1].
GS_INLINE Floats log_ratio(Floats a, Floats b) {
  Floats z = (a - b) / (2.0f + a + b), square = z * z;
  return z * (2.0f + square * (0.6666667f + square * (0.4f + square * (0.2857143f + square * 0.22222222f))));
}

// Returns the exact LLR of the XOR of two bits.
GS_INLINE Floats box_plus(Floats a, Floats b) {
  return min_sum(a, b) + log_ratio(exp_minus(absolute(a + b)), exp_minus(absolute(a - b)));
}

}  // namespace
}  // namespace gsdec
