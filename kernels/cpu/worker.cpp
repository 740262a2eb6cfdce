// One thread's share of a job. CMake compiles this file once for each instruction set, named by GS_ISA.
// clang-format off
#include "../common/job.h"
#include "scalar.h"
#include "lanes_portable.h"
#include GS_LANES
#include "../common/rows.h"
#include "../common/words.h"
#include "../common/spectrum.h"
#include "../common/child_key.h"
#include "ranking.h"
#include "../common/recursive.h"
#include "../common/visited.h"
#include "../common/walk.h"
#include "../common/lane_recursive.h"
#include "../common/ensemble.h"
#include "../common/quantise.h"
#include "../common/channel.h"
#include "../common/frame.h"
// clang-format on

#include <cstdlib>

namespace gsdec {
namespace {

// Heap memory for one value, aligned for any row.
template <class Value>
struct Allocation {
  void* bytes = std::aligned_alloc(64, (sizeof(Value) + 63) / 64 * 64);
  ~Allocation() { std::free(bytes); }
};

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

template <class T, int M>
bool work(const Job& job) {
  using Memory = FrameMemory<T, M, true>;
  Allocation<Memory> allocation;
  if (!allocation.bytes) return false;
  Memory& memory = *static_cast<Memory*>(allocation.bytes);
  memory.prepare();
  drain_queue(job, [&](i64 index) { process_frame(job, index, memory, [&] { return decode_integers(job, memory); }); });
  return true;
}

template <class T, int M, int Last>
bool dispatch(const Job& job) {
  if constexpr (M > Last) return false;
  else return job.m == M ? work<T, M>(job) : dispatch<T, M + 1, Last>(job);
}

}  // namespace

bool GS_ISA(const Job& job) { return job.wide ? dispatch<i32, 10, 12>(job) : dispatch<i16, 1, 11>(job); }

}  // namespace gsdec
