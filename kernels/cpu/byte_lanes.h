// Rows of unsigned bytes, with a saturating sum and a look-up in a table of 16.
#pragma once

#include "scalar.h"

#if defined(__aarch64__)
#include <arm_neon.h>
#endif

namespace gsdec {
namespace {

#if defined(__AVX2__)

constexpr int kBytes = 32;
typedef u8 Bytes __attribute__((vector_size(kBytes)));

GS_INLINE Bytes saturating_sum(Bytes a, Bytes b) { return Bytes(_mm256_adds_epu8(__m256i(a), __m256i(b))); }

// Lane i gets table[indices[i]]. The indices must be below 16.
GS_INLINE Bytes look_up_nibbles(const u8* table, Bytes indices) {
  return Bytes(_mm256_shuffle_epi8(_mm256_broadcastsi128_si256(copy_bits<__m128i>(table)), __m256i(indices)));
}

// Returns a mask of the lanes that are at most `limit`.
GS_INLINE u32 lanes_up_to(Bytes values, u8 limit) { return _mm256_movemask_epi8(__m256i(values <= limit)); }

#elif defined(__aarch64__)

constexpr int kBytes = 16;
typedef u8 Bytes __attribute__((vector_size(kBytes)));

GS_INLINE Bytes saturating_sum(Bytes a, Bytes b) { return Bytes(vqaddq_u8(uint8x16_t(a), uint8x16_t(b))); }

GS_INLINE Bytes look_up_nibbles(const u8* table, Bytes indices) {
  return Bytes(vqtbl1q_u8(vld1q_u8(table), uint8x16_t(indices)));
}

GS_INLINE u32 lanes_up_to(Bytes values, u8 limit) {
  uint8x16_t bits = uint8x16_t(values <= limit) & uint8x16_t(vdupq_n_u64(0x8040201008040201));
  return vaddv_u8(vget_low_u8(bits)) | vaddv_u8(vget_high_u8(bits)) << 8;
}

#else

constexpr int kBytes = 16;
typedef u8 Bytes __attribute__((vector_size(kBytes)));

GS_INLINE Bytes saturating_sum(Bytes a, Bytes b) { return a + (b < ~a ? b : ~a); }

GS_INLINE Bytes look_up_nibbles(const u8* table, Bytes indices) {
  Bytes found;
  for (int lane = 0; lane < kBytes; ++lane) found[lane] = table[indices[lane]];
  return found;
}

GS_INLINE u32 lanes_up_to(Bytes values, u8 limit) {
  return lanes_where(kBytes, [&](int lane) { return values[lane] <= limit; });
}

#endif

}  // namespace
}  // namespace gsdec
