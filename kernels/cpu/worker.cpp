// One thread's share of a job. CMake compiles this file once for each instruction set, named by GS_ISA.
#include "../common/frame.h"
#include "baselines.h"

namespace gsdec {
namespace {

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
  // Several at a time, so that fast frames don't fight over the counter, but few beside the job's size.
  int most = job.pool_frames ? job.pool_frames : smaller(job.frames / 1024 + 1, i64(16));
  drain_queue(job, most, memory, [&](i64 index, Tally pooled) {
    if (!baseline.is_used()) return decode_integers(job, memory, pooled);
    memory.decoded.read_bytes(baseline.decode(index, memory.llrs, bytes_pass_crc<M>));
    return 0;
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
