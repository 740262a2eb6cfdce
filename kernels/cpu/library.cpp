// The shared library's C interface, which gsdec_gpu/backends/cpu.py calls through ctypes.
// It is compiled for the baseline processor.
#include <cstdlib>

#include "../common/job.h"

#define GS_EXPORT extern "C" __attribute__((visibility("default")))

namespace gsdec {
bool work_generic(const Job&);
bool work_avx2(const Job&);
bool work_avx512(const Job&);

enum InstructionSet { kGeneric, kAvx2, kAvx512 };
}  // namespace gsdec

using namespace gsdec;

GS_EXPORT int gsdec_job_bytes() { return sizeof(Job); }

// The widest instruction set that this build and this processor share.
GS_EXPORT int gsdec_widest_isa() {
#if defined(GS_X86)
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("bmi") || !__builtin_cpu_supports("bmi2"))
    return kGeneric;
  bool avx512 = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw") &&
                __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl");
  return avx512 ? kAvx512 : kAvx2;
#else
  return kGeneric;
#endif
}

static bool work(const Job& job, [[maybe_unused]] int isa) {
#if defined(GS_X86)
  if (isa == kAvx512) return work_avx512(job);
  if (isa == kAvx2) return work_avx2(job);
#endif
  return work_generic(job);
}

// Works on the job, with scratch of its own, until the queue is empty. Returns 0 if memory ran out.
GS_EXPORT int gsdec_work(const Job* shared, int isa) {
  Job job = *shared;
  job.scratch = static_cast<u8*>(std::aligned_alloc(64, job.scratch_bytes));
  bool had_memory = job.scratch && work(job, isa);
  std::free(job.scratch);
  return had_memory;
}
