// One thread's share of a job of the integer decoders. This file is compiled as three parts, for three ranges of
// lengths.
#include "buffer.h"
#include "export.h"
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
  auto decode = [&](i64, Tally pooled) { return decode_integers(job, job.rounds > 0, memory, pooled); };
  drain_queue<T>(job, most, [&](i64 first, int count) GS_ALWAYS { process_frames(job, first, count, memory, decode); });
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

#if defined(GS_PART_SHORT)
GS_EXPORT bool GS_NAME(gsdec_short_, GS_ISA)(const Job& job) { return dispatch<i16, 1, 7>(job); }
#elif defined(GS_PART_MEDIUM)
GS_EXPORT bool GS_NAME(gsdec_medium_, GS_ISA)(const Job& job) { return dispatch<i16, 8, 9>(job); }
#else
GS_EXPORT bool GS_NAME(gsdec_long_, GS_ISA)(const Job& job) {
  return job.wide ? dispatch<i32, 10, 12>(job) : dispatch<i16, 10, 11>(job);
}
#endif

}  // namespace gsdec
