// The greedy graph search: Algorithms 2 to 4 of the paper, with one FHT an iteration.
// A flat's cost is the sum over it of (1 - 2c) y: half of what flipping it takes from the correlation.
#pragma once

#include "child_key.h"
#include "visited.h"
#include "words.h"
#if defined(GS_LANES)
#include "../cpu/ranking.h"
#else
#include "../cuda/ranking.cuh"
#endif

namespace gsdec {
namespace {

constexpr int kNoCost = 0x7FFFFFFF;

// Room for the spectra of all the levels below a node of 2^Log entries.
template <int Log>
constexpr int kDescentRoom = kPadded<Log> + 32;

// A few descents of the tree that advance level by level, so that their latencies overlap.
struct Descents {
  int count;
  int cost[kInterleaved];
  int choice[12][kInterleaved];  // [k - 1]: the child 2u + side taken at the node of 2^k entries, in its own indices.
};

// Takes each descent from a child of its node of 2^Log entries to the best child of that child, `levels` times over.
template <class T, int Log>
GS_FUNCTION void descend(int levels, const T* parents, int parent_stride, T* children, int stride, Descents& descents) {
  int peak[kInterleaved], count = kInterleaved == 1 ? 1 : descents.count;
  GS_ROLLED
  for (int d = 0; d < count; ++d)
    peak[d] = fold<T, Log>(parents + d * parent_stride, descents.choice[Log - 1][d], children + d * stride);
  GS_ROLLED
  for (int d = 0; d < count; ++d) {
    int u = find_magnitude<T, Log - 1, 1>(children + d * stride, peak[d]);
    descents.choice[Log - 2][d] = 2 * u + (Lanes<T>::at(children + d * stride, u) > 0);
    descents.cost[d] = (descents.cost[d] - peak[d]) >> 1;
  }
  if constexpr (Log > 2) {
    // A spectrum of one row is folded in place.
    T* deeper = children + (Log - 1 > Lanes<T>::kLog ? 1 << (Log - 1) : 0);
    if (levels > 1) descend<T, Log - 1>(levels - 1, children, stride, deeper, stride, descents);
  }
}

template <class T, int M>
struct WalkMemory {
  alignas(64) T spectrum[kPadded<M>];
  alignas(64) T descents[kInterleaved * kDescentRoom<M>];
  Word<M> current, candidate, next;
  typename Ranking<T, M>::Memory ranking;
};

struct WalkResult {
  int moves;
  int cost;  // Of the best word, against the start, or kNoCost if there is none.
};

template <class T, int M>
class Walk {
  using L = Lanes<T>;

 public:
  GS_INLINE Walk(const Job& job, const T* llrs, WalkMemory<T, M>& memory)
      : job_(job), llrs_(llrs), memory_(memory), visited_(reinterpret_cast<u64*>(job.scratch), job.visited_slots) {}

  // Walks from `best` and leaves the best word there. Gives up after `patience` moves in a row that don't beat it.
  // With `only_passing`, the best is a later word that passes the CRC, and patience counts once there is one.
  GS_INLINE WalkResult run(Word<M>& best, int patience, bool only_passing) {
    WalkResult result{0, only_passing ? kNoCost : 0};
    bool stops_at_crc = !job_.chooses_by_crc;
    if (stops_at_crc && passes_crc(job_, best, memory_.candidate)) return result;
    memory_.current.copy(best);
    visited_.add(best.fingerprint());
    int cost = 0, extra_rounds = job_.extra_rounds, last_gain = 0;
    while (result.moves < job_.iterations && result.moves - last_gain < patience && !is_cancelled(job_)) {
      if (!find_step(extra_rounds)) break;
      memory_.current.copy(memory_.next);
      visited_.add(step_fingerprint_);
      ++result.moves, cost += step_cost_;
      if (result.cost == kNoCost) last_gain = result.moves;
      if (cost < result.cost && (!only_passing || passes_crc(job_, memory_.current, memory_.candidate))) {
        result.cost = cost, last_gain = result.moves;
        best.copy(memory_.current);
        if (stops_at_crc && passes_crc(job_, best, memory_.candidate)) break;
      }
    }
    return result;
  }

 private:
  // NextStepGreedy: leaves the move in `next`, `step_cost_` and `step_fingerprint_`, if there is one.
  GS_INLINE bool find_step(int& extra_rounds) {
    const RowBits<T>* current = L::row_bits(memory_.current.limbs);
    hadamard<T, M>([&](int i) { return L::negate_where(current[i], L::load(llrs_, i)); }, memory_.spectrum);
    int total = L::at(memory_.spectrum, 0);
    Ranking<T, M> ranking(memory_.spectrum, memory_.ranking);
    step_cost_ = kNoCost;
    // The sequential step settles for the first new word that costs less than `enough`.
    int enough = job_.sequential ? 0 : -kNoCost, wanted = job_.breadth;
    GS_ROLLED
    for (int extra = 0; extra < 2; ++extra) {
      ranking.request(wanted);
      for (; wanted > 0 && step_cost_ >= enough; wanted -= kInterleaved)
        try_children(ranking, smaller(wanted, int(kInterleaved)), total, enough);
      if (step_cost_ != kNoCost) return true;
      if (extra || extra_rounds-- <= 0 || !job_.extra_breadth) break;
      enough = job_.sequential ? kNoCost : -kNoCost, wanted = job_.extra_breadth;
    }
    return false;
  }

  GS_INLINE void try_children(Ranking<T, M>& ranking, int count, int total, int enough) {
    Descents descents;
    descents.count = count;
    const i32* children = ranking.take(count);
    GS_SIMD
    for (int d = 0; d < kInterleaved; ++d) {
      int key = children[d];
      descents.choice[M - 1][d] = child_of_key(key);
      descents.cost[d] = depth_ ? (total - gain_of_key(key)) >> 1 : total;
    }
    if constexpr (M > 1) {
      if (depth_ > 1) descend<T, M>(depth_ - 1, memory_.spectrum, 0, memory_.descents, kDescentRoom<M>, descents);
    }
    // Leaves are spelled out in the order in which they would win, so the first new one ends the search.
    int keys[kInterleaved], order[kInterleaved];
    GS_SIMD
    for (int d = 0; d < kInterleaved; ++d) {
      int cost = descents.cost[d], priority = cost < enough ? 2 * kBudget<T> : -cost;
      keys[d] = ((d < count) & (cost < step_cost_)) ? priority * kInterleaved + (kInterleaved - 1 - d) : kNoKey;
    }
    sort_few<kInterleaved>(keys, kInterleaved, order);
    GS_ROLLED
    for (int i = 0; i < kInterleaved; ++i) {
      if (order[i] == kNoKey) return;
      int d = ~order[i] & (kInterleaved - 1);
      flip_leaf(descents, d);
      u64 fingerprint = memory_.candidate.fingerprint();
      if (visited_.contains(fingerprint)) continue;
      step_cost_ = descents.cost[d], step_fingerprint_ = fingerprint;
      return memory_.next.copy(memory_.candidate);
    }
  }

  // candidate = current, flipped where all the hyperplanes of descent d meet.
  GS_INLINE void flip_leaf(const Descents& descents, int d) {
    Word<M>& word = memory_.candidate;
    word.clear();
    u32 free_bits = low_bits(M);
    GS_UNROLL
    for (int level = 0; level < M; ++level) {
      if (level == depth_) break;
      u32 choice = descents.choice[M - 1 - level][d], u = level ? deposit<M>(choice >> 1, free_bits) : choice >> 1;
      free_bits ^= 1u << highest_one(u);
      word.set_off_hyperplane(u, choice & 1);
    }
    word.fill([&](int i) { return memory_.current.limbs[i] ^ ~word.limbs[i]; });
    keep_in_memory(word);
  }

  const Job& job_;
  const T* llrs_;
  WalkMemory<T, M>& memory_;
  Visited visited_;
  int depth_ = job_.r;
  int step_cost_ = 0;
  u64 step_fingerprint_ = 0;
};

template <class T, int M>
GS_FUNCTION WalkResult walk(const Job& job, const T* llrs, WalkMemory<T, M>& memory, Word<M>& best, int patience,
                            bool only_passing = false) {
  return Walk<T, M>(job, llrs, memory).run(best, patience, only_passing);
}

}  // namespace
}  // namespace gsdec
