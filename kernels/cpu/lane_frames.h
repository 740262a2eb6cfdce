// Moving frames into the rows that lane_recursion.h decodes, and moving the decoded words out of them.
#pragma once

#include "lane_recursion.h"

namespace gsdec {
namespace {

// Fills the rows with one frame, under a different automorphism in each lane. `maps` has 32 rows of 32 entries, indexed
// by x % 32, and then a row for each x / 32.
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

// Copies out the words that `decode_lanes` left, with their bits in the order of the rows.
template <class T, int M>
GS_INLINE void pack_words(int m, const T* rows, Piece<T>* pieces) {
  __builtin_memcpy(pieces, rows, sizeof(Row<T>) * larger(1 << m, 32) / kPieceBits<T>);
}

// Copies lane i of the rows to `target + i * stride`.
template <class T, int Count>
GS_INLINE void scatter_columns(const Row<T>* rows, Piece<T>* target, int stride) {
  using L = Lanes<T>;
  constexpr int kSide = L::kSquare, kRun = Count < kSide ? Count : kSide;
  GS_UNROLL
  for (int first = 0; first < Count; first += kSide) {
    Row<T> square[kSide] = {};
    GS_UNROLL
    for (int i = 0; i < kRun; ++i) square[i] = rows[first + i];
    L::transpose_squares(square);
    GS_UNROLL
    for (int lane = 0; lane < L::kWidth; ++lane) {
      const T* run = reinterpret_cast<const T*>(square + lane % kSide) + lane / kSide * kSide;
      __builtin_memcpy(target + lane * stride + first, run, kRun * sizeof(T));
    }
  }
}

// Copies out the words that `decode_lanes` left, one whole word after another, and undoes the automorphism.
template <class T, int M>
GS_FUNCTION void pack_words(Placing<T> placing, const T* rows, Piece<T>* pieces) {
  using L = Lanes<T>;
  constexpr int kBits = Cut<T, M>::kBits, kParts = 32 / kBits, kBlocks = M < 8 ? 1 << (M - 5) : 8;
  GS_ROLLED
  for (int first = 0; first < 1 << (M - 5); first += kBlocks) {
    // Each block first undoes its own offset. After that, the bits of all blocks move in the same way.
    Pieces<T> moved[kParts][kBlocks];
    GS_ROLLED
    for (int block = 0; block < kBlocks; ++block) {
      int offset = placing.offset(first + block);
      GS_UNROLL
      for (int part = 0; part < kParts; ++part) {
        Pieces<T> piece = Pieces<T>(L::load(rows, kParts * (first + block) + (part ^ unsigned(offset) / kBits)));
        GS_UNROLL
        for (int step = 1; step < kBits; step *= 2) {
          Pieces<T> upper = piece & Piece<T>(parity_pattern(step));
          piece = upper >> (offset & step) | (piece ^ upper) << (offset & step);
        }
        moved[part][block] = piece;
      }
    }
    Row<T> columns[kParts * kBlocks];
    GS_ROLLED
    for (int part = 0; part < kParts; ++part) {
      Pieces<T> placed[kBlocks] = {};
      GS_ROW_LOOP
      for (int j = 0; j < kBits; ++j) {
        unsigned source = placing.low[kBits * part + j];
        Pieces<T> wanted = L::bit(source % kBits);
        GS_UNROLL
        for (int block = 0; block < kBlocks; ++block)
          placed[block] = L::append_bit_of(placed[block], j, moved[source / kBits][block], wanted);
      }
      GS_UNROLL
      for (int block = 0; block < kBlocks; ++block) columns[kParts * block + part] = Row<T>(placed[block]);
    }
    scatter_columns<T, kParts * kBlocks>(columns, pieces + kParts * first, Cut<T, M>::kPieces);
  }
}

// Copies out the words that `decode_tree` left, one whole word after another. Position x is in row `places[x]`.
template <class T, int M>
GS_FUNCTION void pack_by_table(const u16* places, const T* words, Piece<T>* pieces) {
  using L = Lanes<T>;
  constexpr int kBits = Cut<T, M>::kBits, kPieces = Cut<T, M>::kPieces, kRun = kPieces < 8 ? kPieces : 8;
  GS_ROLLED
  for (int first = 0; first < kPieces; first += kRun) {
    Row<T> columns[kRun];
    GS_ROLLED
    for (int i = 0; i < kRun; ++i) {
      const u16* some = places + kBits * (first + i);
      columns[i] = Row<T>(pack_piece<T, kBits>([&](int j) GS_ALWAYS { return L::load(words, some[j]) >> 1; }));
    }
    scatter_columns<T, kRun>(columns, pieces + first, kPieces);
  }
}

// Fills lane i of the rows with the n values of the frame `frame_of(i)`, whose position x goes to row `places[x]`.
template <class T, class Function>
GS_INLINE void gather_by_table(Function frame_of, int n, const u16* places, T* __restrict rows) {
  using L = Lanes<T>;
  constexpr int kSide = L::kSquare;
  const T* frames[L::kWidth];
  for (int lane = 0; lane < L::kWidth; ++lane) frames[lane] = frame_of(lane);
  GS_ROLLED
  for (Index first = 0; first < n; first += kSide) {
    Row<T> square[kSide];
    GS_UNROLL
    for (int i = 0; i < kSide; ++i) square[i] = L::join([&](int part) { return frames[part * kSide + i] + first; });
    L::transpose_squares(square);
    GS_UNROLL
    for (int i = 0; i < kSide; ++i) L::store(rows, places[first + i], square[i]);
  }
}

// If `leads`, makes a lane's word the leader. Otherwise returns whether the lane's word equals the leader.
template <class T, int M>
GS_INLINE bool update_leader(const Piece<T>* __restrict pieces, int lane, bool leads, Word<M>& __restrict leader) {
  const u32* limbs = reinterpret_cast<const u32*>(pieces) + lane * Word<M>::kLimbs;
  u32 differing = 0, taken = -u32(leads);
  GS_ROLLED
  for (int i = 0; i < Word<M>::kLimbs; ++i) {
    u32 difference = leader.limbs[i] ^ limbs[i];
    differing |= difference, leader.limbs[i] ^= difference & taken;
  }
  return !differing;
}

// Fills lane i of the rows with the frame `frame_of(i)`, under one automorphism.
template <class T, int M, class Function>
GS_FUNCTION void gather_frames(Function frame_of, Placing<T> placing, T* __restrict rows, T* /* idle */) {
  using L = Lanes<T>;
  constexpr int kSide = L::kSquare;
  const T* frames[L::kWidth];
  for (int lane = 0; lane < L::kWidth; ++lane) frames[lane] = frame_of(lane);
  u32 bytes[32];
  each(32, [&](int j) { bytes[j] = placing.low[j] * u32(sizeof(Row<T>)); });
  keep_in_memory(bytes);
  GS_ROLLED
  for (Index base = 0; base < 1 << M; base += 32) {
    u32 offset = u32(base + placing.offset(base >> 5)) * u32(sizeof(Row<T>));
    GS_UNROLL
    for (int j = 0; j < 32; j += kSide) {
      Row<T> square[kSide];
      GS_UNROLL
      for (int i = 0; i < kSide; ++i)
        square[i] = L::join([&](int part) { return frames[part * kSide + i] + base + j; });
      L::transpose_squares(square);
      GS_UNROLL
      for (int i = 0; i < kSide; ++i)
        *reinterpret_cast<Row<T>*>(reinterpret_cast<u8*>(rows) + (bytes[j + i] ^ offset)) = square[i];
    }
  }
}

}  // namespace
}  // namespace gsdec
