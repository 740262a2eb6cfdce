// One thread's share of a job. CMake compiles this file once for each instruction set, named by GS_ISA.
#include "../common/frame.h"
#include "baselines.h"

namespace gsdec {
namespace {

// Calls `process(index)` on the frames that this thread wins from the queue.
template <class Function>
GS_INLINE void drain_queue(const Job& job, Function process) {
  // Several at a time, so that fast frames don't fight over the counter, but few beside the job's size.
  u64 frames = job.frames, batch = smaller(frames / 1024 + 1, u64(16));
  for (u64 first; (first = __atomic_fetch_add(job.queue, batch, __ATOMIC_RELAXED)) < frames;)
    for (u64 index = first; index < smaller(first + batch, frames); ++index) {
      if (is_cancelled(job)) return;
      process(index);
    }
}

template <int M>
bool bytes_pass_crc(const Job& job, const u8* bytes) {
  Word<M> word, spare;
  word.read_bytes(bytes);
  return passes_crc(job, word, spare);
}

template <class T, int M>
GS_FUNCTION bool work(const Job& job, Baseline& baseline) {
  Buffer<FrameMemory<T, M, true>> buffer(1);
  if (!buffer.values) return false;
  auto& memory = *buffer.values;
  drain_queue(job, [&](i64 index) {
    process_frame(job, index, memory, [&] {
      if (!baseline.is_used()) return decode_integers(job, memory);
      memory.decoded.read_bytes(baseline.decode(index, memory.llrs, bytes_pass_crc<M>));
      return 0;
    });
  });
  return true;
}

template <class T, int M, int Last>
bool dispatch(const Job& job, Baseline& baseline) {
  if constexpr (M > Last) return false;
  else return job.m == M ? work<T, M>(job, baseline) : dispatch<T, M + 1, Last>(job, baseline);
}

}  // namespace

bool GS_ISA(const Job& job) {
  Baseline baseline(job);
  if (!baseline.has_memory()) return false;
  return job.wide ? dispatch<i32, 10, 12>(job, baseline) : dispatch<i16, 1, 11>(job, baseline);
}

}  // namespace gsdec
