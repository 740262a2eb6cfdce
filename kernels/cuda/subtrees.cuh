// The descents of the search tree on a warp. They run side by side, each on its own group of lanes. cpu/subtrees.h
// describes the methods.
#pragma once

#include "../common/visited.h"
#include "fold.cuh"
#include "ranking.cuh"

namespace gsdec {
namespace {

// Returns the u of the child 2u + side that was taken at `level`, in the root's indices. That puts back the index bits
// which the levels above dropped, and which `uppers` remembers between calls.
GS_INLINE int direction_at_root(int choice, int level, int* uppers) {
  int u = choice >> 1;
  uppers[level] = -(1 << highest_one(u));
  GS_UNROLL
  for (int above = level - 1; above >= 0; --above) u += u & uppers[above];
  return u;
}

template <class T, int M>
class Subtrees {
 public:
  static constexpr int kWays = GS_WAYS;

  struct Memory {
    // The padding makes each group start on different banks of shared memory.
    alignas(8) T spectra[kWays][kPadded<M - 1> + 64 / kWays % 64];
  };

  static GS_INLINE void transform(const Word<M>& word, const T* llrs, int cap, T* spectrum) {
    if constexpr (sizeof(T) == 2 && M > 5) spectrum_by_pairs(word, llrs, cap, spectrum);
    else spectrum_by_rows(word, llrs, cap, spectrum);
  }

  static GS_INLINE int fold_prefix(const T* parent, int /* log */, int choice, T* child, int child_log) {
    int u = choice >> 1, upper = -(1 << highest_one(u)), sign = 1 - 2 * (choice & 1), best = 0;
    GS_ROLLED
    for (int first = 0; first < 1 << child_log; first += 32) {
      int i = smaller(first + lane(), (1 << child_log) - 1), v = i + (i & upper);
      sync();
      int entry = (parent[v] + sign * parent[v ^ u]) >> 1;
      sync();
      if (i == first + lane()) child[i] = T(entry);
      if (i) best = larger(best, magnitude(entry) * 4096 + 4095 - i);
    }
    sync();
    return ~warp_max(best) & 4095;
  }

  static GS_INLINE T* room_in(Memory& memory) { return memory.spectra[0]; }
  static GS_INLINE int next_key(Ranking<T, M>& ranking) { return ranking.take(); }

  GS_INLINE Subtrees(const Job& job, const T* spectrum, Memory& memory, Ranking<T, M>& ranking, int count, int total)
      : room_(memory.spectra[way()]), depth_(job.r), count_(count) {
    // Idle groups repeat the first descent.
    int key = ranking.take();
    GS_UNROLL
    for (int d = 1; d < kWays; ++d) {
      if (d == count) break;
      int next = ranking.take();
      key = d == way() ? next : key;
    }
    cost_ = depth_ ? (total - gain_of_key(key)) >> 1 : total;
    if (depth_) descend<0>(spectrum, child_of_key(key));
  }

  GS_INLINE int cost(int descent) const { return warp_sum(lane() == descent * kLanes ? cost_ : 0); }

  GS_INLINE void write_word(int descent, const Word<M>& current, Word<M>& word) const {
    store(descent, flipped(current), word);
  }

  // Every group builds its leaf's word and looks it up in the visited table, all at the same time.
  GS_INLINE void improve(Step& step, const Word<M>& current, const Visited& visited, int enough, Word<M>& next) {
    bool is_wanted = way() < count_ && cost_ < step.cost;
    if (kWays < 8 && !__any_sync(kWarp, is_wanted)) return;
    Quad leaf = flipped(current);
    u64 term = hash_term(leaf.limbs, quad());
    u32 low = u32(term), high = u32(term >> 32);
    GS_UNROLL
    for (int gap = 1; gap < kQuads; gap *= 2)
      low += __shfl_xor_sync(kWarp, low, gap), high += __shfl_xor_sync(kWarp, high, gap);
    u64 fingerprint = low | u64(high) << 32 | kNonzero;
    int key = warp_max(leaf_key<T, kWays>(cost_, way(), enough, is_wanted && !visited.contains(fingerprint)));
    if (key == kNoKey) return;
    int winner = ~key & (kWays - 1);
    step = {cost(winner), __shfl_sync(kWarp, fingerprint, winner * kLanes), winner};
    store(winner, leaf, next);
  }

 private:
  static constexpr int kLanes = 32 / kWays, kQuads = Word<M>::kPaddedLimbs / 4;
  static_assert(kQuads <= kLanes, "a lane holds four limbs of its group's leaf");

  struct alignas(16) Quad {
    u32 limbs[4];
  };

  static GS_INLINE int way() { return lane_here() / kLanes; }
  static GS_INLINE int quad() { return lane_here() % kQuads; }

  // Returns this lane's four limbs of `current`, flipped on its group's leaf.
  GS_INLINE Quad flipped(const Word<M>& current) const {
    Quad leaf = reinterpret_cast<const Quad*>(current.limbs)[quad()];
    GS_UNROLL
    for (int i = 0; i < 4 && i < Word<M>::kLimbs; ++i) leaf.limbs[i] ^= ~outside_[i] & low_bits(Word<M>::kLimbBits);
    return leaf;
  }

  // Writes the limbs that the lanes of one descent hold to `word`.
  static GS_INLINE void store(int descent, Quad limbs, Word<M>& word) {
    sync();
    if (lane() - quad() == descent * kLanes) reinterpret_cast<Quad*>(word.limbs)[quad()] = limbs;
    sync();
  }

  // Descends to the child `choice` of a node of 2^(M - Level) entries, and from there down to a leaf.
  template <int Level>
  GS_INLINE void descend(const T* parent, int choice) {
    int u = direction_at_root(choice, Level, uppers_);
    u32 first = kParities.patterns[u & 31] ^ (0 - u32((count_ones(u & 128 * quad()) + choice) & 1));
    u32 odd = i32(u32(u) << 26) >> 31, upper = i32(u32(u) << 25) >> 31;
    outside_[0] |= first, outside_[1] |= first ^ odd, outside_[2] |= first ^ upper, outside_[3] |= first ^ odd ^ upper;
    if constexpr (Level + 1 < M) {
      if (Level + 1 == depth_) return;
      Child best = fold<T, kLanes, M - Level - 1, Level>(parent, choice, room_);
      cost_ = (cost_ - best.gain) >> 1;
      descend<Level + 1>(room_, best.choice);
    }
  }

  T* room_;
  int depth_, count_, cost_ = 0, uppers_[M];
  // This lane's limbs of the set of positions that lie outside the descent's node.
  u32 outside_[4] = {};
};

}  // namespace
}  // namespace gsdec
