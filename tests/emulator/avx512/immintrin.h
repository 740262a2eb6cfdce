// Stands in for the compiler's header: AVX2 is real, and AVX-512 comes from SIMDe.
#pragma once

#include_next <immintrin.h>

#define SIMDE_ENABLE_NATIVE_ALIASES
#include <simde/x86/avx512.h>

// The kernels choose their code by this.
#define __AVX512BW__ 1

// What SIMDe 0.7 lacks, from the descriptions in Intel's intrinsics guide.
namespace emulated {

typedef short Words __attribute__((vector_size(64)));
typedef int Doublewords __attribute__((vector_size(64)));
typedef double Doubles __attribute__((vector_size(64)));

inline unsigned mask_of(Words truth) {
  unsigned mask = 0;
  for (int i = 0; i < 32; ++i) mask |= unsigned(truth[i] != 0) << i;
  return mask;
}

inline __m512i mask_sub_epi16(__m512i source, unsigned mask, __m512i a, __m512i b) {
  Words result = Words(source), difference = Words(a) - Words(b);
  for (int i = 0; i < 32; ++i) result[i] = mask >> i & 1 ? difference[i] : result[i];
  return __m512i(result);
}

inline __m512i shuffle_epi32(__m512i a, int control) {
  Doublewords result;
  for (int i = 0; i < 16; ++i) result[i] = Doublewords(a)[i / 4 * 4 + (control >> i % 4 * 2 & 3)];
  return __m512i(result);
}

inline __m512i shuffle_i64x2(__m512i a, __m512i b, int control) {
  Doublewords result;
  for (int i = 0; i < 16; ++i) result[i] = Doublewords(i < 8 ? a : b)[(control >> i / 4 * 2 & 3) * 4 + i % 4];
  return __m512i(result);
}

}  // namespace emulated

#undef _mm512_cmpeq_epi16_mask
#undef _mm512_cmplt_epi16_mask
#undef _mm512_shuffle_epi32
#undef _mm512_shuffle_i64x2
#define _mm512_cmpeq_epi16_mask(a, b) emulated::mask_of(emulated::Words(a) == emulated::Words(b))
#define _mm512_cmplt_epi16_mask(a, b) emulated::mask_of(emulated::Words(a) < emulated::Words(b))
#define _mm512_cvtps_pd(a) __builtin_convertvector(a, emulated::Doubles)
#define _mm512_mask_sub_epi16 emulated::mask_sub_epi16
#define _mm512_shuffle_epi32 emulated::shuffle_epi32
#define _mm512_shuffle_i64x2 emulated::shuffle_i64x2
