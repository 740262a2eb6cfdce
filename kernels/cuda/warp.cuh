// A warp's versions of the helpers and lanes that common/ needs. cpu/scalar.h and cpu/lanes_portable.h say what each
// operation does. All 32 threads follow one path and hold the same scalars, and only a Row differs between them.
#pragma once

#include "../common/job.h"

#if defined(__CUDACC__)
// Each kernel uses only some of the headers' functions.
#pragma nv_diag_suppress 177
#endif

#define GS_INLINE __device__ __forceinline__
#define GS_ALWAYS __attribute__((always_inline))
#define GS_FUNCTION __device__ __forceinline__
#define GS_SHARED_FUNCTION __device__ __noinline__
// A warp's threads write and read each other's memory, so `__restrict` would let a thread keep a stale value.
#define GS_RESTRICT_ON_CPU
#define GS_TABLE __device__ constexpr
#define GS_UNROLL _Pragma("unroll")
// More unrolling would cost registers, and so leave room for fewer warps to hide latency.
#define GS_ROW_LOOP _Pragma("unroll 8")
#define GS_EIGHT_ROWS _Pragma("unroll 8")
#define GS_ROLLED _Pragma("unroll 1")

namespace gsdec {
namespace {

using Index = int;

constexpr u32 kWarp = 0xFFFFFFFFu;

GS_INLINE int lane() { return threadIdx.x & 31; }

// Returns its argument, but hides from the compiler where the value came from.
GS_INLINE int opaque(int value) {
  asm volatile("" : "+r"(value));
  return value;
}

// Returns the lane's number, opaquely, so that values derived from it are computed where they are used. Values derived
// from `lane()` may hold a register for the whole kernel.
GS_INLINE int lane_here() { return opaque(threadIdx.x) & 31; }

GS_INLINE int warp_sum(int value) {
#if __CUDA_ARCH__ >= 800
  return __reduce_add_sync(kWarp, value);
#else
  for (int step = 16; step; step /= 2) value = u32(value) + __shfl_xor_sync(kWarp, value, step);
  return value;
#endif
}

GS_INLINE int warp_max(int value) {
#if __CUDA_ARCH__ >= 800
  return __reduce_max_sync(kWarp, value);
#else
  for (int step = 16; step; step /= 2) value = max(value, __shfl_xor_sync(kWarp, value, step));
  return value;
#endif
}

// Returns a value that all lanes hold, in a way that proves this to the compiler, which a shuffle does not. Unless
// every branch around a barrier is provably uniform, the compiler guards all barriers against divergence, and keeps
// scalars in every thread's registers.
GS_INLINE int uniform(int value) {
#if __CUDA_ARCH__ >= 800
  return warp_max(value);
#else
  return value;
#endif
}

// Sums the value's two 32-bit halves over the warp, each half separately.
GS_INLINE u64 warp_sums(u64 value) { return u32(warp_sum(int(value))) | u64(warp_sum(int(value >> 32))) << 32; }

GS_INLINE int count_ones(u32 bits) { return __popc(bits); }
GS_INLINE int highest_one(u32 bits) { return 31 - __clz(bits); }
GS_INLINE int lowest_one(u64 bits) { return __ffsll(bits) - 1; }
GS_INLINE int pick(bool condition, int yes, int no) { return condition ? yes : no; }
GS_INLINE u16 capped_product(int size, int factor) { return u16(min(size * factor, 0xFFFF)); }

GS_INLINE u64 folded_product(u64 a, u64 b) { return a * b ^ __umul64hi(a, b); }

#if defined(__CUDACC__)
// This is the `prmt` instruction itself, because `__byte_perm` would first mask the selector.
GS_INLINE u32 pick_bytes(u32 low, u32 high, u32 selector) {
  asm("prmt.b32 %0, %0, %1, %2;" : "+r"(low) : "r"(high), "r"(selector));
  return low;
}
#else
GS_INLINE u32 pick_bytes(u32 low, u32 high, u32 selector) { return emulated_prmt(low, high, selector); }
#endif

// Returns `plus` plus the dot product of the two signed halves with the two lowest signed bytes of `weights`.
GS_INLINE int dot_halves(u32 halves, int weights, int plus = 0) {
#if defined(__CUDACC__) && __CUDA_ARCH__ >= 610
  // Early NVRTC 12 declares `__dp2a_lo`, but cannot link it.
  asm("dp2a.lo.s32.s32 %0, %1, %0, %2;" : "+r"(weights) : "r"(halves), "r"(plus));
  return weights;
#else
  return i16(halves) * static_cast<signed char>(weights) + i16(halves >> 16) * static_cast<signed char>(weights >> 8) +
         plus;
#endif
}

GS_INLINE void store_at(u32* place, u32 value) { *place = value; }
GS_INLINE u64 load_u64(const u32* limbs) { return limbs[0] | u64(limbs[1]) << 32; }
GS_INLINE u64 bits_of(double value) { return __double_as_longlong(value); }
GS_INLINE double double_of(u64 bits) { return __longlong_as_double(bits); }
GS_INLINE i32 bits_of(float value) { return __float_as_int(value); }
GS_INLINE float float_of(i32 bits) { return __int_as_float(bits); }
GS_INLINE float square_root(float value) { return __fsqrt_rn(value); }
GS_INLINE double to_double(double value) { return value; }

// CuPy compiles with -ftz=true, under which a plain conversion would turn subnormals into zero.
GS_INLINE double to_double(float value) {
  u32 bits = __float_as_int(value);
  if (bits & 0x7F800000u) return value;
  return double(bits & 0x7FFFFFu) * (bits >> 31 ? -0x1p-149 : 0x1p-149);
}

// These are relaxed atomic loads. The flag is written from outside the GPU, so its load has system scope.
#if defined(__CUDACC__) && __CUDA_ARCH__ >= 700
GS_INLINE i32 load_atomically(const i32* flag) {
  i32 value;
  asm volatile("ld.relaxed.sys.s32 %0, [%1];" : "=r"(value) : "l"(flag));
  return value;
}
GS_INLINE u64 load_atomically(const u64* counter) {
  u64 value;
  asm volatile("ld.relaxed.gpu.u64 %0, [%1];" : "=l"(value) : "l"(counter));
  return value;
}
#else
template <class Value>
GS_INLINE Value load_atomically(const Value* place) {
  return atomicAdd(const_cast<Value*>(place), Value(0));
}
#endif

GS_INLINE bool is_cancelled(const Job& job) { return __any_sync(kWarp, load_atomically(job.cancelled)); }

constexpr bool kHasShortCuts = false;
constexpr int kOrderAcross = GS_ACROSS;

GS_INLINE constexpr bool is_tabulated(const Job&) { return GS_TABULATED; }

GS_INLINE i64 peek(const u64* queue) { return warp_sums(lane() ? 0 : load_atomically(queue)); }
GS_INLINE i64 take(u64* queue, i64 count) { return warp_sums(lane() ? 0 : atomicAdd(queue, u64(count))); }

// For the graph search at n = 2048, keeping these numbers in shared memory would leave room for 7 warps, not 8.
template <int M>
constexpr bool kNumbersInScratch = M == 11 && !GS_ENSEMBLE;

GS_INLINE void sync() { __syncwarp(); }
GS_INLINE void fence() { __syncwarp(); }

// An address in a warp's own memory as an integer, for address arithmetic that the compiler would not find itself.
#if GS_IN_SHARED && defined(__CUDACC__)
using Address = u32;
GS_INLINE Address address_of(const void* place) { return __cvta_generic_to_shared(place); }
GS_INLINE const void* place_at(Address address) { return __cvta_shared_to_generic(address); }
#else
// `__cvta_generic_to_global` is avoided, because NVRTC 12.9 does not finish compiling with it.
using Address = u64;
GS_INLINE Address address_of(const void* place) { return reinterpret_cast<Address>(place); }
GS_INLINE const void* place_at(Address address) { return reinterpret_cast<const void*>(address); }
#endif

template <class T>
GS_INLINE T load_at(Address address) {
  return *static_cast<const T*>(place_at(address));
}

template <class Place, class Value>
GS_INLINE void put(Place& place, Value value) {
  if (lane() == 0) place = value;
}

GS_INLINE void add_to(i64& sum, i64 amount) {
  if (lane_here() == 0) sum += amount;
}

template <class Function>
GS_INLINE void once(Function act) {
  sync();
  if (lane() == 0) act();
  sync();
}

// Calls `visit(i)` for this lane's share of the i below `count`. All lanes make the same number of iterations, so the
// compiler can drop the loop and the test where it knows the count.
template <class Function>
GS_INLINE void each_of_mine(int count, Function visit) {
  int mine = lane_here();
  _Pragma("unroll 4") for (int first = 0; first < count; first += 32) {
    if (first + mine < count) visit(first + mine);
  }
}

template <class Function>
GS_INLINE void each(int count, Function visit) {
  sync();
  each_of_mine(count, visit);
  sync();
}

template <class Function>
GS_INLINE void each_scattered(int count, Function visit) {
  each(count, visit);
}

template <class T, class Function>
GS_INLINE void map_through_table(int count, const u32* numbers, const u32* table, int shift, T* results, Function map) {
  each(count, [&](int i) { results[i] = T(map(numbers[i], numbers[i] >> shift, table[numbers[i] >> shift])); });
}

template <class Function>
GS_INLINE void each_of_eights(int count, Function visit) {
  each(8 * count, [&](int i) { visit(i >> 3, i & 7); });
}

template <class Function>
GS_INLINE void each_lane(int count, Function visit) {
  sync();
  if (lane() < count) visit(lane());
  sync();
}

template <class Function>
GS_INLINE u32 lanes_where(int count, Function test) {
  bool passes = false;
  each_lane(count, [&](int lane) { passes = test(lane); });
  return __ballot_sync(kWarp, passes);
}

// `Sum` is ignored, since a narrower type gains nothing on a GPU.
template <class Sum = i32, class Function>
GS_INLINE i32 sum_of(int count, Function term) {
  i32 sum = 0;
  each_of_mine(count, [&](int i) { sum += term(i); });
  return warp_sum(sum);
}

template <class Function>
GS_INLINE i32 max_of(int count, Function term) {
  i32 most = 0;
  each_of_mine(count, [&](int i) { most = max(most, term(i)); });
  return warp_max(most);
}

template <class Function>
GS_INLINE void sum_rows(const u32* matrix, int rows, int stride, Function mask_of, u32* limbs) {
  // Each thread adds up one limb of a block of 8, over a quarter of the rows.
  for (int first = 0; first < stride; first += 8) {
    u32 sum = 0;
    for (int row = lane() >> 3; row < rows; row += 4) sum ^= matrix[row * stride + first + (lane() & 7)] & mask_of(row);
    for (int step = 8; step < 32; step *= 2) sum ^= __shfl_xor_sync(kWarp, int(sum), step);
    each_lane(8, [&](int lane) { limbs[first + lane] = sum; });
  }
}

GS_INLINE void unpack_bits(const u32* limbs, int n, u8* bytes) {
  each(n, [&](int i) { bytes[i] = limbs[i >> 5] >> (i & 31) & 1; });
}

// Returns a hash of the terms `term(i)`. Count must be a power of two, and at most 32.
template <int Count, class Function>
GS_INLINE u64 hash_of(Function term) {
  u64 own = term(lane_here() & (Count - 1));
  return warp_sums(lane() < Count ? own : 0);
}

// Values are stored as T but computed in 32 bits. fold.cuh and pairs.cuh pack two where it pays.
// A thread loads and stores only its own column, so rows need no barrier. `look_up` is the exception.
template <class T>
struct Lanes {
  static constexpr int kLog = 5, kWidth = 32;
  using Row = int;
  using Bits = u32;
  using Pieces = u32;

  static GS_INLINE Row index() { return lane_here(); }
  static GS_INLINE Row splat(int value) { return value; }
  static GS_INLINE Row load(const T* rows, Index row) { return rows[row * 32 + lane()]; }
  static GS_INLINE void store(T* rows, Index row, Row value) { rows[row * 32 + lane()] = T(value); }
  static GS_INLINE int at(const T* rows, Index position) {
    return uniform(__shfl_sync(kWarp, load(rows, position >> 5), position & 31));
  }
  static GS_INLINE Bits* row_bits(u32* limbs) { return limbs; }

  template <int Step>
  static GS_INLINE Row swap(Row row) {
    return __shfl_xor_sync(kWarp, row, Step);
  }
  template <int Step>
  static GS_INLINE Row butterfly(Row row) {
    return u32(swap<Step>(row)) + u32(row) * (lane() & Step ? -1 : 1);
  }
  static GS_INLINE Row look_up(const T* table, Row indices) { return table[indices]; }

  static GS_INLINE Row negate_where(u32 bits, Row row) { return bits >> lane() & 1 ? -row : row; }
  static GS_INLINE u32 negative(Row row) { return __ballot_sync(kWarp, row < 0); }
  static GS_INLINE u32 equal(Row a, Row b) { return __ballot_sync(kWarp, a == b); }
  static GS_INLINE int max_across(Row row) { return warp_max(row); }
  static GS_INLINE int sum_across(Row row) { return warp_sum(row); }
};

}  // namespace
}  // namespace gsdec
