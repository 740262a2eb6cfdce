// exp and log for a float or a vector of floats. They are written with +, * and / alone, so that every processor, and
// gsdec_gpu/frames/log_domain.py, rounds them in the same way.
#pragma once

#include "spectrum.h"

namespace gsdec {
namespace {

// The operations that are written differently for vectors. cpu/soft.h has their versions.
template <class Float>
struct FloatOperations {
  // Both numbers are positive. Comparing them as integers keeps GCC from making a branch, which it cannot vectorise.
  static GS_INLINE float capped(float value, float cap) { return float_of(smaller(bits_of(value), bits_of(cap))); }
  static GS_INLINE i32 truncated(float value) { return i32(value); }
  static GS_INLINE float widened(i32 value) { return float(value); }
  static GS_INLINE float with_bits(i32 bits) { return float_of(bits); }
};

// Returns exp(-x) for x >= 0.
template <class Float>
GS_INLINE Float exp_minus(Float x) {
  using Operations = FloatOperations<Float>;
  Float halvings = Operations::capped(x, 40.0f) * 1.442695f;
  auto whole = Operations::truncated(halvings + 0.5f);
  Float t = (Operations::widened(whole) - halvings) * 0.6931472f;
  Float series = 1.0f + t * (1.0f + t * (0.5f + t * (0.16666667f + t * (0.041666668f + t * 0.008333334f))));
  return series * Operations::with_bits((127 - whole) << 23);
}

// Returns log((1 + a) / (1 + b)) for a and b in [0, 1].
template <class Float>
GS_INLINE Float log_ratio(Float a, Float b) {
  Float z = (a - b) / (2.0f + a + b), square = z * z;
  return z * (2.0f + square * (0.6666667f + square * (0.4f + square * (0.2857143f + square * 0.22222222f))));
}

}  // namespace
}  // namespace gsdec
