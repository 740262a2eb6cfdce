// The greedy graph search: Algorithms 2 to 4 of the paper, with one FHT an iteration.
// A flat's cost is the sum over it of (1 - 2c) y: half of what flipping it takes from the correlation.
#pragma once

#include "child_key.h"
#include "polar_descent.h"
#include "steering.h"
#include "visited.h"
#include "words.h"
#include "work.h"

namespace gsdec {
namespace {

constexpr int kNoCost = 0x7FFFFFFF;

template <class T, int M>
struct WalkMemory {
  alignas(64) T spectrum[kPadded<M>];
  typename Subtrees<T, M>::Memory subtrees;
  Word<M> current, candidate, next;
  typename Ranking<T, M>::Memory ranking;
};

struct WalkRules {
  // The walk steers by the LLRs with their magnitudes limited to `cap`. The budget as a cap gives plain steering.
  int cap;
  // The walk gives up after this many moves in a row without a better word.
  int patience;
  // If set, only words that pass the CRC can be the best, and patience counts only once there is such a word. The start
  // must fail the CRC.
  bool only_passing;
  // How many steps may use the extra subtrees.
  int extra_rounds;
};

struct WalkResult {
  int moves;
  // The correlation of the best word, or -kNoCost if there is no such word.
  int correlation;
};

template <class T, int M>
class Walk {
  using L = Lanes<T>;
  static constexpr int kWays = Subtrees<T, M>::kWays;

 public:
  GS_INLINE Walk(const Job& job, const T* llrs, WalkMemory<T, M>& memory, Work& work, Word<M>& best, WalkRules rules)
      : job_(job),
        llrs_(llrs),
        memory_(memory),
        work_(work),
        best_(best),
        rules_(rules),
        visited_(reinterpret_cast<u64*>(job.scratch), job.visited_slots) {}

  // Walks from `best`, and leaves the best word seen there.
  GS_INLINE WalkResult run() {
    most_ = rules_.only_passing ? -kNoCost : correlation_of(best_, llrs_);
    bool stops_at_crc = !job_.chooses_by_crc;
    if (stops_at_crc && passes_crc(job_, best_, memory_.candidate)) return {0, most_};
    if (weighs_leaves()) excess_ = sum_above<T, M>(llrs_, rules_.cap);
    memory_.current.copy(best_);
    visited_.add(best_.fingerprint());
    int moves = 0, last_gain = 0;
    while (moves < job_.iterations && moves - last_gain < rules_.patience && !is_cancelled(job_)) {
      int before = most_;
      if (!find_step()) break;
      memory_.current.copy(memory_.next);
      visited_.add(step_.fingerprint);
      ++moves;
      if (most_ == -kNoCost) last_gain = moves;
      if (most_ == before) continue;
      last_gain = moves;
      if (stops_at_crc && passes_crc(job_, best_, memory_.candidate)) break;
    }
    work_.add(kMoves, moves);
    return {moves, most_};
  }

 private:
  // Returns whether a leaf other than the one that the walk moves to can become the best word.
  GS_INLINE bool weighs_leaves() const { return rules_.cap < kBudget<T> || rules_.only_passing; }

  // Finds the next move (NextStepGreedy), and leaves it in `memory_.next` and `step_`. Returns false if there is none.
  // The best word is updated from the leaves that the step reaches.
  GS_INLINE bool find_step() {
    Subtrees<T, M>::transform(memory_.current, llrs_, rules_.cap, memory_.spectrum);
    int total = L::at(memory_.spectrum, 0);
    if (is_tabulated(job_)) {
      int allowed = 1 << job_.child_bits[0];
      each((1 << M) - allowed, [&](int u) { memory_.spectrum[allowed + u] = 0; });
    }
    Ranking<T, M> ranking(memory_.spectrum, memory_.ranking);
    step_.cost = kNoCost;
    work_.add(kSteps, 1);
    // The sequential step settles for the first new word that costs less than `enough`.
    int enough = job_.sequential ? 0 : -kNoCost, wanted = job_.breadth;
    GS_ROLLED
    for (int extra = 0; extra < 2; ++extra) {
      ranking.request(wanted);
      for (; is_tabulated(job_) && wanted > 0 && step_.cost >= enough; --wanted) try_polar_descent(ranking, total);
      for (; !is_tabulated(job_) && wanted > 0 && step_.cost >= enough; wanted -= kWays) {
        int count = smaller(wanted, int(kWays));
        Subtrees<T, M> subtrees(job_, memory_.spectrum, memory_.subtrees, ranking, count, total);
        subtrees.improve(step_, memory_.current, visited_, enough, memory_.next);
        // The plain algorithm does not make the descents after the one that it settles for.
        if (step_.cost < enough) count = step_.descent + 1;
        work_.add(kDescents, count);
        if (weighs_leaves()) weigh_leaves(subtrees, count, total);
      }
      if (step_.cost != kNoCost) break;
      if (extra || rules_.extra_rounds-- <= 0 || !job_.extra_breadth) return false;
      enough = job_.sequential ? kNoCost : -kNoCost, wanted = job_.extra_breadth;
    }
    if (!weighs_leaves() && total - 2 * step_.cost > most_) {
      most_ = total - 2 * step_.cost;
      best_.copy(memory_.next);
    }
    return true;
  }

  // Makes the next descent in a polar code, and updates the step and the best word from its leaf.
  GS_INLINE void try_polar_descent(Ranking<T, M>& ranking, int total) {
    Word<M>& leaf = memory_.candidate;
    int cost = descend_within_code(job_, memory_.spectrum, Subtrees<T, M>::next_key(ranking), total,
                                   Subtrees<T, M>::room_in(memory_.subtrees), memory_.current, leaf);
    work_.add(kDescents, 1);
    if (cost < step_.cost) {
      u64 fingerprint = leaf.fingerprint();
      if (!uniform(visited_.contains(fingerprint))) {
        step_ = {cost, fingerprint, 0};
        memory_.next.copy(leaf);
      }
    }
    if (!weighs_leaves() || total - 2 * cost + excess_ <= most_) return;
    int correlation = correlation_of(leaf, llrs_);
    if (correlation <= most_) return;
    if (rules_.only_passing) {
      if (!passes_crc(job_, leaf, leaf)) return;
      // The test has left the transform of the leaf, which is its own inverse.
      leaf.transform();
    }
    most_ = correlation;
    best_.copy(leaf);
  }

  // Updates the best word from the first `count` leaves, by their true correlations. `total` is the current word's
  // correlation with the capped LLRs. A word's true correlation exceeds its capped one by `excess_` at most, and that
  // bound rules out most leaves without building their words.
  GS_INLINE void weigh_leaves(const Subtrees<T, M>& subtrees, int count, int total) {
    GS_ROLLED
    for (int descent = 0; descent < count; ++descent) {
      if (total - 2 * subtrees.cost(descent) + excess_ <= most_) continue;
      subtrees.write_word(descent, memory_.current, memory_.candidate);
      int correlation = correlation_of(memory_.candidate, llrs_);
      if (correlation <= most_) continue;
      if (rules_.only_passing && !passes_crc(job_, memory_.candidate, memory_.candidate)) continue;
      most_ = correlation;
      subtrees.write_word(descent, memory_.current, best_);
    }
  }

  const Job& job_;
  const T* llrs_;
  WalkMemory<T, M>& memory_;
  Work& work_;
  Word<M>& best_;
  WalkRules rules_;
  Visited visited_;
  Step step_{};
  // The best word's correlation, and the sum of the parts of the magnitudes that the cap cuts off.
  int most_ = 0, excess_ = 0;
};

template <class T, int M>
GS_FUNCTION WalkResult walk(const Job& job, const T* llrs, WalkMemory<T, M>& memory, Work& work, Word<M>& best,
                            WalkRules rules) {
  return Walk<T, M>(job, llrs, memory, work, best, rules).run();
}

}  // namespace
}  // namespace gsdec
