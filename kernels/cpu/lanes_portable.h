// Lanes in the vector extensions of GCC and Clang. They define each operation, and the x86 files replace some.
#pragma once

#include <utility>

#include "scalar.h"

namespace gsdec {
namespace {

template <int Width>
struct MaskOf;
template <>
struct MaskOf<8> {
  typedef u8 Type;
};
template <>
struct MaskOf<16> {
  typedef u16 Type;
};
template <>
struct MaskOf<32> {
  typedef u32 Type;
};

template <class T, int Log>
struct PortableLanes {
  static constexpr int kLog = Log, kWidth = 1 << Log;
  typedef T Row __attribute__((vector_size(kWidth * sizeof(T))));
  using Bits = typename MaskOf<kWidth>::Type;
  using Sequence = std::make_integer_sequence<int, kWidth>;

  template <class Function, int... Lane>
  static GS_INLINE Row build(Function value_at, std::integer_sequence<int, Lane...>) {
    return Row{T(value_at(Lane))...};
  }
  template <class Function>
  static GS_INLINE Row build(Function value_at) {
    return build(value_at, Sequence{});
  }

  static GS_INLINE Row index() {
    return build([](int lane) { return lane; });
  }
  static GS_INLINE Row splat(int value) { return Row{} + T(value); }
  static GS_INLINE Row load(const T* rows, Index row) { return copy_bits<Row>(rows + row * kWidth); }
  static GS_INLINE void store(T* rows, Index row, Row value) { reinterpret_cast<Row*>(rows)[row] = value; }
  static GS_INLINE int at(const T* rows, Index position) { return rows[position]; }

  // A packed word as one mask a row.
  static GS_INLINE Bits* row_bits(u32* limbs) { return reinterpret_cast<Bits*>(limbs); }

  // Lane i gets lane i ^ Step.
  template <int Step, int... Lane>
  static GS_INLINE Row swap(Row row, std::integer_sequence<int, Lane...>) {
#if defined(__clang__)
    return __builtin_shufflevector(row, row, (Lane ^ Step)...);
#else
    return __builtin_shuffle(row, Row{T(Lane ^ Step)...});
#endif
  }
  template <int Step>
  static GS_INLINE Row swap(Row row) {
    return swap<Step>(row, Sequence{});
  }

  // Lanes i and i + Step become their sum and their difference.
  template <int Step>
  static GS_INLINE Row butterfly(Row row) {
    return swap<Step>(row) + row * build([](int lane) { return lane & Step ? -1 : 1; });
  }

  // `permute(row, xor_pattern(u))` gives lane i the lane i ^ u.
  static GS_INLINE int xor_pattern(int u) { return u; }
  static GS_INLINE Row permute(Row row, int u) {
    return build([&](int lane) { return row[lane ^ u]; });
  }

  // Of the lanes of `low` and then `high`, those whose index has `bit` clear. `bit` is kLog at most.
  static GS_INLINE Row drop_index_bit(Row low, Row high, int bit) {
    Row both[2] = {low, high};
    return build([&](int lane) { return reinterpret_cast<const T*>(both)[lane + (lane & -(1 << bit))]; });
  }

  // Lane i gets table[indices[i]], from a table of 32.
  static GS_INLINE Row look_up(const T* table, Row indices) {
    return build([&](int lane) { return table[indices[lane]]; });
  }

  // `sign` holds 1 or -1.
  static GS_INLINE Row times_sign(Row row, Row sign) { return row * sign; }

  static GS_INLINE Row lane_bits() {
    return build([](int lane) { return 1u << (lane & 15); });
  }
  static GS_INLINE Row negate_where(u32 bits, Row row) {
    Row chosen = (splat(bits) & lane_bits()) == lane_bits();
    return (row ^ chosen) - chosen;
  }

  template <int Step = kWidth / 2, class Function>
  static GS_INLINE int reduce(Row row, Function combine) {
    if constexpr (Step == 0) return row[0];
    else return reduce<Step / 2>(combine(row, swap<Step>(row)), combine);
  }
  static GS_INLINE u32 to_bits(Row truth) {
    return Bits(reduce(truth & lane_bits(), [](Row a, Row b) { return a | b; }));
  }
  static GS_INLINE u32 negative(Row row) { return to_bits(row < 0); }
  static GS_INLINE u32 equal(Row a, Row b) { return to_bits(a == b); }

  // Some lane must not be negative.
  static GS_INLINE int max_across(Row row) {
    return reduce(row, [](Row a, Row b) { return a > b ? a : b; });
  }
};

template <class T>
struct Lanes;

}  // namespace
}  // namespace gsdec
