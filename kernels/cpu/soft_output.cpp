// The C interface for soft output and for lists of candidates. It is compiled for the baseline processor alone, so
// every processor sums alike.
#include "competitors.h"
#include "export.h"
#include "runners_up.h"
#include "trellis.h"

using namespace gsdec;

// Writes each frame's a-posteriori LLRs and its word's probability. The arrays have one row for each frame. With
// `is_exact`, `syndromes` holds all `redundancy` checks, and otherwise only the CRC's.
GS_EXPORT void gsdec_soft_output(int r, int m, int redundancy, int is_exact, const u64* syndromes, int frames,
                                 const double* llrs, const u8* words, double* posterior, double* confidence) {
  auto weigh_all = [&](auto method) {
    for (i64 frame = 0; frame < frames; ++frame)
      confidence[frame] = method.weigh(llrs + (frame << m), words + (frame << m), posterior + (frame << m));
  };
  if (is_exact)
    weigh_all(Trellis(1 << m, redundancy, syndromes));
  else
    weigh_all(Competitors(r, m, redundancy, syndromes));
}

// Writes up to `size` candidates for each frame to `lists`, and their number to `counts`. The arrays have one row for
// each frame. `syndromes` holds the CRC's checks.
GS_EXPORT void gsdec_list_candidates(int r, int m, int size, const u64* syndromes, int frames, const double* llrs,
                                     const u8* words, u8* lists, i32* counts) {
  RunnersUp runners_up(r, m, syndromes, size);
  for (i64 frame = 0; frame < frames; ++frame)
    counts[frame] = runners_up.write(llrs + (frame << m), words + (frame << m), lists + (frame * size << m));
}
