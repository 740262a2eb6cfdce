// The CPU's versions of the helpers that common/ needs besides lanes: bit operations, and the loops whose iterations a
// warp would divide among its threads.
#pragma once

#include "../common/job.h"

#if defined(__BMI2__)
#include <immintrin.h>
#endif

static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "packed words are read in pieces of several sizes");

#define GS_INLINE inline __attribute__((always_inline))
#define GS_ALWAYS __attribute__((always_inline))
// On a CPU, neither kind of function is inlined. A GPU inlines the first kind, but calls the second to keep the code of
// recursions small.
#define GS_FUNCTION __attribute__((noinline))
#define GS_SHARED_FUNCTION __attribute__((noinline))
#define GS_RESTRICT_ON_CPU __restrict
#define GS_TABLE constexpr
#define GS_UNROLL _Pragma("GCC unroll 32")
#define GS_ROW_LOOP _Pragma("GCC unroll 4")
#define GS_EIGHT_ROWS _Pragma("GCC unroll 8")
#define GS_SIMD _Pragma("omp simd")
#define GS_ROLLED _Pragma("GCC unroll 1")

namespace gsdec {
// Everything is local to its file, so that the linker never swaps one instruction set's function for another's.
namespace {

// An index is as wide as an address, which saves a sign extension for each row.
using Index = i64;

constexpr int kInterleaved = 8;
constexpr bool kHasShortCuts = true;
// If this is above 0, it is the code's order, and the ensemble's constituents run one at a time, each across all lanes.
// See cuda/across.cuh.
constexpr int kOrderAcross = 0;

GS_INLINE int count_ones(u32 bits) { return __builtin_popcount(bits); }
GS_INLINE int highest_one(u32 bits) { return 31 - __builtin_clz(bits); }

// Returns the index of the lowest set bit, or an arbitrary value if no bit is set.
GS_INLINE int lowest_one(u64 bits) {
#if defined(__BMI2__)
  return int(_tzcnt_u64(bits));
#else
  return __builtin_ctzll(bits | 1ull << 63);
#endif
}

// Returns `condition ? yes : no`, in a form that the compiler does not turn into a branch.
GS_INLINE int pick(bool condition, int yes, int no) {
  asm("" : "+r"(yes), "+r"(no));
  return condition ? yes : no;
}

// Returns min(size * factor, 0xFFFF). The arithmetic stays in 16 bits, which halves the number of vectors.
template <class T>
GS_INLINE u16 capped_product(T size, int factor) {
  int largest = 0xFFFF / factor;
  return u16(u16(size) * u16(factor)) | u16(-u16(size > T(sizeof(T) == 2 && largest > 0x7FFF ? 0x7FFF : largest)));
}

GS_INLINE u64 folded_product(u64 a, u64 b) {
  __uint128_t product = __uint128_t(a) * b;
  return u64(product) ^ u64(product >> 64);
}

template <class Value>
struct __attribute__((packed)) Unaligned {
  Value value;
};

template <class To, class From>
GS_INLINE To copy_bits(const From* from) {
  To to;
  __builtin_memcpy(&to, from, sizeof to);
  return to;
}

// Writes a number or a vector of numbers, which need not be aligned.
template <class Value>
GS_INLINE void store_at(u32* place, Value value) {
  *reinterpret_cast<Unaligned<Value>*>(place) = {value};
}

GS_INLINE u64 load_u64(const u32* limbs) { return copy_bits<u64>(limbs); }
GS_INLINE u64 bits_of(double value) { return copy_bits<u64>(&value); }
GS_INLINE double double_of(u64 bits) { return copy_bits<double>(&bits); }
GS_INLINE double to_double(double value) { return value; }
GS_INLINE i32 bits_of(float value) { return copy_bits<i32>(&value); }
GS_INLINE float float_of(i32 bits) { return copy_bits<float>(&bits); }
GS_INLINE float square_root(float value) { return __builtin_sqrtf(value); }

// Returns whether the job reads its tree from tables. On a GPU, this is fixed when the kernel is compiled.
GS_INLINE bool is_tabulated(const Job& job) { return job.tree; }

GS_INLINE bool is_cancelled(const Job& job) { return __atomic_load_n(job.cancelled, __ATOMIC_RELAXED); }

// `peek` reads the shared counter of frames. `take` advances the counter and returns its old value.
GS_INLINE i64 peek(const u64* queue) { return __atomic_load_n(queue, __ATOMIC_RELAXED); }
GS_INLINE i64 take(u64* queue, i64 count) { return __atomic_fetch_add(queue, count, __ATOMIC_RELAXED); }

// Whether the random numbers for drawing a frame use the start of the scratch, in place of a worker's `FrameMemory`.
template <int M>
constexpr bool kNumbersInScratch = false;

// Returns its argument, which all lanes must agree on. On a GPU, this tells the compiler so.
GS_INLINE int uniform(int value) { return value; }

GS_INLINE void sync() {}
GS_INLINE void fence() { asm volatile("" ::: "memory"); }

// Makes the compiler load single entries from memory, which is cheaper than extracting them from a vector.
template <class Value>
GS_INLINE void keep_in_memory(Value& value) {
  asm("" : "+m"(value));
}

// Writes a value that all lanes agree on. Other lanes see it after the next `sync`.
template <class Place, class Value>
GS_INLINE void put(Place& place, Value value) {
  place = value;
}

// Adds an amount that all lanes agree on. Other lanes see the sum after the next `sync`.
GS_INLINE void add_to(i64& sum, i64 amount) { sum += amount; }

template <class Function>
GS_INLINE void once(Function act) {
  act();
}

// Calls `visit(i)` for each i below `count`. The calls must not depend on each other.
template <class Function>
GS_INLINE void each(int count, Function visit) {
  GS_SIMD
  for (int i = 0; i < count; ++i) visit(i);
}

// Works as `each` does, for a loop that only reads from scattered places. Plain loads beat vector gathers there.
template <class Function>
GS_INLINE void each_scattered(int count, Function visit) {
  GS_EIGHT_ROWS
  for (int i = 0; i < count; ++i) {
    visit(i);
    asm volatile("");
  }
}

typedef u32 Eight __attribute__((vector_size(32)));

// Sets result i to `map(number, index, table[index])`, where the index is number i shifted down by `shift`. `map` must
// also take vectors. The table is read by plain loads, which beat vector gathers.
template <class T, class Function>
GS_INLINE void map_through_table(int count, const u32* numbers, const u32* table, int shift, T* results, Function map) {
  constexpr int kPart = 64;
  int first = 0;
  for (; first + kPart <= count; first += kPart) {
    alignas(32) u32 indices[kPart], mapped[kPart];
    each(kPart, [&](int i) { indices[i] = numbers[first + i] >> shift; });
    keep_in_memory(indices);
    GS_UNROLL
    for (int i = 0; i < kPart; i += 8) {
      auto at = [&](int j) GS_ALWAYS { return table[indices[i + j]]; };
      Eight entries = {at(0), at(1), at(2), at(3), at(4), at(5), at(6), at(7)};
      Eight found = map(copy_bits<Eight>(numbers + first + i), copy_bits<Eight>(indices + i), entries);
      store_at(mapped + i, found);
    }
    each(kPart, [&](int i) { results[first + i] = T(mapped[i]); });
  }
  GS_ROLLED
  for (; first < count; ++first)
    results[first] = T(map(numbers[first], numbers[first] >> shift, table[numbers[first] >> shift]));
}

// Does what `Word::transform` does, in blocks of eight limbs.
template <int Limbs>
GS_INLINE void transform_eights(u32* limbs) {
  GS_UNROLL
  for (int first = 0; first < Limbs; first += 8) {
    Eight x = copy_bits<Eight>(limbs + first);
    x ^= (x & 0xAAAAAAAA) >> 1, x ^= (x & 0xCCCCCCCC) >> 2, x ^= (x & 0xF0F0F0F0) >> 4;
    x ^= (x & 0xFF00FF00) >> 8, x ^= x >> 16;
    x ^= Eight{x[1], x[1], x[3], x[3], x[5], x[5], x[7], x[7]} & Eight{~0u, 0, ~0u, 0, ~0u, 0, ~0u, 0};
    x ^= Eight{x[2], x[3], x[2], x[3], x[6], x[7], x[6], x[7]} & Eight{~0u, ~0u, 0, 0, ~0u, ~0u, 0, 0};
    x ^= Eight{x[4], x[5], x[6], x[7], x[4], x[5], x[6], x[7]} & Eight{~0u, ~0u, ~0u, ~0u, 0, 0, 0, 0};
    store_at(limbs + first, x);
  }
  GS_UNROLL
  for (int step = 8; step < Limbs; step *= 2) {
    GS_EIGHT_ROWS
    for (int pair = 0; pair < Limbs / 2; pair += 8) {
      u32* low = limbs + pair + (pair & -step);
      store_at(low, copy_bits<Eight>(low) ^ copy_bits<Eight>(low + step));
    }
  }
}

// Calls `visit(i, j)` for each j below 8.
template <class Function>
GS_INLINE void each_of_eights(int count, Function visit) {
  for (int i = 0; i < count; ++i) each(8, [&](int j) { visit(i, j); });
}

// Calls `visit` for each of up to 32 lanes. This is for work that is too irregular to vectorise.
template <class Function>
GS_INLINE void each_lane(int count, Function visit) {
  for (int lane = 0; lane < count; ++lane) visit(lane);
}

template <class Function>
GS_INLINE u32 lanes_where(int count, Function test) {
  u32 lanes = 0;
  each_lane(count, [&](int lane) { lanes |= u32(test(lane)) << lane; });
  return lanes;
}

// Returns the sum of `term(i)`. If the sum is known to fit a narrower type `Sum`, it takes fewer vectors.
template <class Sum = i32, class Function>
GS_INLINE i32 sum_of(int count, Function term) {
  Sum sum = 0;
  GS_ROW_LOOP
  for (int i = 0; i < count; ++i) sum += term(i);
  return sum;
}

// Returns the largest `term(i)`. The terms must not be negative.
template <class Function>
GS_INLINE i32 max_of(int count, Function term) {
  i32 most = 0;
  GS_ROW_LOOP
  for (int i = 0; i < count; ++i) {
    i32 value = term(i);
    most = value > most ? value : most;
  }
  return most;
}

// Sets `limbs` to the XOR of the rows of a packed matrix, each under the mask `mask_of(row)`. A row has `stride` limbs,
// which is a multiple of 8.
template <class Function>
GS_INLINE void sum_rows(const u32* matrix, int rows, int stride, Function mask_of, u32* limbs) {
  for (int first = 0; first < stride; first += 8) {
    Eight sum = {};
    GS_ROW_LOOP
    for (int row = 0; row < rows; ++row) sum ^= copy_bits<Eight>(matrix + row * stride + first) & mask_of(row);
    store_at(limbs + first, sum);
  }
}

// Writes one byte for each of the first n bits of a packed word.
GS_INLINE void unpack_bits(const u32* limbs, int n, u8* bytes) {
  const u8* packed = reinterpret_cast<const u8*>(limbs);
  for (int i = 0; i < n / 8; ++i) {
    // The product copies the eight bits into every byte, and the sum carries each byte's own bit to its top.
    u64 spread = ((packed[i] * 0x0101010101010101ull & 0x8040201008040201ull) + 0x7F7F7F7F7F7F7F7Full) >> 7;
    spread &= 0x0101010101010101ull;
    __builtin_memcpy(bytes + 8 * i, &spread, 8);
  }
  for (int i = n & ~7; i < n; ++i) bytes[i] = packed[i / 8] >> i % 8 & 1;
}

template <int Count, class Function>
GS_INLINE u64 hash_of(Function term) {
  u64 sum = 0;
  GS_UNROLL
  for (int i = 0; i < Count; ++i) sum += term(i);
  return sum;
}

}  // namespace
}  // namespace gsdec
