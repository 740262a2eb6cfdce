// The counts of the work that a frame has taken, over all attempts at it. gsdec_gpu/algorithms/work.py defines them.
#pragma once

#include "rows.h"

namespace gsdec {
namespace {

struct Work {
  i64 counts[kCounters];

  GS_INLINE void add(Counter counter, i64 amount) { add_to(counts[counter], amount); }

  // Writes the counts to the job's row for this frame, and clears them for the next frame.
  GS_INLINE void write_out(const Job& job, i64 index) {
    i64* row = job.work + index * kCounters;
    each(kCounters, [&](int i) {
      row[i] = counts[i];
      counts[i] = 0;
    });
  }
};

}  // namespace
}  // namespace gsdec
