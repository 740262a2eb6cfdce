// Heap memory for the CPU's kernels.
#pragma once

#include <cstdlib>

#include "../common/job.h"

namespace gsdec {
namespace {

// Zeroed heap memory, aligned for any row. `values` is null if there was none.
template <class Value>
struct Buffer {
  explicit Buffer(i64 count) : bytes(std::calloc(count * sizeof(Value) + 128, 1)) {}
  Buffer(const Buffer&) = delete;
  ~Buffer() { std::free(bytes); }

  void* bytes;
  Value* values = bytes ? reinterpret_cast<Value*>((reinterpret_cast<u64>(bytes) + 127) & ~127ull) : nullptr;
};

}  // namespace
}  // namespace gsdec
