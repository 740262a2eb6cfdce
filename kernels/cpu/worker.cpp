// One thread's share of a job of the integer decoders. CMake compiles this file once for each instruction set.
#include "buffer.h"
#include "target.h"

namespace gsdec {
namespace {

template <class T, int M>
GS_FUNCTION bool work(const Job& job) {
  Buffer<FrameMemory<T, M, true>> buffer(1);
  if (!buffer.values) return false;
  auto& memory = *buffer.values;
  // A thread takes several frames at a time, so that threads seldom contend for the queue, but only a small part of the
  // job.
  int most = job.pool_frames ? job.pool_frames : smaller(job.frames / 1024 + 1, i64(16));
  drain_queue(job, most, memory,
              [&](i64, Tally pooled) { return decode_integers(job, job.rounds > 0, memory, pooled); });
  return true;
}

template <class T, int M, int Last>
bool dispatch(const Job& job) {
  if constexpr (M > Last) {
    return false;
  } else {
    return job.m == M ? work<T, M>(job) : dispatch<T, M + 1, Last>(job);
  }
}

}  // namespace

bool GS_NAME(work_in_stages_, GS_ISA)(const Job& job);

bool GS_NAME(work_, GS_ISA)(const Job& job) {
  if (job.drawn_llrs || job.float_decoder) return GS_NAME(work_in_stages_, GS_ISA)(job);
  return job.wide ? dispatch<i32, 10, 12>(job) : dispatch<i16, 1, 11>(job);
}

}  // namespace gsdec
