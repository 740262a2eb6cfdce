// The lanes in the vector extensions of GCC and Clang. This file defines each operation, and the files for particular
// instruction sets replace some.
#pragma once

#include <type_traits>
#include <utility>

#include "scalar.h"

namespace gsdec {
namespace {

template <int Width>
struct MaskOf;
template <>
struct MaskOf<4> {
  typedef u8 Type;
};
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
  // A packed word's piece in each lane.
  typedef std::make_unsigned_t<T> Pieces __attribute__((vector_size(kWidth * sizeof(T))));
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

  // Returns a view of a packed word as one bit mask for each row.
  static GS_INLINE Bits* row_bits(u32* limbs) { return reinterpret_cast<Bits*>(limbs); }

  // Lane i gets lane `Pattern::source(i)` of `a` and then `b`.
  template <class Pattern, int... Lane>
  static GS_INLINE Row shuffle(Row a, Row b, std::integer_sequence<int, Lane...>) {
#if defined(__clang__)
    return __builtin_shufflevector(a, b, Pattern::source(Lane)...);
#else
    return __builtin_shuffle(a, b, Row{T(Pattern::source(Lane))...});
#endif
  }

  template <int Step>
  struct Swapping {
    static constexpr int source(int lane) { return lane ^ Step; }
  };
  template <int Step>
  static GS_INLINE Row swap(Row row) {
    return shuffle<Swapping<Step>>(row, row, Sequence{});
  }

  // Shuffles are cheapest within parts of 16 bytes.
  static constexpr int kSquare = 16 / sizeof(T);

  // Returns the row whose 16-byte part p is read from `part_at(p)`.
  template <class Function>
  static GS_INLINE Row join(Function part_at) {
    return build([&](int lane) { return part_at(lane / kSquare)[lane % kSquare]; });
  }

  template <int Half>
  struct Interleaving {
    static constexpr int source(int lane) {
      return lane % 2 * kWidth + lane / kSquare * kSquare + (Half * kSquare + lane % kSquare) / 2;
    }
  };
  // Interleaves `a` and `b` within each 16-byte part, taking the lower (Half = 0) or upper half of the part from each.
  template <int Half>
  static GS_INLINE Row interleave(Row a, Row b) {
    return shuffle<Interleaving<Half>>(a, b, Sequence{});
  }
  // Transposes each part of kSquare rows on its own.
  static GS_INLINE void transpose_squares(Row* rows) {
    GS_UNROLL
    for (int step = 1; step < kSquare; step *= 2) {
      Row mixed[kSquare];
      GS_UNROLL
      for (int i = 0; i < kSquare / 2; ++i) {
        mixed[2 * i] = interleave<0>(rows[i], rows[kSquare / 2 + i]);
        mixed[2 * i + 1] = interleave<1>(rows[i], rows[kSquare / 2 + i]);
      }
      GS_UNROLL
      for (int i = 0; i < kSquare; ++i) rows[i] = mixed[i];
    }
  }

  // Lanes i and i + Step become their sum and their difference.
  template <int Step>
  static GS_INLINE Row butterfly(Row row) {
    return swap<Step>(row) + row * build([](int lane) { return lane & Step ? -1 : 1; });
  }

  // `load_from(xor_view(values, u), first)` gives lane i the value at first + (i ^ u), for u below the width.
  struct XorView {
    const T* values;
    Index u;
  };
  static GS_INLINE XorView xor_view(const T* values, Index u) { return {values, u}; }
  static GS_INLINE Row load_from(XorView view, Index first) {
    return build([&](int lane) { return view.values[first + (lane ^ view.u)]; });
  }

  // Joins `low` and `high`, and returns the lanes whose index has `bit` clear. `bit` is at most kLog.
  static GS_INLINE Row drop_index_bit(Row low, Row high, int bit) {
    Row both[2] = {low, high};
    return build([&](int lane) { return reinterpret_cast<const T*>(both)[lane + (lane & -(1 << bit))]; });
  }

  // Lane i gets table[indices[i]], from a table of 32.
  static GS_INLINE Row look_up(const T* table, Row indices) {
    return build([&](int lane) { return table[indices[lane]]; });
  }

  // These return -1 in the lanes where the comparison holds, and 0 in the others.
  static GS_INLINE Row is_equal(Row a, Row b) { return a == b; }
  static GS_INLINE Row is_positive(Row row) { return row > 0; }

  // Returns each lane's highest set bit, by way of a float's exponent. The lanes must have 32 bits.
  static GS_INLINE Row highest_bits(Row values) {
    typedef float Floats __attribute__((vector_size(sizeof values)));
    Row powers = Row(__builtin_convertvector(values, Floats)) & 0x7F800000;
    return __builtin_convertvector(Floats(powers), Row);
  }

  // Returns `yes` in the lanes where `chosen` is -1, and `no` where it is 0.
  static GS_INLINE Row select(Row chosen, Row yes, Row no) { return chosen ? yes : no; }

  static GS_INLINE Row where_larger(Row a, Row b, Row yes, Row no) { return a > b ? yes : no; }

  // Adds 1 to `counts` in the lanes where `a` is larger than `b`. AVX-512 does that with one masked addition.
  static GS_INLINE void count_larger(Row& counts, Row a, Row b) {
    if constexpr (sizeof(Row) == 64)
      counts = a > b ? counts + 1 : counts;
    else
      counts -= a > b;
  }

  // Returns `row`, negated where `model` is negative. Where `model` is 0, `row` must be 0 too.
  static GS_INLINE Row signed_like(Row row, Row model) { return model < 0 ? -row : row; }

  static GS_INLINE Pieces bit(int j) { return Pieces(splat(1u << j)); }

  // Returns `base - row` in the lanes whose piece has bit j set, and `base + row` in the others.
  static GS_INLINE Row add_signed(Row base, Row row, Pieces pieces, int j) {
    Row is_set = Row(pieces << (8 * sizeof(T) - 1 - j)) < 0;
    return base + (row ^ is_set) - is_set;
  }

  // Sets bit j where `truth` is -1. The calls must start from zeros, and take each j in turn up to the top bit.
  static GS_INLINE Pieces append_bit(Pieces pieces, int j, Row truth) { return pieces | (Pieces(truth) & bit(j)); }

  // Sets bit j, as `append_bit` does, in the lanes where `source` has the single bit that is set in `wanted`.
  static GS_INLINE Pieces append_bit_of(Pieces pieces, int j, Pieces source, Pieces wanted) {
    return append_bit(pieces, j, (source & wanted) == wanted);
  }

  static GS_INLINE Row lane_bits() {
    return build([](int lane) { return 1u << (lane & 15); });
  }
  static GS_INLINE Row negate_where(u32 bits, Row row) {
    Row chosen = (splat(bits) & lane_bits()) == lane_bits();
    return (row ^ chosen) - chosen;
  }

  template <int Step = kWidth / 2, class Function>
  static GS_INLINE int reduce(Row row, Function combine) {
    if constexpr (Step == 0)
      return row[0];
    else
      return reduce<Step / 2>(combine(row, swap<Step>(row)), combine);
  }
  static GS_INLINE u32 to_bits(Row truth) {
    return Bits(reduce(truth & lane_bits(), [](Row a, Row b) { return a | b; }));
  }
  static GS_INLINE u32 negative(Row row) { return to_bits(row < 0); }
  static GS_INLINE u32 equal(Row a, Row b) { return to_bits(a == b); }

  // Returns the largest lane, which must not be negative.
  static GS_INLINE int max_across(Row row) {
    return reduce(row, [](Row a, Row b) { return a > b ? a : b; });
  }

  // Returns the sum of the lanes, which must fit T.
  static GS_INLINE int sum_across(Row row) {
    return reduce(row, [](Row a, Row b) { return a + b; });
  }
};

template <class T>
struct Lanes;

}  // namespace
}  // namespace gsdec
