// The CPU's short cuts for the commonest frame of a caller: float32 LLRs of an ordinary scale, without zeros, outliers
// or a long tail. They give the same results as clipping.h and metrics.h, in fewer passes.
#pragma once

#include "../common/clipping.h"
#include "soft.h"

namespace gsdec {
namespace {

// Returns row `row` of 32-bit values as values of type T, saturated. `vector_at(i)` gives `kFloats` values at a time.
template <class T, class Function>
GS_INLINE Row<T> narrowed(int row, Function vector_at) {
  using L = Lanes<T>;
#if defined(__AVX512BW__)
  if constexpr (sizeof(T) == 2) {
    __m512i packed = _mm512_packs_epi32(__m512i(vector_at(2 * row)), __m512i(vector_at(2 * row + 1)));
    return Row<T>(_mm512_permutexvar_epi64(_mm512_setr_epi64(0, 2, 4, 6, 1, 3, 5, 7), packed));
  }
#elif defined(__AVX2__)
  if constexpr (sizeof(T) == 2) {
    __m256i packed = _mm256_packs_epi32(__m256i(vector_at(2 * row)), __m256i(vector_at(2 * row + 1)));
    return Row<T>(_mm256_permute4x64_epi64(packed, 0xD8));
  }
#endif
  constexpr int kParts = L::kWidth / kFloats;
  typedef T Part __attribute__((vector_size(kFloats * sizeof(T))));
  Part parts[kParts];
  GS_UNROLL
  for (int i = 0; i < kParts; ++i) {
    Ints values = vector_at(kParts * row + i);
    if constexpr (sizeof(T) == 2) values = larger(smaller(values, Ints{} + 32767), Ints{} - 32767);
    parts[i] = __builtin_convertvector(values, Part);
  }
  return copy_bits<Row<T>>(parts);
}

template <class Doubles, class Singles>
GS_INLINE Doubles widened(Singles singles) {
  // GCC would convert the two halves apart.
#if defined(__AVX512BW__)
  return Doubles(_mm512_cvtps_pd(__m256(singles)));
#elif defined(__AVX2__)
  return Doubles(_mm256_cvtps_pd(__m128(singles)));
#else
  return __builtin_convertvector(singles, Doubles);
#endif
}

// Does what `first_attempt` does if that would return 0 by way of `scale_ordinary`, and otherwise returns false.
template <class T, int M>
GS_FUNCTION bool scale_even_frame(const Job& job, const float* llrs, i32* __restrict room, T* __restrict integers) {
  using L = IntLanes;
  constexpr int n = 1 << M, kVectors = n / kFloats;
  constexpr i32 kSize = 0x7FFFFFF8;
  auto bits_at = [=](int i) { return copy_bits<Ints>(llrs + i * kFloats); };
  Ints* sizes = reinterpret_cast<Ints*>(room);

  Ints peaks = {}, troughs = L::splat(kSize);
  GS_EIGHT_ROWS
  for (int i = 0; i < kVectors; ++i) {
    // The caller's frames lie one after another, so this fetches the next frame.
    if (i * kFloats % 16 == 0) __builtin_prefetch(llrs + n + i * kFloats);
    sizes[i] = bits_at(i) & kSize;
    peaks = larger(peaks, sizes[i]);
    troughs = smaller(troughs, sizes[i]);
  }
  i32 peak = L::max_across(peaks), top = peak >> 23;
  float first = float_of(bits_of(llrs[0]) & kSize);
  if (top < 64 || top > 144 || L::max_across((troughs == 0) & 1)) return false;
  if (bits_of(first) >= 1 << 23 && float(i32(first)) == first) return false;

  // These count the sizes below the peak, and those below the peak's octave and the two octaves under it.
  Ints below[4] = {};
  GS_ROW_LOOP
  for (int i = 0; i < kVectors; ++i) {
    L::count_larger(below[0], L::splat(peak), sizes[i]);
    for (int octave = 0; octave < 3; ++octave)
      L::count_larger(below[1 + octave], L::splat((top - octave) << 23), sizes[i]);
  }
  i32 upper = L::sum_across(below[0] << 16 | below[1]), lower = L::sum_across(below[2] << 16 | below[3]);
  auto reaches = [&](i32 count) { return 2 * count <= upper >> 16; };
  // A median that lies three octaves or more under the peak may leave outliers.
  if (!reaches(lower & 0xFFFF)) return false;
  i32 typical = top - !reaches(upper & 0xFFFF) - !reaches(lower >> 16);

  float unit = float_of((2 * 127 + 14 - typical) << 23);
  Ints totals = {};
  GS_EIGHT_ROWS
  for (int i = 0; i < kVectors; ++i)
    totals += sizes[i] = larger(__builtin_convertvector(Floats(sizes[i]) * unit, Ints), L::splat(1));
  constexpr int kTotal = kBudget<T> - n, kMean = kTotal / n, kSmall = (kMean + 8) / 16;
  float twice = float(2 * kTotal) / float(L::sum_across(totals));

  auto doubled_at = [&](int i) {
    return __builtin_convertvector(__builtin_convertvector(sizes[i], Floats) * twice, Ints);
  };
  using Narrow = Lanes<T>;
  Row<T> capped = {}, tiny = {};
  GS_ROW_LOOP
  for (int row = 0; row < kRows<T, M>; ++row) {
    Row<T> size = larger(Row<T>((narrowed<T>(row, doubled_at) + 1) >> 1), Narrow::splat(1));
    capped += smaller(size, Narrow::splat(kMean));
    Narrow::count_larger(tiny, Narrow::splat(kSmall + 1), size);
    Narrow::store(integers, row, Narrow::signed_like(size, narrowed<T>(row, bits_at)));
  }
  if (!job.weak_positions) return true;
  bool has_tail = n >= kShortestSteered && 3 * Narrow::sum_across(capped) < 2 * kTotal;
  return !has_tail && Narrow::sum_across(tiny) < smaller(n >> job.r, int(job.weak_positions));
}

// Does what `correlate` does, with the 32 running sums in registers.
template <int M>
GS_FUNCTION double correlate_singles(const float* llrs, const u32* limbs) {
  constexpr int kHalf = kFloats / 2, kSums = 32 / kHalf;
  typedef double Doubles __attribute__((vector_size(8 * kHalf)));
  typedef float Singles __attribute__((vector_size(4 * kHalf)));
  typedef u32 Unsigned __attribute__((vector_size(sizeof(Ints))));
  Doubles sums[kSums];
  GS_UNROLL
  for (int i = 0; i < kSums; ++i) sums[i] = -Doubles{};
  GS_ROLLED
  for (int block = 0; block < 1 << (M - 5); ++block) {
    GS_UNROLL
    for (int part = 0; part < 32 / kFloats; ++part) {
      Unsigned signs = (Unsigned{} + limbs[block]) << Unsigned(31 - part * kFloats - lane_numbers()) & 1u << 31;
      Unsigned agreed = copy_bits<Unsigned>(llrs + 32 * block + part * kFloats) ^ signs;
      GS_UNROLL
      for (int half = 0; half < 2; ++half)
        sums[2 * part + half] += widened<Doubles>(copy_bits<Singles>(reinterpret_cast<const Singles*>(&agreed) + half));
    }
  }
  GS_UNROLL
  for (int half = kSums / 2; half > 0; half /= 2)
    for (int i = 0; i < half; ++i) sums[i] += sums[half + i];
  GS_UNROLL
  for (int half = kHalf / 2; half > 0; half /= 2)
    for (int i = 0; i < half; ++i) sums[0][i] += sums[0][half + i];
  return sums[0][0];
}

}  // namespace
}  // namespace gsdec
