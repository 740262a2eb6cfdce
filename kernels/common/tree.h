// The recursion on any tree of Plotkin splits, with a different frame in each lane. gsdec_gpu/codes/tree.py defines the
// tree, and gsdec_gpu/backends/reference/recursive.py the recursion.
//
// The job's `tree` is a list of steps that ends in 0. A step has the bit that its `TreeStep` numbers, which keeps a
// GPU's compiler from making a jump table. It has log₂ of its node's length in bits 12 to 15, and the position of the
// node's word above them. Row x of a node's LLRs or word holds position x of all the frames, and a word holds 1 for bit
// 0 and -1 for bit 1. The job's `places` has a row for each constituent, which gives the position to which that
// constituent's automorphism moves each position.
#pragma once

#include "scores.h"

namespace gsdec {
namespace {

enum TreeStep {
  kZeroLeaf,
  kRepetitionLeaf,
  kFullLeaf,
  kParityCheckLeaf,
  kFirstOrderLeaf,
  // These three steps of a split make the LLRs of the difference, the LLRs of the upper half, and the node's word.
  kXorStep,
  kUpperStep,
  kJoinStep,
  // These two steps take the place of those three where the difference is always zero.
  kSumStep,
  kCopyStep
};

// One node's rows, and the decoding of a leaf.
template <class T>
struct TreeNode {
  using L = Lanes<T>;
  T* GS_RESTRICT_ON_CPU llrs;
  T* GS_RESTRICT_ON_CPU word;
  Index size;

  static GS_INLINE Row<T> sign_of(Row<T> row) { return row >> (8 * sizeof(T) - 1) | 1; }

  GS_INLINE void decode_constant(bool is_zero, Scores<T>& scores) const {
    Row<T> sum = L::splat(0);
    GS_ROW_LOOP
    for (Index x = 0; x < size; ++x) sum += L::load(llrs, x);
    Row<T> sign = is_zero ? L::splat(1) : sign_of(sum);
    GS_ROW_LOOP
    for (Index x = 0; x < size; ++x) L::store(word, x, sign);
    scores.correlation = sum * sign;
    if (!is_zero) scores.margin = smaller(scores.margin, scores.correlation);
  }

  GS_INLINE void decode_hard(bool has_parity, Scores<T>& scores) const {
    Row<T> least = L::splat(kBudget<T> + 1), second = least, total = L::splat(0), signs = total;
    GS_ROLLED
    for (Index x = 0; x < size; ++x) {
      Row<T> row = L::load(llrs, x), strength = magnitude(row);
      L::store(word, x, sign_of(row));
      signs ^= row;
      total += strength;
      second = smaller(second, larger(least, strength));
      least = smaller(least, strength);
    }
    Row<T> sign = has_parity ? sign_of(signs) : L::splat(1);
    scores.correlation = total + least * (sign - 1);
    scores.margin = smaller(scores.margin, has_parity ? Row<T>(second + least * sign) : least);
    if (!has_parity) return;
    // The first of the weakest positions is multiplied by `sign`, which is -1 if the parity is odd.
    GS_ROLLED
    for (Index x = 0; x < size; ++x) {
      auto is_weakest = magnitude(L::load(llrs, x)) == least;
      L::store(word, x, L::load(word, x) * (is_weakest ? sign : L::splat(1)));
      least = is_weakest ? L::splat(-1) : least;
    }
  }

  // Decodes a first-order code of length 8 or more. The LLRs are overwritten by their spectrum.
  GS_INLINE void decode_first_order(Scores<T>& scores) const {
    Index done = 1;
    if (lowest_one(size) & 1) transform<3>(done);
    while (done < size) transform<2>(done);
    Row<T> peak = L::splat(-1), second = peak, index = L::splat(0), where = index, value = index;
    GS_ROW_LOOP
    for (Index u = 0; u < size; ++u, index += 1) {
      Row<T> row = L::load(llrs, u), strength = magnitude(row);
      where = strength > peak ? index : where;
      value = strength > peak ? row : value;
      second = larger(second, smaller(peak, strength));
      peak = larger(peak, strength);
    }
    scores.correlation = peak;
    scores.margin = smaller(scores.margin, Row<T>((peak - second) >> 1));
    L::store(word, 0, sign_of(value));
    GS_ROLLED
    for (Index filled = 1; filled < size; filled *= 2, where >>= 1) {
      Row<T> slope = 1 - 2 * (where & 1);
      GS_ROLLED
      for (Index x = 0; x < filled; ++x) L::store(word, filled + x, L::load(word, x) * slope);
    }
  }

  // Makes the next `Stages` stages of the Hadamard transform, whose stride is `done`, and advances `done`.
  template <int Stages>
  GS_INLINE void transform(Index& done) const {
    GS_ROLLED
    for (Index group = 0; group < size >> Stages; ++group) {
      Index first = group + (group & -done) * ((1 << Stages) - 1);
      Row<T> rows[1 << Stages];
      GS_UNROLL
      for (int i = 0; i < 1 << Stages; ++i) rows[i] = L::load(llrs, first + i * done);
      hadamard_in_registers<Stages>(rows);
      GS_UNROLL
      for (int i = 0; i < 1 << Stages; ++i) L::store(llrs, first + i * done, rows[i]);
    }
    done <<= Stages;
  }
};

// Decodes the n rows at `rows`, which must be followed by room for as many again, into the n rows at `words`.
template <class T>
GS_SHARED_FUNCTION Scores<T> decode_tree(const i32* steps, int n, T* rows, T* words) {
  using L = Lanes<T>;
  Scores<T> scores{L::splat(0), L::splat(kBudget<T>)};
  for (int step; (step = uniform(*steps++)) != 0;) {
    Index size = Index(1) << (step >> 12 & 15), half = size / 2;
    TreeNode<T> node{rows + 2 * (n - size) * L::kWidth, words + (step >> 16) * L::kWidth, size};
    // Writes row `to + x` for each x in the first half.
    auto fill = [&](T* target, Index to, auto row_at) GS_ALWAYS {
      GS_ROLLED
      for (Index x = 0; x < (half & 3); ++x) L::store(target, to + x, row_at(x));
      GS_ROLLED
      for (Index x = 0; x < (half & -4); x += 4) {
        GS_UNROLL
        for (int i = 0; i < 4; ++i) L::store(target, to + x + i, row_at(x + i));
      }
    };
    auto llr = [&](Index x) { return L::load(node.llrs, x); };
    auto sign = [&](Index x) { return L::load(node.word, x); };
    auto is = [=](TreeStep kind) { return (step >> kind & 1) != 0; };
    if (is(kXorStep)) {
      fill(node.llrs, size, [&](Index x) { return min_sum(llr(x), llr(half + x)); });
    } else if (is(kUpperStep)) {
      fill(node.llrs, size, [&](Index x) { return llr(half + x) + llr(x) * sign(x); });
    } else if (is(kJoinStep)) {
      fill(node.word, 0, [&](Index x) { return sign(x) * sign(half + x); });
    } else if (is(kSumStep)) {
      fill(node.llrs, size, [&](Index x) { return llr(half + x) + llr(x); });
    } else if (is(kCopyStep)) {
      fill(node.word, 0, [&](Index x) { return sign(half + x); });
    } else if (is(kZeroLeaf) || is(kRepetitionLeaf)) {
      node.decode_constant(is(kZeroLeaf), scores);
    } else if (is(kFirstOrderLeaf)) {
      node.decode_first_order(scores);
    } else {
      node.decode_hard(is(kParityCheckLeaf), scores);
    }
  }
  return scores;
}

// Fills the rows with one frame of n values, which lane i moves to the `places` in row i.
template <class T>
GS_SHARED_FUNCTION void spread_by_table(const T* frame, int n, const u16* places, int lanes, T* rows) {
  using L = Lanes<T>;
  sync();
  // The lanes that are not in use get the frame as it is.
  if (lanes < L::kWidth) {
    GS_ROW_LOOP
    for (Index x = 0; x < n; ++x) L::store(rows, x, L::splat(frame[x]));
  }
  each_lane(lanes, [&](int lane) {
    GS_EIGHT_ROWS
    for (Index x = 0; x < n; ++x) rows[places[lane * n + x] * L::kWidth + lane] = frame[x];
  });
}

}  // namespace
}  // namespace gsdec
