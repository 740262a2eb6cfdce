// Moving frames into the rows that lane_recursion.cuh decodes, and words out of them. cpu/lane_frames.h describes each
// function.
#pragma once

#include "lane_recursion.cuh"

namespace gsdec {
namespace {

template <class T>
using Piece = u32;

// An affine map on 32 positions, which is held in 11 registers.
class AffineMap {
 public:
  template <class Function>
  GS_INLINE explicit AffineMap(Function value_at) {
    GS_UNROLL
    for (int j = 0; j < 8; ++j) low_[j] = value_at(j);
    high_[1] = value_at(8) ^ low_[0], high_[2] = value_at(16) ^ low_[0], high_[3] = high_[1] ^ high_[2];
  }

  // Calls `visit(j, offset ^ value_at(j))` for each j, in a way that keeps the compiler from holding all 32 values in
  // registers across an enclosing loop.
  template <class Offset, class Function>
  GS_INLINE void each(Offset offset, Function visit) const {
    GS_UNROLL
    for (int i = 0; i < 4; ++i) {
      Offset moved = i ? offset ^ u32(opaque(high_[i])) : offset;
      GS_UNROLL
      for (int j = 0; j < 8; ++j) visit(8 * i + j, moved ^ low_[j]);
    }
  }

 private:
  u32 low_[8], high_[4] = {};
};

template <class T, int M>
GS_INLINE void spread_frame(const T* frame, int m, const T* maps, T* rows) {
  int mine = lane_here();
  AffineMap bytes([=](int j) { return maps[32 * j + mine] * u32(sizeof(T)); });
  sync();
  GS_ROLLED
  for (int base = 0; base < 1 << m; base += 32) {
    // A block is aligned to its size, so one XOR both maps a position and adds the block's address.
    Address first = address_of(frame + base + maps[32 * 32 + base + mine]);
    int values[32];
    bytes.each(first, [&](int j, Address place) { values[j] = load_at<T>(place); });
    Pair<T> pairs[16];
    GS_UNROLL
    for (int i = 0; i < 16; ++i) pairs[i] = Pairs<T>::of(values[2 * i], values[2 * i + 1]);
    Column<T>(rows).from(base / 2).template store<16>(pairs);
  }
}

template <class T, int M>
GS_INLINE void pack_words(int m, const T* rows, u32* pieces) {
  const u32* limbs = own_limbs<T, M>(rows);
  GS_ROW_LOOP
  for (int b = 0; 32 * b < 1 << m; ++b) pieces[32 * b + lane()] = limbs[32 * b];
  sync();
}

// Transposes the warp's 32 x 32 bits, so that bit j of thread i becomes bit i of thread j.
class Transposer {
 public:
  GS_INLINE Transposer() {
    int mine = lane_here();
    GS_UNROLL
    for (int stage = 0; stage < 5; ++stage) {
      bool is_upper = mine >> stage & 1;
      kept_[stage] = opaque(parity_pattern(1 << stage) ^ (is_upper ? 0 : ~0u));
      turns_[stage] = opaque(is_upper ? -(1 << stage) : 1 << stage);
    }
  }

  GS_INLINE u32 operator()(u32 bits) const {
    GS_UNROLL
    for (int stage = 0; stage < 5; ++stage) {
      u32 other = __shfl_xor_sync(kWarp, bits, 1 << stage);
      bits ^= (bits ^ __funnelshift_l(other, other, turns_[stage])) & ~kept_[stage];
    }
    return bits;
  }

 private:
  u32 kept_[5], turns_[5];
};

template <class T, int M>
GS_INLINE void pack_words(Placing<T> placing, const T* rows, u32* pieces) {
  const u32* limbs = own_limbs<T, M>(rows);
  int mine = lane_here(), low = placing.low[mine];
  Transposer transposed;
  _Pragma("unroll 4") for (int b = 0; b < Word<M>::kLimbs; ++b) {
    (pieces + mine)[32 * b] = transposed(__shfl_sync(kWarp, transposed(limbs[32 * b]), low ^ placing.offset(b)));
  }
}

template <class T, int M>
GS_INLINE void pack_by_table(const u16* places, const T* words, u32* pieces) {
  GS_ROLLED
  for (int b = 0; b < Word<M>::kLimbs; ++b) {
    u32 limb = 0;
    GS_EIGHT_ROWS
    for (int j = 0; j < 32; ++j) limb |= u32(Lanes<T>::load(words, places[32 * b + j])) >> 31 << j;
    pieces[32 * b + lane()] = limb;
  }
}

template <class T, class Function>
GS_INLINE void gather_by_table(Function frame_of, int n, const u16* places, T* rows) {
  constexpr int kRun = 16 / sizeof(T);
  struct alignas(16) Run {
    T values[kRun];
  };
  const Run* runs = reinterpret_cast<const Run*>(frame_of(lane()));
  GS_ROLLED
  for (int first = 0; first < n; first += kRun) {
    Run run = *runs++;
    GS_UNROLL
    for (int i = 0; i < kRun; ++i) Lanes<T>::store(rows, places[first + i], run.values[i]);
  }
}

template <class T, int M>
GS_INLINE bool update_leader(const u32* pieces, int lane, bool leads, Word<M>& leader) {
  u32 differing = 0;
  if (leads) {
    for (int i = 0; i < Word<M>::kLimbs; ++i) leader.limbs[i] = pieces[i * 32 + lane];
  } else {
    for (int i = 0; i < Word<M>::kLimbs; ++i) differing |= leader.limbs[i] ^ pieces[i * 32 + lane];
  }
  return !differing;
}

// The frames are permuted in shared memory, so that device memory is accessed only in whole runs. `idle` is the warp's
// own working memory for one frame.
template <class T, int M, class Function>
GS_INLINE void gather_frames(Function frame_of, Placing<T> placing, T* rows, T* idle) {
  constexpr int kRun = 8 / sizeof(T);
  struct alignas(16) Run {
    // Unlike other pairs, these have no bias added.
    Pair<T> pairs[kRun];
  };
  Pair<T>* stage = reinterpret_cast<Pair<T>*>(idle);
  if constexpr (!GS_IN_SHARED || M < 10) {
    __shared__ Pair<T> own_stage[16 * 32];
    stage = own_stage;
  }
  // Returns the index in the stage of lane 0's value at a position. The map commutes with XOR, and leaves the index
  // bits for the lane at zero.
  auto place_of = [](u32 position) { return position / 2 * 64 + position % 2; };
  const Run* runs = reinterpret_cast<const Run*>(frame_of(lane()));
  AffineMap offsets([=](int j) { return place_of(placing.low[j]); });
  GS_ROLLED
  for (int b = 0; b < Word<M>::kLimbs; ++b) {
    u32 first = opaque(place_of(placing.offset(b)) + 2 * lane());
    Run block[16 / kRun];
    GS_UNROLL
    for (int i = 0; i < 16 / kRun; ++i) block[i] = runs[16 / kRun * b + i];
    offsets.each(first, [&](int j, u32 place) {
      Pair<T> pair = block[j / 2 / kRun].pairs[j / 2 % kRun];
      reinterpret_cast<T*>(stage)[place] = T((pair >> j % 2 * Pairs<T>::kBits) + Pairs<T>::kBias);
    });
    sync();
    Pair<T> pairs[16];
    GS_UNROLL
    for (int i = 0; i < 16; ++i) pairs[i] = stage[32 * i + lane()];
    Column<T>(rows).from(16 * b).template store<16>(pairs);
    sync();
  }
}

}  // namespace
}  // namespace gsdec
