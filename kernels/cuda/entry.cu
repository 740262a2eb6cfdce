// The fused kernel: each warp takes frames from the queue and keeps them to the end. A block is one warp, so that
// shared addresses are constants and cost no registers.
// gsdec_gpu/backends/cuda/source.py pastes the headers in and defines GS_M, GS_LLR, GS_ENSEMBLE, GS_TABULATED,
// GS_ACROSS, GS_CHAINS, GS_WAYS, GS_HELD, GS_BLOCKS, GS_IN_SHARED, GS_MEMORY_BYTES and GS_JOB_BYTES.
#include "warp.cuh"

// The headers below need the lanes, so they come after them.
#include "across.cuh"
#include "lane_frames.cuh"
#include "subtrees.cuh"

// The common code needs all of the headers above.
#include "../common/chains.h"
#include "../common/frame.h"

// On sm_75, the shared memory holds only 12 warps at n = 512, and the ensemble's registers would spill with more.
constexpr int kBlocks = (GS_M == 9 || GS_ENSEMBLE) && __CUDA_ARCH__ < 800 && GS_BLOCKS > 12 ? 12 : GS_BLOCKS;

extern "C" __global__ void __launch_bounds__(32, kBlocks) gsdec_work(gsdec::Job job) {
  using namespace gsdec;
  using Memory = FrameMemory<GS_LLR, GS_M, GS_ENSEMBLE>;
  static_assert(sizeof(Job) == GS_JOB_BYTES, "the compiled library is of another version");
  static_assert(sizeof(Memory) <= GS_MEMORY_BYTES, "source.py underestimates a warp's memory");
  job.scratch += i64(blockIdx.x) * job.scratch_bytes;
#if GS_IN_SHARED
  __shared__ Memory memory;
#else
  Memory& memory = *reinterpret_cast<Memory*>(job.scratch + job.scratch_bytes - GS_MEMORY_BYTES);
#endif
  each(sizeof(Memory) / 4, [&](int i) { reinterpret_cast<u32*>(&memory)[i] = 0; });
  auto decode = [&](i64, Tally pooled) GS_ALWAYS {
    return decode_integers(job, GS_ENSEMBLE && (!GS_TABULATED || job.rounds), memory, pooled);
  };
  drain_queue<GS_LLR>(job, GS_ENSEMBLE ? larger(int(job.pool_frames), 1) : 1, [&](i64 first, int count) GS_ALWAYS {
#if GS_CHAINS
    ChainGroup group(job, int(first), count, reinterpret_cast<float*>(numbers_of(job, memory)));
    group.follow([&](int filled) GS_ALWAYS { process_frames(job, first, filled, memory, decode); });
#else
    process_frames(job, first, count, memory, decode);
#endif
  });
}
