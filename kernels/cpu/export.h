// How the kernels' parts export their functions. gsdec_gpu/backends/job/building.py lists the parts.
#pragma once

#include "../common/job.h"

#if defined(_WIN32)
#define GS_EXPORT extern "C" __declspec(dllexport)
#else
#define GS_EXPORT extern "C" __attribute__((visibility("default")))
#endif

// Each instruction set's symbols have their own names.
#define GS_JOIN(first, second) first##second
#define GS_NAME(prefix, isa) GS_JOIN(prefix, isa)

namespace gsdec {

// Calls a kernel, which does one thread's share of a job, and returns false if memory ran out.
static inline bool call(const void* kernel, const Job& job) {
  return reinterpret_cast<bool (*)(const Job&)>(const_cast<void*>(kernel))(job);
}

}  // namespace gsdec
