// Frames from end to end: read or draw them, decode them, write or judge the results.
#pragma once

#include "channel.h"
#include "ensemble.h"
#include "pool.h"
#include "quantise.h"
#include "recursive.h"
#include "walk.h"

namespace gsdec {
namespace {

template <class T, int M, bool WithEnsemble>
struct EnsembleSlot {};

template <class T, int M>
struct EnsembleSlot<T, M, true> : EnsembleMemory<T, M> {};

// What a worker needs close at hand: on a GPU it sits in shared memory.
// It starts as zeros, because the lanes that short frames leave unused must hold small numbers.
template <class T, int M, bool WithEnsemble>
struct FrameMemory {
  struct Search {
    WalkMemory<T, M> walk;
    EnsembleSlot<T, M, WithEnsemble> ensemble;
  };

  alignas(32 * sizeof(T)) T llrs[kPadded<M>];
  Word<M> decoded, sent;
  // Each stage ends with a `fence` before the next takes the union over.
  union {
    Search search;
    alignas(64) u32 numbers[kNumbersInScratch<M> ? 1 : kPadded<M>];
    alignas(64) double sums[32];
  };
};

template <class T, int M, bool WithEnsemble>
GS_INLINE int decode_integers(const Job& job, FrameMemory<T, M, WithEnsemble>& memory, Tally pooled) {
  if constexpr (WithEnsemble) {
    if (job.algorithm == kEnsemble)
      return decode_ensemble<T, M>(job, memory.llrs, memory.search.ensemble, memory.search.walk, memory.decoded,
                                   pooled);
  }
  if (!job.start) decode_recursively(job.r, memory.llrs, memory.search.walk.spectrum, memory.decoded);
  return job.iterations ? walk(job, memory.llrs, memory.search.walk, memory.decoded, kNoCost).moves : 0;
}

// Calls `use(llrs)` with a frame of the caller's floats.
template <class Function>
GS_INLINE void with_floats(const Job& job, i64 offset, Function use) {
  if (job.llr_bytes == 4) use(static_cast<const float*>(job.llrs) + offset);
  else use(static_cast<const double*>(job.llrs) + offset);
}

template <class T, int M, bool WithEnsemble>
GS_INLINE void load_frame(const Job& job, i64 index, FrameMemory<T, M, WithEnsemble>& memory) {
  u32* numbers = kNumbersInScratch<M> ? reinterpret_cast<u32*>(job.scratch) : memory.numbers;
  i32* levels = reinterpret_cast<i32*>(numbers);
  if (job.outcomes) draw_frame(job, job.first_frame + index, numbers, memory.sent, memory.llrs);
  else with_floats(job, index << M, [&](auto llrs) { quantise(llrs, job.r, 1 << M, levels, memory.llrs); });
  fence();
}

template <class T, int M, bool WithEnsemble>
GS_INLINE void finish_frame(const Job& job, i64 index, FrameMemory<T, M, WithEnsemble>& memory, int moves) {
  fence();
  if (job.outcomes) {
    Outcome outcome = judge(job, memory.llrs, memory.decoded, memory.sent, memory.search.walk.next, moves);
    once([&] { job.outcomes[index] = outcome; });
  } else {
    memory.decoded.write_bytes(job.words + (index << M));
    with_floats(job, index << M, [&](auto llrs) {
      double metric = correlate(llrs, 1 << M, memory.decoded.limbs, memory.sums);
      once([&] { job.moves[index] = moves, job.metrics[index] = metric; });
    });
  }
  fence();
}

// `decode(index, pooled)` turns `memory.llrs` into `memory.decoded` and returns the number of moves.
template <class T, int M, bool WithEnsemble, class Decode>
GS_INLINE void process_frames(const Job& job, i64 first, int count, FrameMemory<T, M, WithEnsemble>& memory,
                              Decode decode) {
  auto process_each = [&](auto load) GS_ALWAYS {
    for (int i = 0; i < count && !is_cancelled(job); ++i) {
      Tally pooled = load(i);
      if (job.start) memory.decoded.read_bytes(job.start + ((first + i) << M));
      finish_frame(job, first + i, memory, decode(first + i, pooled));
    }
  };
  if constexpr (WithEnsemble && M >= 5) {
    Pool<T, M> pool(job, memory.search.ensemble.scores);
    bool is_pooled = job.pool_frames && count >= pool.kFewest;
    if (is_pooled) {
      GS_ROLLED
      for (int i = 0; i < count; ++i) load_frame(job, first + i, memory), pool.keep(i, memory.llrs, memory.sent);
      pool.run(count);
    }
    process_each([&](int i) GS_ALWAYS {
      return is_pooled ? pool.recall(i, memory.llrs, memory.sent, memory.search.ensemble.word)
                       : (load_frame(job, first + i, memory), Tally{});
    });
  } else {
    process_each([&](int i) GS_ALWAYS { return load_frame(job, first + i, memory), Tally{}; });
  }
}

// Processes the frames that this worker wins from the queue. It takes up to `most` at a time, and fewer towards the
// end, so that all workers finish together. A large job keeps its pools' lanes full even then.
template <class T, int M, bool WithEnsemble, class Decode>
GS_INLINE void drain_queue(const Job& job, int most, FrameMemory<T, M, WithEnsemble>& memory, Decode decode) {
  while (!is_cancelled(job)) {
    int wanted = 1;
    if (most > 1) {
      int left = int(smaller(larger(job.frames - peek(job.queue), i64(1)), i64(1) << 30));
      int least = smaller(int(job.pool_frames) / 4, int(Lanes<T>::kWidth));
      wanted = smaller(larger((left - 1) / int(2 * job.workers - 1) + 1, least), most);
    }
    i64 first = take(job.queue, wanted);
    if (first >= job.frames) return;
    process_frames(job, first, int(smaller(i64(wanted), job.frames - first)), memory, decode);
  }
}

}  // namespace
}  // namespace gsdec
