// Drawing frames of any code into memory, for a simulation in stages. gsdec_gpu/frames/drawing.py defines the frames.
#pragma once

#include "channel.h"
#include "modem.h"
#include "scratch.h"

namespace gsdec {
namespace {

// Draws a random codeword as packed limbs. `bits` is working memory for the frame's random message bits.
GS_INLINE void draw_from_generator(const Job& job, u64 frame, u32* GS_RESTRICT_ON_CPU bits,
                                   u32* GS_RESTRICT_ON_CPU limbs) {
  int stride = (int(job.length) + 255) / 256 * 8, rows = int(job.dimension);
  draw_numbers(job, frame, kMessageStream, (int(job.length) + 127) / 128, bits);
  auto mask_of = [&](int row) {
    int position = job.message_positions[row];
    return 0 - (bits[position >> 5] >> (position & 31) & 1);
  };
  sum_rows(job.generator, rows, stride, mask_of, limbs);
}

// Draws the frame in row `index` of the job's arrays: its codeword, with one byte for each bit, and its LLRs.
GS_FUNCTION void draw_into_row(const Job& job, i64 index) {
  int n = int(job.length), room = int(GS_DRAWING_ROOM(job));
  u64 frame = job.first_frame + index;
  u32 *numbers = reinterpret_cast<u32*>(job.scratch), *limbs = numbers + room;
  i32* noise = reinterpret_cast<i32*>(limbs + room);
  u8* GS_RESTRICT_ON_CPU word = job.words + index * n;
  float* GS_RESTRICT_ON_CPU llrs = job.drawn_llrs + index * n;
  if (!job.is_given) draw_from_generator(job, frame, numbers, limbs), unpack_bits(limbs, n, word);
  if (job.normal_count) {
    float* normals =
        job.normals ? job.normals + index * job.normal_count : reinterpret_cast<float*>(numbers + 6 * room);
    if (!job.is_given) draw_normals(job, frame, numbers, normals);
    if (job.carried) run_modem(job, word, normals, numbers, room, llrs);
    return;
  }
  draw_noise(job, frame, int(job.sent_length), int(job.budget), numbers, noise);
  if (const u16* sent_indices = job.sent_indices) {
    each(n, [&](int i) { numbers[i] = sent_indices[i] ? noise[sent_indices[i] - 1] : 0; });
    noise = reinterpret_cast<i32*>(numbers);
  }
  each(n, [&](int i) { noise[i] = word[i] ? -noise[i] : noise[i]; });
  if (job.llr_values)
    look_up_llrs(job.llr_values, noise, n, llrs);
  else
    each(n, [&](int i) { llrs[i] = float(noise[i]); });
}

}  // namespace
}  // namespace gsdec
