// Bit-packed words: position i is bit i % 32 of limb i / 32, and bits past the length are zero.
#pragma once

#include "rows.h"

namespace gsdec {
namespace {

// Returns the 32 bits whose bit j is parity(u & j), for u < 32.
GS_INLINE constexpr u32 parity_pattern(u32 u) {
  return (u & 1 ? 0xAAAAAAAAu : 0) ^ (u & 2 ? 0xCCCCCCCCu : 0) ^ (u & 4 ? 0xF0F0F0F0u : 0) ^ (u & 8 ? 0xFF00FF00u : 0) ^
         (u & 16 ? 0xFFFF0000u : 0);
}

struct ParityTable {
  alignas(64) u32 patterns[32];
};

GS_INLINE constexpr ParityTable tabulate_parities() {
  ParityTable table{};
  for (u32 u = 0; u < 32; ++u) table.patterns[u] = parity_pattern(u);
  return table;
}

GS_TABLE ParityTable kParities = tabulate_parities();

GS_INLINE constexpr u32 low_bits(int count) { return count >= 32 ? ~0u : (1u << count) - 1; }

// SplitMix64's output function (Steele, Lea and Flood, 2014).
GS_INLINE constexpr u64 scramble(u64 index) {
  u64 z = (index + 1) * 0x9E3779B97F4A7C15ull;
  z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9ull;
  z = (z ^ z >> 27) * 0x94D049BB133111EBull;
  return z ^ z >> 31;
}

constexpr u64 kNonzero = 1ull << 63;

struct alignas(16) Salt {
  u64 low, high;
};

struct SaltTable {
  Salt salts[32];
};

GS_INLINE constexpr SaltTable tabulate_salts() {
  SaltTable table{};
  for (int i = 0; i < 32; ++i) table.salts[i] = {scramble(2 * i), scramble(2 * i + 1)};
  return table;
}

GS_TABLE SaltTable kSalts = tabulate_salts();

// Returns the term that a word's limbs 4i to 4i + 3 add to its fingerprint.
GS_INLINE u64 hash_term(const u32* limbs, int i) {
  Salt salt = kSalts.salts[i];
  return folded_product(load_u64(limbs) + salt.low, load_u64(limbs + 2) + salt.high);
}

// A target with `kHasShortCuts` defines this function.
template <int Limbs>
void transform_eights(u32* limbs);

template <int M>
struct alignas(M >= 9 ? 64 : 32) Word {
  static constexpr int kLength = 1 << M;
  static constexpr int kLimbs = M > 5 ? kLength / 32 : 1;
  static constexpr int kPaddedLimbs = kLimbs < 4 ? 4 : kLimbs;  // A fingerprint reads 128 bits at a time.
  static constexpr int kLimbBits = M > 5 ? 32 : kLength;

  u32 limbs[kPaddedLimbs];

  // Sets limb i to `limb_at(i)`.
  template <class Function>
  GS_INLINE void fill(Function limb_at) {
    each(kPaddedLimbs, [&](int i) { limbs[i] = i < kLimbs ? limb_at(i) & low_bits(kLimbBits) : 0; });
  }

  GS_INLINE void clear() {
    fill([](int) { return 0u; });
  }

  GS_INLINE void copy(const Word& other) {
    fill([&](int i) { return other.limbs[i]; });
  }

  GS_INLINE u32 bit(int position) const { return limbs[position >> 5] >> (position & 31) & 1; }

  GS_INLINE bool equals(const Word& other) const {
    return !max_of(kLimbs, [&](int i) { return i32(limbs[i] != other.limbs[i]); });
  }

  // Returns the number of ones under `mask`.
  GS_INLINE int weight(const u32* mask) const {
    return sum_of(kLimbs, [&](int i) { return count_ones(limbs[i] & mask[i]); });
  }

  // Returns a nonzero hash of the word. The hash only identifies visited words, so it may differ between back ends.
  GS_INLINE u64 fingerprint() const {
    return hash_of<kPaddedLimbs / 4>([&](int i) { return hash_term(limbs + 4 * i, i); }) | kNonzero;
  }

  // Multiplies by the M-fold Kronecker power of [[1,0],[1,1]], which takes u to its codeword and a codeword to its u.
  // The transposed matrix takes a codeword to the coefficients of its monomials.
  template <bool Transposed = false>
  GS_INLINE void transform() {
    if constexpr (kHasShortCuts && !Transposed && kLimbs >= 8) return transform_eights<kLimbs>(limbs);
    fill([&](int i) {
      u32 limb = limbs[i];
      GS_UNROLL
      for (int step = 1; step < kLimbBits; step *= 2)
        limb ^= Transposed ? (limb << step) & parity_pattern(step) : (limb & parity_pattern(step)) >> step;
      return limb;
    });
    GS_UNROLL
    for (int step = 1; step < kLimbs; step *= 2)
      each(kLimbs / 2, [&](int pair) {
        int low = pair + (pair & -step);
        limbs[Transposed ? low + step : low] ^= limbs[Transposed ? low : low + step];
      });
  }

  GS_INLINE void read_bytes(const u8* bytes) {
    fill([&](int i) {
      u32 limb = 0;
      for (int j = 0; j < kLimbBits; ++j) limb |= u32(bytes[32 * i + j]) << j;
      return limb;
    });
  }

  // Writes one byte for each bit. The multiplication moves each of four bits into a byte of its own.
  GS_INLINE void write_bytes(u8* bytes) const {
    if constexpr (M < 5) each(kLength, [&](int j) { bytes[j] = limbs[0] >> j & 1; });
    else
      each_of_eights(kLimbs, [&](int i, int j) {
        reinterpret_cast<u32*>(bytes)[8 * i + j] = (limbs[i] >> 4 * j & 15) * 0x00204081u & 0x01010101u;
      });
  }
};

template <int M>
GS_FUNCTION bool passes_checks(const Job& job, const Word<M>& codeword, Word<M>& spare) {
  spare.copy(codeword);
  spare.transform();
  for (int check = 0; check < job.crc_bits; ++check)
    if (spare.weight(job.crc_checks + check * Word<M>::kLimbs) & 1) return false;
  return true;
}

// Returns whether the job has a CRC and the codeword's message passes it. `spare` is overwritten.
template <int M>
GS_INLINE bool passes_crc(const Job& job, const Word<M>& codeword, Word<M>& spare) {
  return job.crc_bits && passes_checks(job, codeword, spare);
}

}  // namespace
}  // namespace gsdec
