// Frames into the rows of lane_recursion.h, and words out of them.
#pragma once

#include <type_traits>

#include "lane_recursion.h"

namespace gsdec {
namespace {

// Packed words have their piece i in row i, a lane a word.
template <class T>
using Piece = std::make_unsigned_t<T>;

// One frame under a map a lane. `maps` has 32 rows of 32 for x % 32, then one for each x / 32.
template <class T, int M>
GS_FUNCTION void spread_frame(const T* frame, int m, const T* maps, T* __restrict rows) {
  using L = Lanes<T>;
  GS_ROLLED
  for (Index base = 0; base < 1 << m; base += 32) {
    Row<T> offset = L::load(maps + 32 * 32 + base, 0);
    GS_EIGHT_ROWS
    for (Index j = 0; j < 32; ++j)
      L::store(rows, base + j, L::look_up(frame + base, L::load(maps + 32 * j, 0) ^ offset));
  }
}

// `row_of(block, j)` finds position j of a block of 32.
template <class T, class Function>
GS_INLINE void pack_rows(int count, Function row_of, Piece<T>* pieces) {
  constexpr int kBits = 8 * sizeof(T);
  GS_ROLLED
  for (Index block = 0; 32 * block < count; ++block) {
    GS_UNROLL
    for (int first = 0; first < 32; first += kBits) {
      // Two chains of doublings hide each other's latency.
      Row<T> low = {}, high = {};
      GS_UNROLL
      for (int j = kBits / 2 - 1; j >= 0; --j)
        low = low + low - row_of(block, first + j), high = high + high - row_of(block, first + kBits / 2 + j);
      Lanes<T>::store(reinterpret_cast<T*>(pieces), (32 * block + first) / kBits, low | high << kBits / 2);
    }
  }
}

// Packs the words that `decode_lanes` left, in the order of their rows.
template <class T, int M>
GS_FUNCTION void pack_words(int m, const T* rows, Piece<T>* pieces) {
  pack_rows<T>(
      1 << m, [=](Index block, int j) { return Lanes<T>::load(rows, 32 * block + (M < 5 ? j % 16 : j)); }, pieces);
}

// The same in the order of their positions.
template <class T, int M>
GS_FUNCTION void pack_words(Placing<T> placing, const T* rows, Piece<T>* __restrict pieces) {
  pack_rows<T>(
      1 << M,
      [=](Index block, int j) {
        return Lanes<T>::load(rows + 32 * block * Lanes<T>::kWidth, placing.low[j] ^ placing.offset(block));
      },
      pieces);
}

// Lane i of the rows gets `frame_of(i)`.
template <class T, int M, class Function>
GS_FUNCTION void gather_frames(Function frame_of, Placing<T> placing, T* __restrict rows) {
  using L = Lanes<T>;
  constexpr int kSide = L::kSquare;
  const T* frames[L::kWidth];
  for (int lane = 0; lane < L::kWidth; ++lane) frames[lane] = frame_of(lane);
  GS_ROLLED
  for (Index x = 0; x < 1 << M; x += kSide) {
    Row<T> square[kSide];
    GS_UNROLL
    for (int i = 0; i < kSide; ++i) square[i] = L::join([&](int part) { return frames[part * kSide + i] + x; });
    L::transpose_squares(square);
    Index offset = (x & ~31) + placing.offset(x >> 5);
    GS_UNROLL
    for (int i = 0; i < kSide; ++i) L::store(rows, placing.low[(x & 31) + i] ^ offset, square[i]);
  }
}

}  // namespace
}  // namespace gsdec
