// The lanes of NEON on 64-bit ARM: 8 of 16 bits, or 8 of 32 bits in two registers. lanes_portable.h says what each
// operation does.
#pragma once

#include <arm_neon.h>

#include "lanes_portable.h"

namespace gsdec {
namespace {

template <>
struct Lanes<i16> : PortableLanes<i16, 3> {
  // Returns the indices of the two bytes of each of these lanes, for a table look-up.
  static GS_INLINE uint8x16_t bytes_of(Row lanes) { return uint8x16_t(lanes * 0x0202 + 0x0100); }

  struct XorView {
    const i16* values;
    uint8x16_t bytes;
  };
  static GS_INLINE XorView xor_view(const i16* values, Index u) {
    return {values, bytes_of(index()) ^ vdupq_n_u8(2 * u)};
  }
  static GS_INLINE Row load_from(XorView view, Index first) {
    return Row(vqtbl1q_u8(uint8x16_t(load(view.values + first, 0)), view.bytes));
  }

  static GS_INLINE Row drop_index_bit(Row low, Row high, int bit) {
    uint8x16_t bytes = bytes_of(index());
    bytes += bytes & vdupq_n_u8(-(2 << bit));
    // Two look-ups in one register each avoid the moves that would put a table's two registers side by side.
    return Row(vqtbx1q_u8(vqtbl1q_u8(uint8x16_t(low), bytes), uint8x16_t(high), bytes - 16));
  }

  static GS_INLINE Row look_up(const i16* table, Row indices) {
    return Row(vqtbl4q_u8(copy_bits<uint8x16x4_t>(table), bytes_of(indices)));
  }

  template <class Function>
  static GS_INLINE Row join(Function part_at) {
    return load(part_at(0), 0);
  }

  static GS_INLINE Row select(Row chosen, Row yes, Row no) {
    return Row(vbslq_s16(uint16x8_t(chosen), int16x8_t(yes), int16x8_t(no)));
  }

  // Returns -1 in the lanes where `bits` and `wanted` share a set bit, and 0 in the others.
  static GS_INLINE Row shares(Pieces bits, Pieces wanted) {
    return Row(vtstq_u16(uint16x8_t(bits), uint16x8_t(wanted)));
  }

  static GS_INLINE Row signed_like(Row row, Row model) { return row * (model >> 15 | 1); }
  static GS_INLINE Row add_signed(Row base, Row row, Pieces pieces, int j) {
    return base + row * (Row(pieces << (15 - j)) >> 15 | 1);
  }
  static GS_INLINE Row negate_where(u32 bits, Row row) {
    return row * (shares(Pieces(splat(bits)), Pieces(lane_bits())) | 1);
  }
  // The piece is shifted down, and takes its new top bit from `truth`.
  static GS_INLINE Pieces append_bit(Pieces pieces, int, Row truth) {
    return Pieces(vrhaddq_u16(uint16x8_t(pieces), uint16x8_t(truth)));
  }
  static GS_INLINE Pieces append_bit_of(Pieces pieces, int j, Pieces source, Pieces wanted) {
    return append_bit(pieces, j, shares(source, wanted));
  }

  static GS_INLINE u32 negative(Row row) { return sum_across(row >> 15 & lane_bits()); }
  static GS_INLINE u32 equal(Row a, Row b) { return sum_across((a == b) & lane_bits()); }
  static GS_INLINE int max_across(Row row) { return vmaxvq_s16(int16x8_t(row)); }
  static GS_INLINE int sum_across(Row row) { return vaddvq_s16(int16x8_t(row)); }
};

template <>
struct Lanes<i32> : PortableLanes<i32, 3> {
  static GS_INLINE int32x4_t half(Row row, int which) { return reinterpret_cast<const int32x4_t*>(&row)[which]; }

  // Returns the row whose halves are `half_at(0)` and `half_at(1)`.
  template <class Function>
  static GS_INLINE Row by_halves(Function half_at) {
    int32x4_t halves[2] = {int32x4_t(half_at(0)), int32x4_t(half_at(1))};
    return copy_bits<Row>(halves);
  }
  static GS_INLINE Row splat(int value) {
    return by_halves([=](int) { return vdupq_n_s32(value); });
  }
  static GS_INLINE uint8x16_t bytes_of(int32x4_t lanes) { return uint8x16_t(lanes * 0x04040404 + 0x03020100); }

  static GS_INLINE Row load_from(XorView view, Index first) {
    uint8x16_t bytes = bytes_of(half(index(), 0)) ^ vdupq_n_u8(4 * (view.u & 3));
    return by_halves([&](int which) {
      return vqtbl1q_u8(copy_bits<uint8x16_t>(view.values + first + (4 * which ^ (view.u & 4))), bytes);
    });
  }

  static GS_INLINE Row drop_index_bit(Row low, Row high, int bit) {
    uint8x16x4_t table = {
        {uint8x16_t(half(low, 0)), uint8x16_t(half(low, 1)), uint8x16_t(half(high, 0)), uint8x16_t(half(high, 1))}};
    return by_halves([&](int which) {
      uint8x16_t bytes = bytes_of(half(index(), which));
      return vqtbl4q_u8(table, bytes + (bytes & vdupq_n_u8(-(4 << bit))));
    });
  }

  static GS_INLINE Row look_up(const i32* table, Row indices) {
    return by_halves([&](int which) {
      uint8x16_t bytes = bytes_of(half(indices, which));
      return vqtbx4q_u8(vqtbl4q_u8(copy_bits<uint8x16x4_t>(table), bytes), copy_bits<uint8x16x4_t>(table + 16),
                        bytes - 64);
    });
  }

  template <class Function>
  static GS_INLINE Row join(Function part_at) {
    return by_halves([&](int which) { return copy_bits<int32x4_t>(part_at(which)); });
  }

  static GS_INLINE Row is_equal(Row a, Row b) {
    return by_halves([&](int which) { return half(a, which) == half(b, which); });
  }
  static GS_INLINE Row is_positive(Row row) { return -row >> 31; }
  static GS_INLINE Row highest_bits(Row values) {
    return by_halves([&](int which) { return vshlq_u32(vdupq_n_u32(1u << 31), -vclzq_s32(half(values, which))); });
  }
  static GS_INLINE Row select(Row chosen, Row yes, Row no) { return (yes & chosen) | (no & ~chosen); }
  static GS_INLINE Row where_larger(Row a, Row b, Row yes, Row no) { return select((b - a) >> 31, yes, no); }
  static GS_INLINE Row signed_like(Row row, Row model) { return (row ^ model >> 31) - (model >> 31); }
  static GS_INLINE Row add_signed(Row base, Row row, Pieces pieces, int j) {
    return base + signed_like(row, Row(pieces << (31 - j)));
  }
  static GS_INLINE Row negate_where(u32 bits, Row row) {
    return signed_like(row, Row(Pieces(splat(bits)) << Pieces(31 - index())));
  }

  static GS_INLINE u32 negative(Row row) { return sum_across(row >> 31 & lane_bits()); }
  static GS_INLINE u32 equal(Row a, Row b) { return negative(is_equal(a, b)); }
  static GS_INLINE int max_across(Row row) { return vmaxvq_s32(vmaxq_s32(half(row, 0), half(row, 1))); }
  static GS_INLINE int sum_across(Row row) { return vaddvq_s32(half(row, 0) + half(row, 1)); }
};

// GCC would compare a row of two registers lane by lane, so these take the place of the templates in spectrum.h.
GS_INLINE Lanes<i32>::Row larger(Lanes<i32>::Row a, Lanes<i32>::Row b) {
  using L = Lanes<i32>;
  return L::by_halves([&](int which) { return vmaxq_s32(L::half(a, which), L::half(b, which)); });
}
GS_INLINE Lanes<i32>::Row smaller(Lanes<i32>::Row a, Lanes<i32>::Row b) {
  using L = Lanes<i32>;
  return L::by_halves([&](int which) { return vminq_s32(L::half(a, which), L::half(b, which)); });
}
GS_INLINE Lanes<i32>::Row magnitude(Lanes<i32>::Row a) {
  using L = Lanes<i32>;
  return L::by_halves([&](int which) { return vabsq_s32(L::half(a, which)); });
}

}  // namespace
}  // namespace gsdec
