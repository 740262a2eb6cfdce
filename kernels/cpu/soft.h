// Float lanes, and the check-node rule on them, for the decoders of float LLRs.
#pragma once

#include GS_LANES

// These headers need the lanes, so they come after them.
#include "../common/log_domain.h"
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

template <>
struct FloatOperations<Floats> {
  static GS_INLINE Floats capped(Floats value, float cap) { return smaller(value, Floats{} + cap); }
  static GS_INLINE Ints truncated(Floats value) { return __builtin_convertvector(value, Ints); }
  static GS_INLINE Floats widened(Ints value) { return __builtin_convertvector(value, Floats); }
  static GS_INLINE Floats with_bits(Ints bits) { return Floats(bits); }
};

// Returns the exact LLR of the XOR of two bits.
GS_INLINE Floats box_plus(Floats a, Floats b) {
  return min_sum(a, b) + log_ratio(exp_minus(absolute(a + b)), exp_minus(absolute(a - b)));
}

}  // namespace
}  // namespace gsdec
