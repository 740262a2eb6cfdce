// The layout of a worker's scratch memory. In order, it holds:
// - the walk's visited table. Between frames, a GPU borrows its start for n 32-bit numbers;
// - the ensemble's rows and words, and then its pool;
// - the best attempt so far at an uneven frame;
// - frames that were drawn as floats.
#pragma once

#include "job.h"

namespace gsdec {
namespace {

constexpr int kConstituents = 32;

// Each slot of the visited table takes 8 bytes, and the table's history has one 8-byte entry for every two slots.
constexpr int kBytesPerVisitedSlot = 12;

// This gap between the pool's frames keeps them from mapping to the same cache sets.
constexpr int kPoolGap = 32;

// This bounds the bytes of a struct that holds `words` packed words of length n and a few numbers.
#define GS_RECORD_BYTES(words, n) ((words) * ((n) > 256 ? (n) / 8 : 32) + 64)

// Returns the room, in 32-bit numbers, of each of the seven arrays that drawing.h keeps in the scratch. An array holds
// a codeword with its filler bits, or a frame's normal numbers.
#define GS_DRAWING_ROOM(job) \
  ((((job).length + 8 > (job).normal_count ? (job).length + 8 : (job).normal_count) + 255) / 256 * 256)

// Sets the job's fields that describe the scratch. Only the host calls this.
#if !defined(__CUDA_ARCH__)
inline void lay_out_scratch(Job& job) {
  constexpr i64 kMostPooled = 256;
  auto power_of_two_from = [](i64 least) { return least > 1 ? i64(2) << (63 - __builtin_clzll(least - 1)) : 1; };
  auto aligned = [](i64 bytes) { return (bytes + 127) / 128 * 128; };
  if (job.drawn_llrs) {
    job.scratch_bytes = aligned(GS_DRAWING_ROOM(job) * 7 * sizeof(u32));
    return;
  }
  int n = job.m > 5 ? 1 << job.m : 32;
  int llr_bytes = job.wide ? 4 : 2;

  // The longest walk leaves the table half empty.
  job.visited_slots = power_of_two_from(job.iterations < 128 ? 256 : 2 * job.iterations + 2);
  i64 bytes = kBytesPerVisitedSlot * job.visited_slots;

  // A pool's rows must fill whole blocks of 32.
  bool has_pool = (job.constituent_maps || (job.tree && (job.rounds || !job.iterations))) && !job.is_exact &&
                  job.m >= 5 && !job.decodes_across;
  i64 share = (job.frames + 2 * job.workers - 2) / (2 * job.workers - 1);
  if (share < job.fewest_taken) share = job.fewest_taken;
  job.pool_frames = has_pool * (share < kMostPooled ? share : kMostPooled);
  if (job.constituent_maps || job.tree) bytes += 2 * kConstituents * (n * llr_bytes + n / 8);
  if (job.tree) bytes += kConstituents * n * llr_bytes;
  bytes += job.pool_frames * (GS_RECORD_BYTES(2, n) + (n + kPoolGap) * llr_bytes + 2 * sizeof(u16));

  job.kept_offset = aligned(bytes > 4 * n ? bytes : 4 * n);
  job.drawn_offset = aligned(job.kept_offset + GS_RECORD_BYTES(1, n));
  job.row_mask = power_of_two_from(job.pool_frames) - 1;
  job.scratch_bytes = job.drawn_offset + (job.llr_values ? (job.row_mask + 1) * n * sizeof(float) : 0);
}
#endif

}  // namespace
}  // namespace gsdec
