// One frame from end to end: read or draw it, decode it, write or judge the result.
#pragma once

#include "channel.h"
#include "ensemble.h"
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
  alignas(32 * sizeof(T)) T llrs[kPadded<M>];
  Word<M> decoded, sent, spare;
  // Each stage ends with a `fence` before the next takes the union over.
  union {
    WalkMemory<T, M> walk;
    alignas(64) u32 numbers[kPadded<M>];
    alignas(64) double sums[32];
  };
  EnsembleSlot<T, M, WithEnsemble> ensemble;
};

template <class T, int M, bool WithEnsemble>
GS_INLINE int decode_integers(const Job& job, FrameMemory<T, M, WithEnsemble>& memory) {
  if constexpr (WithEnsemble) {
    if (job.algorithm == kEnsemble)
      return decode_ensemble<T, M>(job, memory.llrs, memory.ensemble, memory.walk, memory.spare, memory.decoded,
                                   job.start);
  }
  if (!job.start) decode_recursively(job.r, memory.llrs, memory.walk.spectrum, memory.decoded);
  return job.iterations ? walk(job, memory.llrs, memory.walk, memory.decoded, kNoCost).moves : 0;
}

// Calls `use(llrs)` with a frame of the caller's floats.
template <class Function>
GS_INLINE void with_floats(const Job& job, i64 offset, Function use) {
  if (job.llr_bytes == 4) use(static_cast<const float*>(job.llrs) + offset);
  else use(static_cast<const double*>(job.llrs) + offset);
}

// `decode()` turns `memory.llrs` into `memory.decoded` and returns the number of moves.
template <class T, int M, bool WithEnsemble, class Decode>
GS_INLINE void process_frame(const Job& job, i64 index, FrameMemory<T, M, WithEnsemble>& memory, Decode decode) {
  i64 offset = index << M;
  if (job.outcomes) {
    draw_frame(job, job.first_frame + index, memory.numbers, memory.sent, memory.llrs);
  } else {
    i32* levels = reinterpret_cast<i32*>(memory.numbers);
    with_floats(job, offset, [&](auto llrs) { quantise(llrs, job.r, 1 << M, levels, memory.llrs); });
    if (job.start) memory.decoded.read_bytes(job.start + offset);
  }
  fence();
  int moves = decode();
  fence();
  if (job.outcomes) {
    Outcome outcome = judge(job, memory.llrs, memory.decoded, memory.sent, memory.spare, moves);
    once([&] { job.outcomes[index] = outcome; });
  } else {
    memory.decoded.write_bytes(job.words + offset);
    with_floats(job, offset, [&](auto llrs) {
      double metric = correlate(llrs, 1 << M, job.words + offset, memory.sums);
      once([&] { job.moves[index] = moves, job.metrics[index] = metric; });
    });
  }
  fence();
}

}  // namespace
}  // namespace gsdec
