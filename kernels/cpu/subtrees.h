// Descents of the walk's tree on a CPU. A few advance level by level, so that their latencies overlap.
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
  alignas(32) i32 keys[kInterleaved];   // EntryKeys, of each child's u.
  alignas(32) i32 leans[kInterleaved];  // Positive for side 1.
};

// Takes descents `first` to `end` from their nodes of 2^Log entries to the children in `choices[0]`, and writes the
// best children of those to `choices[1]`. And so on, `levels` times in all.
template <class T, int Log>
GS_FUNCTION void descend(int levels, Index first, Index end, const T* parents, Index parent_stride, T* children,
                         Index stride, Choices<T>* choices) {
  using Keys = EntryKeys<T>;
  typename Keys::Keys keys[kInterleaved];
  GS_ROLLED
  for (Index d = first; d < end; ++d)
    keys[d] = fold<T, Log>(parents + d * parent_stride, Keys::index_of(choices[0].keys[d]), T(choices[0].leans[d]),
                           children + d * stride);
  Choices<T>& next = choices[1];
  if (end - first == kInterleaved) {
    Keys::largest_of_four(keys, next.keys);
    Keys::largest_of_four(keys + 4, next.keys + 4);
    keep_in_memory(next);
    GS_UNROLL
    for (Index d = 0; d < kInterleaved; ++d) next.leans[d] = children[d * stride + Keys::index_of(next.keys[d])];
  } else {
    GS_ROLLED
    for (Index d = first; d < end; ++d) {
      next.keys[d] = Keys::max_across(keys[d]);
      next.leans[d] = children[d * stride + Keys::index_of(next.keys[d])];
    }
  }
  if constexpr (Log > 2) {
    // A spectrum of one row is folded in place.
    T* deeper = children + (Log - 1 > Lanes<T>::kLog ? 1 << (Log - 1) : 0);
    if (levels > 1) descend<T, Log - 1>(levels - 1, first, end, children, stride, deeper, stride, choices + 1);
  }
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

  static GS_INLINE void transform(const Word<M>& word, const T* llrs, T* spectrum) {
    spectrum_by_rows(word, llrs, spectrum);
  }

  // Descends the ranking's next `count` children. `total` is entry 0 of the spectrum.
  GS_INLINE Subtrees(const Job& job, const T* spectrum, Memory& memory, Ranking<T, M>& ranking, int count, int total)
      : memory_(memory), depth_(job.r), count_(count) {
    const i32* children = ranking.take(count);
    Choices<T>* choices = memory.choices;
    each(kWays, [&](int d) {
      int child = child_of_key(children[d]);
      choices[0].keys[d] = ~(child >> 1);
      choices[0].leans[d] = 2 * (child & 1) - 1;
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
      Ways::Row keys = Ways::load(choices[level].keys, 0), leans = Ways::load(choices[level].leans, 0);
      memory.flats.add(level, 2 * Keys::index_of(keys) - (leans > 0));
      if (level) Ways::store(costs_, 0, (Ways::load(costs_, 0) - Keys::magnitude_of(keys)) >> 1);
    }
  }

  // Of the new leaves that cost less than `step`, takes the first below `enough`, or else the cheapest.
  GS_INLINE void improve(Step& step, const Word<M>& current, const Visited& visited, int enough, Word<M>& next) {
    alignas(32) i32 keys[kWays];
    each(kWays,
         [&](int d) { keys[d] = leaf_key<T, kWays>(costs_[d], d, enough, (d < count_) & (costs_[d] < step.cost)); });
    // Leaves are spelled out in the order in which they would win, so the first new one ends the search.
    for (Ways::Row left = Ways::load(keys, 0);;) {
      int best = Ways::max_across(left);
      if (best == kNoKey) return;
      int descent = ~best & (kWays - 1);
      memory_.flats.flip(depth_, descent, current, memory_.leaf);
      u64 fingerprint = memory_.leaf.fingerprint();
      if (!visited.contains(fingerprint)) {
        step = {costs_[descent], fingerprint};
        return next.copy(memory_.leaf);
      }
      left = memory_.flats.alike(depth_, descent) ? Ways::splat(kNoKey) : left;
    }
  }

 private:
  Memory& memory_;
  alignas(32) i32 costs_[kWays];
  int depth_, count_;
};

}  // namespace
}  // namespace gsdec
