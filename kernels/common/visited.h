// The set of words that a walk has visited, as fingerprints in an open-addressed table.
#pragma once

#include "spectrum.h"

namespace gsdec {
namespace {

// A move to a word that is not in the set.
struct Step {
  int cost;
  u64 fingerprint;
  // The descent that found the word, counted within its group of descents.
  int descent;
};

// The table starts small and grows, so that a short walk pays nothing for a large N.
class Visited {
 public:
  // `memory` holds `capacity` slots, then capacity / 2 entries of history. A walk adds at most capacity / 2 words.
  GS_INLINE Visited(u64* memory, i64 capacity) : slots_(memory), history_(memory + capacity), capacity_(capacity) {
    resize(kFirstSize);
  }

  GS_INLINE bool contains(u64 fingerprint) const { return slots_[slot_of(fingerprint)] != 0; }

  GS_INLINE void add(u64 fingerprint) {
    once([&] { history_[count_] = slots_[slot_of(fingerprint)] = fingerprint; });
    if (++count_ > size_ / 4 && size_ < capacity_) resize(smaller(4 * size_, capacity_));
  }

 private:
  static constexpr u32 kFirstSize = 256;

  GS_INLINE u32 slot_of(u64 fingerprint) const {
    u32 slot = u32(fingerprint >> 16) & (size_ - 1);
    while (slots_[slot] && slots_[slot] != fingerprint) slot = (slot + 1) & (size_ - 1);
    return slot;
  }

  GS_FUNCTION void resize(u32 size) {
    size_ = size;
    each(size, [slots = slots_](int i) { slots[i] = 0; });
    once([&] {
      GS_ROLLED
      for (u32 i = 0; i < count_; ++i) slots_[slot_of(history_[i])] = history_[i];
    });
  }

  u64 *slots_, *history_;
  u32 capacity_, size_ = 0, count_ = 0;
};

}  // namespace
}  // namespace gsdec
