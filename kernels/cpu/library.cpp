// The interface by which gsdec_gpu/backends/job/library.py reaches the other parts. It is compiled for the baseline
// processor.
#include <cstdint>
#include <cstdlib>

#include "../common/scratch.h"
#include "export.h"

#if defined(__x86_64__)
#include <cpuid.h>
#endif

namespace gsdec {
namespace {

enum InstructionSet { kGeneric, kAvx2, kAvx512, kNeon };

#if defined(__x86_64__)
// Returns the bits of the vector instruction sets that the processor has, and whose registers the system saves.
int x86_sets() {
  auto has = [](unsigned bits, unsigned wanted) { return (bits & wanted) == wanted; };
  unsigned a, b, c, d, saved;
  if (!__get_cpuid(1, &a, &b, &c, &d) || !has(c, bit_OSXSAVE | bit_AVX | bit_POPCNT)) return 0;
  asm volatile("xgetbv" : "=a"(saved), "=d"(d) : "c"(0));
  if (!__get_cpuid(0x80000001, &a, &b, &c, &d) || !has(c, bit_LZCNT) || !has(saved, 0x06)) return 0;
  if (!__get_cpuid_count(7, 0, &a, &b, &c, &d) || !has(b, bit_AVX2 | bit_BMI | bit_BMI2)) return 0;
#if defined(GS_EMULATED_AVX512)
  return 1 << kAvx2 | 1 << kAvx512;
#else
  bool is_wide = has(saved, 0xE6) && has(b, bit_AVX512F | bit_AVX512BW | bit_AVX512DQ | bit_AVX512VL);
  return 1 << kAvx2 | is_wide << kAvx512;
#endif
}
#endif

}  // namespace
}  // namespace gsdec

using namespace gsdec;

// Returns the fields of `Job`, each as "type name;".
GS_EXPORT const char* gsdec_job_fields() {
#define GS_FIELD(type, name) #type " " #name ";"
  return ""
#include "../common/job_fields.inc"
      ;
#undef GS_FIELD
}

// Lays out a job's scratch memory. The cuda back end uses this too.
GS_EXPORT void gsdec_lay_out_scratch(Job* job) { lay_out_scratch(*job); }

// Returns a mask with a bit for each `InstructionSet` that this processor runs.
GS_EXPORT int gsdec_processor_sets() {
#if defined(__x86_64__)
  return 1 << kGeneric | x86_sets();
#elif defined(__aarch64__)
  return 1 << kGeneric | 1 << kNeon;
#else
  return 1 << kGeneric;
#endif
}

// Works on the job, with scratch of its own, until the queue is empty. Returns 0 if memory ran out.
GS_EXPORT int gsdec_work(const Job* shared) {
  Job job = *shared;
  i64 float_work[kCounters] = {};
  job.float_work = float_work;
  void* memory = std::malloc(job.scratch_bytes + 63);
  job.scratch = reinterpret_cast<u8*>((reinterpret_cast<std::uintptr_t>(memory) + 63) / 64 * 64);
  bool had_memory = memory && call(job.kernel, job);
  std::free(memory);
  return had_memory;
}
