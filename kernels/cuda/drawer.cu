// The kernel that only draws frames, for a simulation in stages. A block is one warp, which draws one frame at a time.
#include "warp.cuh"

// The common code needs the lanes, so it comes after them.
#include "../common/drawing.h"

extern "C" __global__ void __launch_bounds__(32) gsdec_work(gsdec::Job job) {
  using namespace gsdec;
  static_assert(sizeof(Job) == GS_JOB_BYTES, "the compiled library is of another version");
  job.scratch += i64(blockIdx.x) * job.scratch_bytes;
  for (i64 index = blockIdx.x; index < job.frames; index += job.workers) draw_into_row(job, index);
}
