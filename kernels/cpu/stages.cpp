// One thread's share of a job, with the stages that work on any length: drawing frames, running a decoder of float
// LLRs, and following chains. The build compiles this file once for each instruction set.
#include <utility>

#include GS_LANES

// The common code needs the lanes, so it comes after them.
#include "../common/chains.h"
#include "../common/drawing.h"
#include "../common/metrics.h"
#include "float_decoder.h"

namespace gsdec {
namespace {

bool bytes_pass_crc(const Job& job, const u8* word) {
  int n = int(job.length);
  for (int check = 0; check < job.crc_bits; ++check) {
    const u8* row = job.word_checks + check * n;
    if (sum_of<u8>(n, [&](int x) { return u8(row[x] & word[x]); }) & 1) return false;
  }
  return job.crc_bits;
}

// Returns the sum of (1 - 2c) llr, in the order that gsdec_gpu/frames/metrics.py defines.
double correlate_bytes(const double* llrs, const u8* word, int n) {
  double sums[32] = {};
  for (int first = 0; first < n; first += 32)
    each(smaller(n - first, 32), [&](int j) { sums[j] += flipped(llrs[first + j], u32(word[first + j]) << 31); });
  for (int half = 16; half > 0; half /= 2) each(half, [&](int j) { sums[j] += sums[half + j]; });
  return sums[0];
}

bool decode_floats(const Job& job) {
  const FloatDecoder& decoder = *static_cast<const FloatDecoder*>(job.float_decoder);
  int n = int(job.length);
  Buffer<double> exact(n);
  Buffer<float> clipped(n);
  void* object = exact.values && clipped.values ? decoder.create(job) : nullptr;
  if (!object) return false;
  // A thread takes several frames at a time, so that threads seldom contend for the queue.
  i64 most = smaller(job.frames / 1024 + 1, i64(16));
  for (i64 first; (first = take(job.queue, most)) < job.frames && !is_cancelled(job);) {
    for (i64 index = first; index < smaller(first + most, job.frames) && !is_cancelled(job); ++index) {
      auto read = [&](auto llrs) { each(n, [&](int x) { exact.values[x] = llrs[index * n + x]; }); };
      job.llr_bytes == 8 ? read(static_cast<const double*>(job.llrs)) : read(static_cast<const float*>(job.llrs));
      double largest = kLargestLlr;
      each(n, [&](int x) { clipped.values[x] = float(larger(smaller(exact.values[x], largest), -largest)); });
      u8* word = job.words + index * n;
      decoder.decode(object, exact.values, clipped.values, word, bytes_pass_crc);
      job.moves[index] = 0;
      job.metrics[index] = correlate_bytes(exact.values, word, n);
      for (int i = 0; i < kCounters; ++i) job.work[index * kCounters + i] = std::exchange(job.float_work[i], 0);
    }
  }
  decoder.destroy(object);
  return true;
}

bool follow_chains(Job job) {
  Buffer<float> terms(job.length);
  bool has_memory = terms.values;
  i64 share = job.pool_frames ? job.pool_frames : (job.frames - 1) / (4 * job.workers) + 1;
  for (i64 first; has_memory && (first = take(job.queue, share)) < job.frames;) {
    ChainGroup(job, int(first), int(smaller(share, job.frames - first)), terms.values).follow([&](int filled) {
      // The decoder gets a queue of its own, which holds only this group's slots.
      u64 next = first;
      Job slots = job;
      slots.queue = &next, slots.frames = first + filled, slots.workers = 1;
      has_memory &= call(job.integer_decoder, slots);
    });
  }
  return has_memory;
}

}  // namespace

GS_EXPORT bool GS_NAME(gsdec_stages_, GS_ISA)(const Job& job) {
  if (job.chain_rules) return follow_chains(job);
  if (job.float_decoder) return decode_floats(job);
  for (i64 index = 0; index < job.frames; ++index) draw_into_row(job, index);
  return true;
}

}  // namespace gsdec
