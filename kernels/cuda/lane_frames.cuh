// cpu/lane_frames.h on a warp.
#pragma once

#include "lane_recursion.cuh"

namespace gsdec {
namespace {

template <class T>
using Piece = u32;

template <class T, int M>
GS_INLINE void spread_frame(const T* frame, int m, const T* maps, T* rows) {
  int mine = lane_here();
  u32 offsets[32];  // In bytes.
  GS_UNROLL
  for (int j = 0; j < 32; ++j) offsets[j] = maps[32 * j + mine] * int(sizeof(T));
  sync();
  GS_ROLLED
  for (int base = 0; base < 1 << m; base += 32) {
    // A block is aligned to its size, so one XOR both maps a position and adds the block's address.
    Address first = address_of(frame + base + maps[32 * 32 + base + mine]);
    GS_UNROLL
    for (int j = 0; j < 32; ++j) (rows + 32 * base + mine)[32 * j] = load_at<T>(first ^ offsets[j]);
  }
}

template <class T, int M>
GS_INLINE void pack_words(int m, const T* rows, u32* pieces) {
  const u32* limbs = own_limbs<T, M>(rows);
  GS_ROW_LOOP
  for (int b = 0; 32 * b < 1 << m; ++b) pieces[32 * b + lane()] = limbs[32 * b];
  sync();
}

// From a thread's own 32 bits to bit `mine` of every thread, where that is its lane.
GS_INLINE u32 transposed(u32 bits, int mine) {
  GS_UNROLL
  for (int step = 1; step < 32; step *= 2) {
    u32 other = __shfl_xor_sync(kWarp, bits, step), kept = mine & step ? spell_parities(step) : ~spell_parities(step);
    u32 turn = mine & step ? 32 - step : step;
    bits = (bits & kept) | ((other << turn | other >> (32 - turn)) & ~kept);
  }
  return bits;
}

template <class T, int M>
GS_INLINE void pack_words(Placing<T> placing, const T* rows, u32* pieces) {
  const u32* limbs = own_limbs<T, M>(rows);
  int mine = lane_here(), low = placing.low[mine];
  GS_ROLLED
  for (int b = 0; b < Word<M>::kLimbs; ++b)
    pieces[32 * b + mine] =
        transposed(__shfl_sync(kWarp, transposed(limbs[32 * b], mine), low ^ placing.offset(b)), mine);
}

template <class T, int M, class Function>
GS_INLINE void gather_frames(Function frame_of, Placing<T> placing, T* rows) {
  constexpr int kRun = 16 / sizeof(T), kRowBytes = 32 * sizeof(T);
  struct alignas(16) Run {
    T values[kRun];
  };
  const Run* runs = reinterpret_cast<const Run*>(frame_of(lane()));
  u32 offsets[32];
  GS_UNROLL
  for (int j = 0; j < 32; ++j) offsets[j] = placing.low[j] * kRowBytes;
  u8* mine = reinterpret_cast<u8*>(rows + lane());
  GS_ROLLED
  for (int b = 0; b < Word<M>::kLimbs; ++b) {
    u32 first = (32 * b + placing.offset(b)) * kRowBytes;
    GS_UNROLL
    for (int i = 0; i < 32 / kRun; ++i) {
      Run run = runs[32 / kRun * b + i];
      GS_UNROLL
      for (int j = 0; j < kRun; ++j) *reinterpret_cast<T*>(mine + (first ^ offsets[kRun * i + j])) = run.values[j];
    }
  }
}

}  // namespace
}  // namespace gsdec
