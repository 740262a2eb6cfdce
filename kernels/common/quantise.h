// Float LLRs to integers, and the float correlation. gsdec_gpu/backends/reference/quantise.py defines both.
#pragma once

#include "spectrum.h"

namespace gsdec {
namespace {

// A level is the top half of |llr| as a double: 11 bits of exponent over 20 of mantissa.
constexpr i32 kUnitLevel = 1 << 20, kLargestLevel = 0x7FEFFFFF;

GS_INLINE i32 mantissa_of(i32 level) { return level ? (level & (kUnitLevel - 1)) | kUnitLevel : 0; }

GS_INLINE bool has_sign(float value) { return bits_of(value) < 0; }
GS_INLINE bool has_sign(double value) { return i64(bits_of(value)) < 0; }

// The value, negated if bit 31 of `sign` is set.
GS_INLINE double flipped(float value, u32 sign) { return to_double(float_of(bits_of(value) ^ (sign & 1u << 31))); }
GS_INLINE double flipped(double value, u32 sign) { return double_of(bits_of(value) ^ u64(sign >> 31) << 63); }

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

// Shares `room` out in proportion to sizes that add up to `total`, each rounded half up.
class Scale {
 public:
  GS_INLINE Scale(int room, i32 total) : twice_(float(2 * room) / float(total)) {}
  GS_INLINE i32 operator()(i32 size) const { return (i32(float(size) * twice_) + 1) >> 1; }

 private:
  float twice_;
};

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
  Scale scale(budget - n, total);
  each(n, [&](int i) { levels[i] = larger(scale(smaller(levels[i], cap)), i32(levels[i] != 0)); });
}

// The same result in fewer steps, on float32's own bits. It declines a frame that may be whole numbers, or that has a
// zero, an extreme scale, or outliers that may need clipping.
template <class T>
GS_INLINE bool quantise_ordinary(const float* llrs, int n, i32* sizes, T* integers) {
  constexpr i32 kSize = 0x7FFFFFF8;  // The bits that a level keeps.
  each(n, [&](int i) { sizes[i] = bits_of(llrs[i]) & kSize; });
  i32 peak = max_of(n, [&](int i) { return sizes[i]; }), top = peak >> 23;
  auto count_below = [&](i32 floor) { return sum_of(n, [&](int i) { return i32(sizes[i] < floor); }); };
  if (top < 64 || top > 144 || count_below(1)) return false;
  if (sizes[0] >= 1 << 23 && float(i32(float_of(sizes[0]))) == float_of(sizes[0])) return false;
  i32 ordinary = count_below(peak);
  auto reaches = [&](i32 exponent) { return 2 * count_below(exponent << 23) <= ordinary; };
  i32 typical = top - 2;
  if (!reaches(typical)) {
    if (!reaches(--typical)) return false;
  } else if (reaches(top - 1)) {
    typical = top - !reaches(top);
  }
  i32 outliers = typical == top - 3 ? n - count_below(top << 23) : 0;
  float unit = float_of((2 * 127 + 14 - typical) << 23);
  each(n, [&](int i) { sizes[i] = larger(i32(float_of(sizes[i]) * unit), 1); });
  i32 total = sum_of(n, [&](int i) { return sizes[i]; });
  if (outliers > total >> 19) return false;
  Scale scale(kBudget<T> - n, total);
  each(n, [&](int i) {
    i32 rounded = larger(scale(sizes[i]), 1), sign = bits_of(llrs[i]) >> 31;
    sizes[i] = (rounded ^ sign) - sign;
  });
  each(n, [&](int i) { integers[i] = T(sizes[i]); });
  return true;
}

// `levels` is room for n integers.
template <class T, class Float>
GS_SHARED_FUNCTION void quantise(const Float* llrs, int r, int n, i32* levels, T* integers) {
  if constexpr (sizeof(Float) == 4) {
    if (quantise_ordinary(llrs, n, levels, integers)) return;
  }
  each(n, [&](int i) {
    // Rounding at float32's precision first makes a value and its printed form agree.
    i32 level = i32(((bits_of(to_double(llrs[i])) & ~0ull >> 1) + (1ull << 28)) >> 32);
    levels[i] = level < kUnitLevel ? 0 : smaller(level, kLargestLevel);
  });
  if (!keep_whole_numbers(levels, n, kBudget<T>)) scale_levels(levels, r, n, kBudget<T>);
  each(n, [&](int i) { integers[i] = T(has_sign(llrs[i]) ? -levels[i] : levels[i]); });
}

// The sum of (1 - 2c) llr, in an order that every back end follows. `sums` is room for 32 values.
template <class Float>
GS_SHARED_FUNCTION double correlate(const Float* llrs, int n, const u32* limbs, double* __restrict sums) {
  int width = smaller(n, 32);
  each(width, [&](int j) { sums[j] = flipped(llrs[j], limbs[0] << (31 - j)); });
  GS_ROLLED
  for (int block = 1; block < n / 32; ++block) {
    u32 limb = limbs[block];
    const Float* values = llrs + 32 * block;
    each(32, [&](int j) { sums[j] += flipped(values[j], limb << (31 - j)); });
  }
  GS_UNROLL
  for (int half = 16; half > 0; half /= 2)
    if (half < width) each(half, [&](int j) { sums[j] += sums[half + j]; });
  return sums[0];
}

}  // namespace
}  // namespace gsdec
