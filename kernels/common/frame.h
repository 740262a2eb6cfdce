// The path of a frame through a worker: reading or drawing it, decoding it, and writing or judging the result.
#pragma once

#include "channel.h"
#include "clipping.h"
#include "ensemble.h"
#include "pool.h"
#include "recursive.h"
#include "walk.h"

namespace gsdec {
namespace {

// A target with `kHasShortCuts` defines these two functions. See cpu/even_frame.h.
template <class T, int M>
bool scale_even_frame(const Job& job, const float* llrs, i32* room, T* integers);
template <int M>
double correlate_singles(const float* llrs, const u32* limbs);

template <class T, int M, bool WithEnsemble>
struct EnsembleSlot {};

template <class T, int M>
struct EnsembleSlot<T, M, true> : EnsembleMemory<T, M> {};

// A worker's small, frequently used memory, which on a GPU is shared memory. It starts as zeros, because the lanes that
// short frames leave unused must hold small numbers.
template <class T, int M, bool WithEnsemble>
struct FrameMemory {
  struct Search {
    WalkMemory<T, M> walk;
    EnsembleSlot<T, M, WithEnsemble> ensemble;
  };

  alignas(32 * sizeof(T)) T llrs[kPadded<M>];
  Word<M> decoded, sent;
  // The number of attempts made at a float frame, and the clipping level of the current attempt.
  int attempts;
  i32 clip;
  Work work;
  // Each stage ends with a `fence` before the next stage reuses the union's memory.
  union {
    Search search;
    alignas(64) u32 numbers[kNumbersInScratch<M> ? 1 : kPadded<M>];
    alignas(64) double sums[32];
  };
};

// The best attempt so far at an uneven frame. Few frames need a second attempt, so this lies in the scratch.
template <int M>
struct KeptAttempt {
  Word<M> word;
  double loss;
  int moves;
};

GS_INLINE bool has_floats(const Job& job) { return !job.outcomes || job.llr_values; }

// Returns whether the frame in `memory.llrs` is one on which the graph search caps its steering at `uneven_cap_rank`.
template <class T, int M, bool WithEnsemble>
GS_INLINE bool is_uneven(const Job& job, const FrameMemory<T, M, WithEnsemble>& memory) {
  if (!job.weak_positions || !has_floats(job)) return false;
  i32 clip = uniform(memory.clip);
  return (clip && clip != kLargestLevel) || has_long_tail<T, M>(memory.llrs, int(job.tail_share));
}

template <class T, int M, bool WithEnsemble>
GS_INLINE int decode_integers(const Job& job, bool is_ensemble, FrameMemory<T, M, WithEnsemble>& memory, Tally pooled) {
  memory.work.add(kAttempts, 1);
  if (!is_ensemble && !job.start) memory.work.add(kConstituentsRun, is_tabulated(job) ? job.constituents : 1);
  if constexpr (WithEnsemble) {
    if (is_ensemble)
      return decode_ensemble<T, M>(job, memory.llrs, memory.search.ensemble, memory.search.walk, memory.work,
                                   memory.decoded, pooled);
    // The pool's first constituent has the identity, so its word is the recursive decoder's. Only AE-SC runs more.
    if (pooled.votes && !job.start) {
      memory.decoded.copy(memory.search.ensemble.word);
      return 0;
    }
  }
  if (!job.start) decode_without_rounds(job, memory.llrs, memory.search.walk.spectrum, memory.decoded);
  if (!job.iterations) return 0;
  int cap = cap_at<T, M>(is_uneven(job, memory) ? job.uneven_cap_rank : job.cap_rank, memory.llrs);
  WalkRules rules{cap, kNoCost, false, int(job.extra_rounds)};
  return walk(job, memory.llrs, memory.search.walk, memory.work, memory.decoded, rules).moves;
}

GS_INLINE float* drawn_floats(const Job& job, i64 index, int m) {
  return reinterpret_cast<float*>(job.scratch + job.drawn_offset) + ((index & job.row_mask) << m);
}

// Calls `use` on a frame's float LLRs, which are the caller's or were drawn, and returns its result.
template <class Function>
GS_INLINE auto with_floats(const Job& job, i64 index, int m, Function use) {
  if (job.llr_bytes == 8) return use(static_cast<const double*>(job.llrs) + (index << m));
  return use(job.outcomes ? drawn_floats(job, index, m) : static_cast<const float*>(job.llrs) + (index << m));
}

template <class T, int M, bool WithEnsemble>
GS_INLINE u32* numbers_of(const Job& job, FrameMemory<T, M, WithEnsemble>& memory) {
  return kNumbersInScratch<M> ? reinterpret_cast<u32*>(job.scratch) : memory.numbers;
}

GS_INLINE FrameShape shape_of(const Job& job, int m) { return {int(job.r), 1 << m, int(job.weak_positions)}; }

template <class T, int M, bool WithEnsemble>
GS_INLINE double discrepancy_of(const Job& job, i64 index, FrameMemory<T, M, WithEnsemble>& memory,
                                const Word<M>& word) {
  return with_floats(job, index, M, [&](auto llrs) { return discrepancy(llrs, 1 << M, word.limbs, memory.sums); });
}

// Reads or draws a frame into `memory.llrs` as integers, and returns its clipping level.
template <class T, int M, bool WithEnsemble>
GS_INLINE i32 load_frame(const Job& job, i64 index, FrameMemory<T, M, WithEnsemble>& memory) {
  u32* numbers = numbers_of(job, memory);
  i32 clip = 0;
  if (job.outcomes) draw_frame(job, job.first_frame + index, numbers, memory.sent, memory.llrs);
  if (job.llr_values) look_up_llrs(job.llr_values, memory.llrs, 1 << M, drawn_floats(job, index, M));
  if (has_floats(job)) {
    clip = with_floats(job, index, M, [&](auto llrs) {
      if constexpr (kHasShortCuts && sizeof(*llrs) == 4 && M >= 5) {
        if (scale_even_frame<T, M>(job, llrs, reinterpret_cast<i32*>(numbers), memory.llrs)) return 0;
      }
      return first_attempt(llrs, shape_of(job, M), reinterpret_cast<i32*>(numbers), memory.llrs);
    });
  }
  fence();
  return clip;
}

// Leaves the best attempt so far in `memory.decoded` and `moves`. Returns whether another attempt is needed, whose
// integers are then in `memory.llrs`.
template <class T, int M, bool WithEnsemble>
GS_INLINE bool needs_another_attempt(const Job& job, i64 index, FrameMemory<T, M, WithEnsemble>& memory, int& moves) {
  fence();
  i32 clip = uniform(memory.clip);
  if (!clip) return false;
  auto is_allowed = [&](const Word<M>& word) {
    return !job.chooses_by_crc || passes_crc(job, word, memory.search.walk.next);
  };
  static_assert(sizeof(KeptAttempt<M>) <= GS_RECORD_BYTES(1, 1 << M), "scratch.h underestimates an attempt");
  auto& kept = *reinterpret_cast<KeptAttempt<M>*>(job.scratch + job.kept_offset);
  int earlier = uniform(memory.attempts);
  double loss = discrepancy_of(job, index, memory, memory.decoded);
  fence();
  bool allowed = is_allowed(memory.decoded);
  bool was_allowed = earlier && is_allowed(kept.word);
  if (!earlier || uniform(allowed == was_allowed ? loss < kept.loss : allowed)) {
    kept.word.copy(memory.decoded);
  } else {
    loss = kept.loss;
    moves = uniform(kept.moves);
    allowed = was_allowed;
  }
  fence();
  i32* levels = reinterpret_cast<i32*>(numbers_of(job, memory));
  int headroom = bold_headroom(earlier + 1, job.iterations > 0);
  auto prepare = [&](auto llrs) {
    return next_attempt(llrs, shape_of(job, M), clip, memory.decoded.limbs, loss, allowed, headroom, levels,
                        memory.llrs);
  };
  clip = headroom ? uniform(with_floats(job, index, M, prepare)) : 0;
  memory.decoded.copy(kept.word);
  once([&] {
    kept.loss = loss;
    kept.moves = moves;
    memory.attempts = clip ? earlier + 1 : 0;
    memory.clip = clip;
  });
  fence();
  return clip;
}

// Returns a positive number if the decoded word correlates better than the sent word, and 0 in a tie.
template <class T, int M, bool WithEnsemble>
GS_INLINE int advantage_of_decoded(const Job& job, i64 index, FrameMemory<T, M, WithEnsemble>& memory) {
  if (!job.llr_values) {
    return sum_of(1 << M,
                  [&](int i) { return (i32(memory.sent.bit(i)) - i32(memory.decoded.bit(i))) * memory.llrs[i]; });
  }
  double loss = discrepancy_of(job, index, memory, memory.decoded);
  double sent_loss = discrepancy_of(job, index, memory, memory.sent);
  fence();
  return uniform((sent_loss > loss) - (sent_loss < loss));
}

template <class T, int M, bool WithEnsemble>
GS_INLINE void finish_frame(const Job& job, i64 index, FrameMemory<T, M, WithEnsemble>& memory, int moves) {
  fence();
  if (job.outcomes) {
    Outcome outcome{u32(moves), 0, kCorrect, false};
    if (!memory.decoded.equals(memory.sent)) {
      int advantage = advantage_of_decoded(job, index, memory);
      outcome = judge(job, advantage, memory.decoded, memory.sent, memory.search.walk.next, moves);
    }
    once([&] { job.outcomes[index] = outcome; });
  } else {
    memory.decoded.write_bytes(job.words + (index << M));
    double metric = with_floats(job, index, M, [&](auto llrs) {
      if constexpr (kHasShortCuts && sizeof(*llrs) == 4 && M >= 5)
        return correlate_singles<M>(llrs, memory.decoded.limbs);
      return correlate(llrs, 1 << M, memory.decoded.limbs, memory.sums);
    });
    once([&] {
      job.moves[index] = moves;
      job.metrics[index] = metric;
    });
  }
  memory.work.write_out(job, index);
  fence();
}

// Processes `count` frames from number `first` on. `decode(index, pooled)` must decode `memory.llrs` into
// `memory.decoded` and return the number of moves.
template <class T, int M, bool WithEnsemble, class Decode>
GS_INLINE void process_frames(const Job& job, i64 first, int count, FrameMemory<T, M, WithEnsemble>& memory,
                              Decode decode) {
  auto load_alone = [&](int i) GS_ALWAYS {
    i32 clip = load_frame(job, first + i, memory);
    once([&] { memory.clip = clip; });
    return Tally{};
  };
  auto process_each = [&](auto load) GS_ALWAYS {
    for (int i = 0; i < count && !is_cancelled(job); ++i) {
      Tally pooled = load(i);
      int moves;
      do {
        if (job.start) memory.decoded.read_bytes(job.start + ((first + i) << M));
        moves = decode(first + i, pooled);
        pooled = {};
      } while (needs_another_attempt(job, first + i, memory, moves));
      finish_frame(job, first + i, memory, moves);
    }
  };
  if constexpr (WithEnsemble && M >= 5 && !kDecodesAcross) {
    Pool<T, M> pool(job, memory.search.ensemble.scores, memory.llrs);
    bool is_pooled = job.pool_frames && count >= pool.kFewest;
    if (is_pooled) {
      GS_ROLLED
      for (int i = 0; i < count; ++i) {
        i32 clip = load_frame(job, first + i, memory);
        pool.keep(i, memory.llrs, memory.sent, clip);
      }
      pool.run(count);
    }
    process_each([&](int i) GS_ALWAYS {
      if (!is_pooled) return load_alone(i);
      return pool.recall(i, memory.llrs, memory.sent, memory.search.ensemble.word, memory.clip);
    });
  } else {
    process_each(load_alone);
  }
}

// Takes frames from the shared queue and calls `process(first, count)`, until the queue is empty. A worker takes up to
// `most` frames at a time, and fewer towards the end, so that all workers finish together. In a large job it still
// takes enough to fill the lanes of its pool.
template <class T, class Process>
GS_INLINE void drain_queue(const Job& job, int most, Process process) {
  while (!is_cancelled(job)) {
    int wanted = 1;
    if (most > 1) {
      int left = int(smaller(larger(job.frames - peek(job.queue), i64(1)), i64(1) << 30));
      int least = larger(smaller(int(job.pool_frames) / 4, int(Lanes<T>::kWidth)), int(job.fewest_taken));
      wanted = smaller(larger((left - 1) / int(2 * job.workers - 1) + 1, least), most);
    }
    i64 first = take(job.queue, wanted);
    if (first >= job.frames) return;
    process(first, int(smaller(i64(wanted), job.frames - first)));
  }
}

}  // namespace
}  // namespace gsdec
