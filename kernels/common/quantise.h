// Float LLRs to integers, and the float correlation. gsdec_gpu/backends/reference/quantise.py defines both.
#pragma once

#include "spectrum.h"

namespace gsdec {
namespace {

// A level is the top half of |llr| as a double: 11 bits of exponent over 20 of mantissa.
constexpr i32 kUnitLevel = 1 << 20, kLargestLevel = 0x7FEFFFFF;

GS_INLINE i32 mantissa_of(i32 level) { return level ? (level & (kUnitLevel - 1)) | kUnitLevel : 0; }

// Replaces levels by their values if those are whole numbers within the budget.
GS_INLINE bool keep_whole_numbers(i32* levels, int n, int budget) {
  auto value_of = [&](int i) {
    i32 dropped = 1023 + 20 - (levels[i] >> 20), shift = smaller(larger(dropped, 0), 31);
    i32 mantissa = mantissa_of(levels[i]), value = mantissa >> shift;
    return value << shift == mantissa ? smaller(value, budget + 1) : budget + 1;
  };
  if (value_of(0) > budget || sum_of(n, value_of) > budget) return false;
  each(n, [&](int i) { levels[i] = value_of(i); });
  return true;
}

// The exponent of the median level, leaving out zeros and the peak, which known bits share.
GS_INLINE i32 typical_exponent(const i32* levels, int n) {
  i32 peak = max_of(n, [&](int i) { return levels[i]; });
  auto count_from = [&](i32 floor) { return sum_of(n, [&](int i) { return i32(levels[i] >= floor); }); };
  i32 peaks = count_from(larger(peak, 1)), ordinary = count_from(1) - peaks;
  // The answer is nearly always just under the peak's exponent, so search outwards from there.
  i32 high = (peak >> 20) + 1, low = high - 1;
  auto reaches = [&](i32 exponent) { return 2 * (count_from(exponent << 20) - peaks) >= ordinary; };
  if (!ordinary) return low;
  for (i32 step = 1; !reaches(low); step *= 2) high = low, low = larger(low - step, 1);
  while (high - low > 1) {
    i32 middle = (low + high) / 2;
    (reaches(middle) ? low : high) = middle;
  }
  return low;
}

// Replaces levels by clipped and scaled magnitudes that add up to `budget` at most.
GS_INLINE void scale_levels(i32* levels, int r, int n, int budget) {
  constexpr i32 kOutlier = 1 << 17, kKnown = 1 << 18, kCeiling = 1 << 23;
  i32 typical = typical_exponent(levels, n);
  each(n, [&](int i) {
    i32 shift = smaller(larger(9 + typical - (levels[i] >> 20), 0), 31);
    levels[i] = larger(mantissa_of(levels[i]) * 8 >> shift, i32(levels[i] != 0));
  });
  i32 total = sum_of(n, [&](int i) { return levels[i] < kOutlier ? levels[i] : 0; });
  i32 outliers = sum_of(n, [&](int i) { return i32(levels[i] >= kOutlier); }), cap = kCeiling;
  if (outliers) {
    cap = smaller(larger(total / outliers, kOutlier), kCeiling);
    if (r > 1 && max_of(n, [&](int i) { return levels[i]; }) >= kKnown) {
      i32 strongest = max_of(n, [&](int i) { return levels[i] < kKnown ? levels[i] : 0; });
      cap = smaller(cap, larger(strongest, 3 * (total / (n - outliers))));
    }
    total = sum_of(n, [&](int i) { return smaller(levels[i], cap); });
  }
  float twice_scale = float(2 * (budget - n)) / float(total);
  each(n, [&](int i) {
    i32 rounded = (i32(float(smaller(levels[i], cap)) * twice_scale) + 1) >> 1;
    levels[i] = larger(rounded, i32(levels[i] != 0));
  });
}

// `levels` is room for n integers.
template <class T, class Float>
GS_SHARED_FUNCTION void quantise(const Float* llrs, int r, int n, i32* levels, T* integers) {
  each(n, [&](int i) {
    // Rounding at float32's precision first makes a value and its printed form agree.
    i32 level = i32(((bits_of(to_double(llrs[i])) & ~0ull >> 1) + (1ull << 28)) >> 32);
    levels[i] = level < kUnitLevel ? 0 : smaller(level, kLargestLevel);
  });
  if (!keep_whole_numbers(levels, n, kBudget<T>)) scale_levels(levels, r, n, kBudget<T>);
  each(n, [&](int i) { integers[i] = T(is_negative(llrs[i]) ? -levels[i] : levels[i]); });
}

// The sum of (1 - 2c) llr, in an order that every back end follows. `sums` is room for 32 values.
template <class Float>
GS_SHARED_FUNCTION double correlate(const Float* llrs, int n, const u8* word, double* sums) {
  int width = smaller(n, 32);
  auto term = [&](int i) { return double_of(bits_of(to_double(llrs[i])) ^ u64(word[i]) << 63); };
  each(width, [&](int j) { sums[j] = term(j); });
  GS_ROLLED
  for (int first = 32; first < n; first += 32) each(32, [&](int j) { sums[j] += term(first + j); });
  GS_UNROLL
  for (int half = 16; half > 0; half /= 2)
    if (half < width) each(half, [&](int j) { sums[j] += sums[half + j]; });
  return sums[0];
}

}  // namespace
}  // namespace gsdec
