// The descents of the search tree on a CPU. Several advance together, level by level, so that their latencies overlap.
#pragma once

#include "../common/visited.h"
#include "flats.h"
#include "fold.h"
#include "ranking.h"

namespace gsdec {
namespace {

// Room for the spectra of all the levels below a node of 2^Log entries.
template <int Log>
constexpr int kDescentRoom = kPadded<Log> + 32;

// The children that the descents take at one level.
template <class T>
struct Choices {
  // The `EntryKeys` that hold each child's u.
  alignas(32) i32 keys[kInterleaved];
  // These are positive for side 1, and negative for side 0.
  alignas(32) i32 side_signs[kInterleaved];
};

// Takes the descents from `first` to `end` down `levels` levels. Each goes from its node of 2^Log entries to the child
// in `choices[0]`, and that child's best child is written to `choices[1]`, and so on.
template <class T, int Log>
GS_FUNCTION void descend(int levels, Index first, Index end, const T* parents, Index parent_stride, T* children,
                         Index stride, Choices<T>* choices) {
  using Keys = EntryKeys<T>;
  typename Keys::Keys keys[kInterleaved];
  GS_ROLLED
  for (Index d = first; d < end; ++d)
    keys[d] = fold<T, Log>(parents + d * parent_stride, Keys::index_of(choices[0].keys[d]), T(choices[0].side_signs[d]),
                           children + d * stride);
  Choices<T>& next = choices[1];
  if (end - first == kInterleaved) {
    Keys::largest_of_four(keys, next.keys);
    Keys::largest_of_four(keys + 4, next.keys + 4);
    keep_in_memory(next);
    GS_UNROLL
    for (Index d = 0; d < kInterleaved; ++d) next.side_signs[d] = children[d * stride + Keys::index_of(next.keys[d])];
  } else {
    GS_ROLLED
    for (Index d = first; d < end; ++d) {
      next.keys[d] = Keys::max_across(keys[d]);
      next.side_signs[d] = children[d * stride + Keys::index_of(next.keys[d])];
    }
  }
  if constexpr (Log > 2) {
    // A spectrum of one row is folded in place.
    T* deeper = children + (Log - 1 > Lanes<T>::kLog ? 1 << (Log - 1) : 0);
    if (levels > 1) descend<T, Log - 1>(levels - 1, first, end, children, stride, deeper, stride, choices + 1);
  }
}

// Calls `fold` on a spectrum of 2^log entries, where log is from 2 to Log, and returns the largest of the `EntryKeys`
// of the child's entries from 1 to `count` - 1. The child may overwrite the parent.
template <class T, int Log>
GS_FUNCTION i32 fold_any(const T* parent, int log, int choice, T* child, int count) {
  using L = Lanes<T>;
  if constexpr (Log > 2) {
    if (log < Log) return fold_any<T, Log - 1>(parent, log, choice, child, count);
  }
  auto keys = fold<T, Log>(parent, choice >> 1, T(2 * (choice & 1) - 1), child);
  if (count < 1 << (Log - 1)) {
    const T* inverted = kPositions<T>.inverted;
    Row<T> is_outside = (L::index() == 0) | (L::index() >= L::splat(count));
    keys = EntryKeys<T>::of(magnitude(L::load(child, 0)) | is_outside, L::load(inverted, 0));
    for (int row = 1; row * L::kWidth < count; ++row)
      keys = larger(keys, EntryKeys<T>::of(magnitude(L::load(child, row)), L::load(inverted, row)));
  }
  return EntryKeys<T>::max_across(keys);
}

template <class T, int M>
class Subtrees {
  using Keys = EntryKeys<T>;

 public:
  static constexpr int kWays = kInterleaved;

  struct Memory {
    alignas(64) T spectra[kWays * kDescentRoom<M>];
    Choices<T> choices[M];
    Flats<M> flats;
    Word<M> leaf;
  };

  static GS_INLINE void transform(const Word<M>& word, const T* llrs, int cap, T* spectrum) {
    spectrum_by_rows(word, llrs, cap, spectrum);
  }

  // Writes at least the first 2^child_log entries of the spectrum of the child `choice`, from the first 2^log entries
  // of its parent's spectrum. The child may overwrite the parent. Returns the index u > 0 of the largest of those
  // entries.
  static GS_INLINE int fold_prefix(const T* parent, int log, int choice, T* child, int child_log) {
    return Keys::index_of(fold_any<T, (M > 2 ? M : 2)>(parent, log, choice, child, 1 << child_log));
  }

  static GS_INLINE T* room_in(Memory& memory) { return memory.spectra; }
  static GS_INLINE int next_key(Ranking<T, M>& ranking) { return *ranking.take(1); }

  // Descends from the ranking's next `count` children. `total` is entry 0 of the spectrum.
  GS_INLINE Subtrees(const Job& job, const T* spectrum, Memory& memory, Ranking<T, M>& ranking, int count, int total)
      : memory_(memory), depth_(job.r), count_(count) {
    const i32* children = ranking.take(count);
    Choices<T>* choices = memory.choices;
    each(kWays, [&](int d) {
      int child = child_of_key(children[d]);
      choices[0].keys[d] = ~(child >> 1);
      choices[0].side_signs[d] = 2 * (child & 1) - 1;
      costs_[d] = depth_ ? (total - gain_of_key(children[d])) >> 1 : total;
    });
    if constexpr (M > 1) {
      int step = job.serial ? 1 : count;
      for (int first = 0; depth_ > 1 && first < count; first += step)
        descend<T, M>(depth_ - 1, first, first + step, spectrum, 0, memory.spectra, kDescentRoom<M>, choices);
    }
    GS_UNROLL
    for (int level = 0; level < M; ++level) {
      if (level == depth_) break;
      Ways::Row keys = Ways::load(choices[level].keys, 0), side_signs = Ways::load(choices[level].side_signs, 0);
      memory.flats.add(level, 2 * Keys::index_of(keys) - Ways::is_positive(side_signs));
      if (level) Ways::store(costs_, 0, (Ways::load(costs_, 0) - Keys::magnitude_of(keys)) >> 1);
    }
  }

  // Returns the cost of the leaf that a descent has reached.
  GS_INLINE int cost(int descent) const { return costs_[descent]; }

  // Sets `word` to `current`, flipped on the leaf that a descent has reached.
  GS_INLINE void write_word(int descent, const Word<M>& current, Word<M>& word) const {
    memory_.flats.flip(depth_, descent, current, word);
  }

  // Updates `step` and `next` from the unvisited leaves that cost less than `step`. The first leaf that costs less than
  // `enough` is taken, or else the cheapest.
  GS_INLINE void improve(Step& step, const Word<M>& current, const Visited& visited, int enough, Word<M>& next) {
    alignas(32) i32 keys[kWays];
    each(kWays,
         [&](int d) { keys[d] = leaf_key<T, kWays>(costs_[d], d, enough, (d < count_) & (costs_[d] < step.cost)); });
    // The leaves' words are built in the order of preference, so the first unvisited one ends the search.
    for (Ways::Row left = Ways::load(keys, 0);;) {
      int best = Ways::max_across(left);
      if (best == kNoKey) return;
      int descent = ~best & (kWays - 1);
      write_word(descent, current, memory_.leaf);
      u64 fingerprint = memory_.leaf.fingerprint();
      if (!visited.contains(fingerprint)) {
        step = {costs_[descent], fingerprint, descent};
        return next.copy(memory_.leaf);
      }
      left = Ways::select(memory_.flats.alike(depth_, descent), Ways::splat(kNoKey), left);
    }
  }

 private:
  Memory& memory_;
  alignas(32) i32 costs_[kWays];
  int depth_, count_;
};

}  // namespace
}  // namespace gsdec
