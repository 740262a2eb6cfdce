// Runs CUDA source on the host. Each thread is a fiber, and each warp intrinsic a rendezvous of 32 of them.
// Between two intrinsics a lane runs alone, so a missing barrier makes the result depend on the lanes' order.
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <vector>
#if !defined(__x86_64__)
#include <ucontext.h>
#endif

#define __device__
#define __global__
#define __forceinline__ inline
#define __noinline__
#define __launch_bounds__(...)
#define __shared__ static

struct Coordinate {
  unsigned x;
};
static Coordinate threadIdx, blockIdx;

namespace emulator {

#if defined(__x86_64__)
// Several times faster than ucontext, which makes a system call for each switch.
using Context = void*;
extern "C" void emulator_switch(Context* from, Context* to);
asm(".text\n.globl emulator_switch\n.hidden emulator_switch\nemulator_switch:\n"
    "push %rbp; push %rbx; push %r12; push %r13; push %r14; push %r15\n"
    "mov %rsp, (%rdi); mov (%rsi), %rsp\n"
    "pop %r15; pop %r14; pop %r13; pop %r12; pop %rbx; pop %rbp; ret\n");

static void prepare(Context& context, char* stack, size_t bytes, void (*entry)()) {
  void** top = reinterpret_cast<void**>(stack + bytes) - 2;
  *top = reinterpret_cast<void*>(entry);
  context = top - 6;
}
#else
using Context = ucontext_t;
static void emulator_switch(Context* from, Context* to) { swapcontext(from, to); }

static void prepare(Context& context, char* stack, size_t bytes, void (*entry)()) {
  getcontext(&context);
  context.uc_stack.ss_sp = stack, context.uc_stack.ss_size = bytes;
  makecontext(&context, entry, 0);
}
#endif

constexpr size_t kStackBytes = 1 << 17;
constexpr int kFinished = -1;

struct Warp {
  Context lanes[32];
  int waiting_at[32];  // The source line of each lane's intrinsic.
  unsigned long long offered[32], shared[32];
  bool is_finished;
};

static Context scheduler;
static Warp* warp;
static void (*kernel)();

static void fail(const char* cause) {
  std::fprintf(stderr, "warp emulator: %s\n", cause);
  std::abort();
}

// Waits for the whole warp, and returns what each lane offered.
static const unsigned long long* meet(int line, unsigned mask, unsigned long long value) {
  if (mask != 0xFFFFFFFFu) fail("only full masks are emulated");
  int lane = threadIdx.x % 32;
  warp->offered[lane] = value, warp->waiting_at[lane] = line;
  emulator_switch(&warp->lanes[lane], &scheduler);
  return warp->shared;
}

static void run_lane() {
  kernel();
  meet(kFinished, 0xFFFFFFFFu, 0);
}

// A block's warps take turns, one intrinsic at a time.
static void run_block(unsigned threads, bool reversed) {
  std::vector<Warp> warps(threads / 32);
  char* stacks = static_cast<char*>(std::aligned_alloc(64, threads * kStackBytes));
  for (unsigned i = 0; i < threads; ++i)
    prepare(warps[i / 32].lanes[i % 32], stacks + i * kStackBytes, kStackBytes, run_lane);
  for (size_t finished = 0; finished < warps.size();)
    for (unsigned index = 0; index < warps.size(); ++index) {
      if ((warp = &warps[index])->is_finished) continue;
      for (int turn = 0; turn < 32; ++turn) {
        int lane = reversed ? 31 - turn : turn;
        threadIdx.x = 32 * index + lane;
        emulator_switch(&scheduler, &warp->lanes[lane]);
      }
      for (int line : warp->waiting_at)
        if (line != warp->waiting_at[0]) fail("lanes diverged at a warp intrinsic");
      std::memcpy(warp->shared, warp->offered, sizeof warp->shared);
      finished += warp->is_finished = warp->waiting_at[0] == kFinished;
    }
  std::free(stacks);
}

template <class Value>
Value shuffle(int line, unsigned mask, Value value, int source) {
  if (source < 0 || source > 31) fail("a shuffle reads outside the warp");
  return Value(meet(line, mask, value)[source]);
}

template <class Function>
int reduce(int line, unsigned mask, int value, Function combine) {
  const unsigned long long* values = meet(line, mask, value);
  int result = int(values[0]);
  for (int lane = 1; lane < 32; ++lane) result = combine(result, int(values[lane]));
  return result;
}

inline unsigned ballot(int line, unsigned mask, bool truth) {
  return reduce(line, mask, unsigned(truth) << threadIdx.x % 32, [](int a, int b) { return a | b; });
}

template <class To, class From>
To copy_bits(From from) {
  To to;
  std::memcpy(&to, &from, sizeof to);
  return to;
}

}  // namespace emulator

inline int max(int a, int b) { return a > b ? a : b; }
inline int min(int a, int b) { return a < b ? a : b; }

#define __syncwarp() void(emulator::meet(__LINE__, 0xFFFFFFFFu, 0))
#define __shfl_sync(mask, value, source) emulator::shuffle(__LINE__, mask, value, source)
#define __shfl_xor_sync(mask, value, step) emulator::shuffle(__LINE__, mask, value, threadIdx.x % 32 ^ (step))
#define __ballot_sync(mask, truth) emulator::ballot(__LINE__, mask, truth)
#define __any_sync(mask, truth) (emulator::ballot(__LINE__, mask, truth) != 0)
#define __reduce_add_sync(mask, value) \
  emulator::reduce(__LINE__, mask, value, [](int a, int b) { return int(0u + a + b); })
#define __reduce_max_sync(mask, value) emulator::reduce(__LINE__, mask, value, max)

// PTX's `prmt`: the 8 of a selector's nibble asks for the byte's sign in all its bits.
inline unsigned emulated_prmt(unsigned low, unsigned high, unsigned selector) {
  unsigned long long bytes = low | static_cast<unsigned long long>(high) << 32;
  unsigned result = 0;
  for (int i = 0; i < 4; ++i) {
    unsigned byte = bytes >> 8 * (selector >> 4 * i & 7) & 0xFF;
    result |= (selector >> 4 * i & 8 ? (byte >> 7) * 0xFF : byte) << 8 * i;
  }
  return result;
}
inline unsigned __vmins2(unsigned a, unsigned b) {
  return ((short(a) < short(b) ? a : b) & 0xFFFF) | ((int(a) < int(b) ? a : b) & 0xFFFF0000);
}
inline unsigned __vmaxs2(unsigned a, unsigned b) { return a ^ b ^ __vmins2(a, b); }
inline unsigned __funnelshift_l(unsigned low, unsigned high, unsigned shift) {
  return (low | static_cast<unsigned long long>(high) << 32) << (shift & 31) >> 32;
}
inline int __popc(unsigned bits) { return __builtin_popcount(bits); }
inline int __clz(int bits) { return bits ? __builtin_clz(bits) : 32; }
inline int __ffsll(long long bits) { return __builtin_ffsll(bits); }
inline unsigned long long __umul64hi(unsigned long long a, unsigned long long b) { return __uint128_t(a) * b >> 64; }
inline float __int_as_float(int bits) { return emulator::copy_bits<float>(bits); }
inline float __fsqrt_rn(float value) { return __builtin_sqrtf(value); }
inline int __float_as_int(float value) { return emulator::copy_bits<int>(value); }
inline long long __double_as_longlong(double value) { return emulator::copy_bits<long long>(value); }
inline double __longlong_as_double(long long bits) { return emulator::copy_bits<double>(bits); }

template <class Value>
Value atomicAdd(Value* counter, Value amount) {
  return (*counter += amount) - amount;
}

// Defines `emulate`, which launches a kernel that takes one struct.
#define EMULATE(name, Argument)                                                                     \
  extern "C" void emulate(const Argument* given, unsigned blocks, unsigned threads, int reversed) { \
    static Argument argument;                                                                       \
    argument = *given;                                                                              \
    emulator::kernel = [] { name(argument); };                                                      \
    for (blockIdx.x = 0; blockIdx.x < blocks; ++blockIdx.x) emulator::run_block(threads, reversed); \
  }
