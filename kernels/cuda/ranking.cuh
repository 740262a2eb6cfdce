// The root's children in order of cost, on a warp: each thread holds the best child left in its column.
#pragma once

#include "../common/child_key.h"

namespace gsdec {
namespace {

template <class T, int M>
class Ranking {
 public:
  struct Memory {};

  GS_INLINE Ranking(const T* spectrum, Memory&) : spectrum_(spectrum) {
    sync();
    GS_ROW_LOOP
    for (int u = lane(); u < 1 << M; u += 32)
      if (u) column_best_ = larger(column_best_, cheaper_key(spectrum[u], u));
  }

  GS_INLINE void request(int) {}

  GS_INLINE const i32* take(int) {
    taken_ = warp_max(column_best_);
    // The whole warp finds the next best of the column that won.
    int column = child_of_key(taken_) >> 1 & 31, best = kNoKey;
    for (int u = 32 * lane() + column; u < 1 << M; u += 32 * 32) {
      int cheaper = cheaper_key(spectrum_[u], u), dearer = dearer_key(spectrum_[u], u);
      if (u) best = larger(best, cheaper < taken_ ? cheaper : dearer < taken_ ? dearer : kNoKey);
    }
    best = warp_max(best);
    if (lane() == column) column_best_ = best;
    return &taken_;
  }

 private:
  const T* spectrum_;
  i32 column_best_ = kNoKey, taken_ = 0;
};

}  // namespace
}  // namespace gsdec
