// Descents of the walk's tree on a warp, side by side: each has a group of lanes. cpu/subtrees.h describes the methods.
#pragma once

#include "ranking.cuh"

namespace gsdec {
namespace {

template <class T, int M>
class Subtrees {
 public:
  static constexpr int kWays = GS_WAYS;

  // The positions off a hyperplane: `pattern` within a limb, inverted in the limbs that have odd parity under `limbs`.
  struct alignas(8) Plane {
    u32 pattern, limbs;
  };

  struct Memory {
    Plane planes[kWays][M];
    // The two spare entries start each group on other banks.
    T spectra[kWays][(1 << M) / 2 + 2];
  };

  GS_INLINE Subtrees(const Job& job, const T* spectrum, Memory& memory, Ranking<T, M>& ranking, int count, int total)
      : memory_(memory), depth_(job.r), count_(count) {
    // Idle groups repeat the first descent.
    int key = ranking.take();
    GS_ROLLED
    for (int d = 1; d < count; ++d) {
      int next = ranking.take();
      key = d == way() ? next : key;
    }
    cost_ = depth_ ? (total - gain_of_key(key)) >> 1 : total;
    int choice = child_of_key(key);
    u32 free_bits = low_bits(M);
    const T* parent = spectrum;
    GS_ROLLED
    for (int level = 0; level < depth_; ++level) {
      if (level)
        choice = best_child(parent, choice, 1 << (M - level), level + 1 < depth_), parent = memory.spectra[way()];
      u32 u = deposit<M>(choice >> 1, free_bits);
      free_bits ^= 1u << highest_one(u);
      if (place() == 0) memory.planes[way()][level] = {kParities.patterns[u & 31] ^ (0 - u32(choice & 1)), u >> 5};
    }
    sync();
  }

  GS_INLINE void line_up(int enough, int limit) {
    key_ = leaf_key<T, kWays>(cost_, way(), enough, way() < count_ && cost_ < limit);
  }

  GS_INLINE bool next_leaf() {
    int best = kWays > 1 ? warp_max(key_) : key_;
    key_ = key_ == best ? kNoKey : key_, leaf_ = ~best & (kWays - 1);
    return best != kNoKey;
  }

  GS_INLINE int cost() const { return __shfl_sync(kWarp, cost_, leaf_ * kLanes); }

  GS_INLINE void flip(const Word<M>& current, Word<M>& word) const {
    word.fill([&](int i) {
      u32 outside = 0;
      GS_ROLLED
      for (int level = 0; level < depth_; ++level) {
        Plane plane = memory_.planes[leaf_][level];
        outside |= plane.pattern ^ (0 - u32(count_ones(i & plane.limbs) & 1));
      }
      return current.limbs[i] ^ ~outside;
    });
  }

 private:
  static constexpr int kLanes = 32 / kWays;

  static GS_INLINE int way() { return lane() / kLanes; }
  static GS_INLINE int place() { return lane() % kLanes; }

  // Goes to the child `choice` of `parent`, whose spectrum has `size` entries, and returns its own best child.
  GS_INLINE int best_child(const T* parent, int choice, int size, bool is_kept) {
    int key = size < 8 * kLanes ? fold<1, true>(parent, choice, size)
              : is_kept         ? fold<8, true>(parent, choice, size)
                                : fold<8, false>(parent, choice, size);
    if constexpr (kWays == 1) key = warp_max(key);
    GS_UNROLL
    for (int step = 1; kWays > 1 && step < kLanes; step *= 2) key = larger(key, __shfl_xor_sync(kWarp, key, step));
    sync();
    int u = ~key & 2047, v = u + (u & -(1 << highest_one(choice >> 1)));
    int value = size < 8 * kLanes || is_kept ? memory_.spectra[way()][u]
                                             : parent[v] + parent[v ^ choice >> 1] * (1 - 2 * (choice & 1));
    cost_ = (cost_ - (key >> 12)) >> 1;
    return 2 * u + (value > 0);
  }

  // Entry i of the child is (parent[v] +- parent[v ^ u]) / 2, where v is i with a zero put in at u's highest bit.
  // Neither index is below i, so a child can overwrite its parent. Returns the lane's best: its magnitude over ~i.
  template <int Batch, bool IsKept>
  GS_INLINE int fold(const T* parent, int choice, int size) {
    int u = choice >> 1, upper = -(1 << highest_one(u)), sign = 1 - 2 * (choice & 1), best = -1;
    auto spread = [=](int i) { return i + (i & upper); };
    // What each of j's three bits adds to the two addresses.
    int steps[3], partner_steps[3];
    GS_UNROLL
    for (int bit = 0; bit < 3; ++bit) {
      int step = spread(kLanes << bit);
      steps[bit] = step * int(sizeof(T)), partner_steps[bit] = u & step ? -steps[bit] : steps[bit];
    }
    GS_ROLLED
    for (int first = 0; first < size; first += Batch * kLanes) {
      bool is_inside = Batch > 1 || first + place() < size;
      int v = spread(first + place()), twice[Batch], most = 0;
      Address own[Batch] = {address_of(parent + v)}, partner[Batch] = {address_of(parent + (v ^ u))};
      GS_UNROLL
      for (int j = 0; j < Batch; ++j) {
        int bit = j & 1 ? 0 : j & 2 ? 1 : 2;
        if (j) own[j] = own[j & (j - 1)] + steps[bit], partner[j] = partner[j & (j - 1)] + partner_steps[bit];
        twice[j] = is_inside ? load_at<T>(own[j]) + load_at<T>(partner[j]) * sign : 0;
        int key = magnitude(twice[j]) * 2048 + (2047 - j * kLanes);
        most = j ? larger(most, key) : is_inside && first + place() ? key : 0;
      }
      best = larger(best, most - first - place());
      if constexpr (IsKept) {
        sync();
        GS_UNROLL
        for (int j = 0; j < Batch; ++j)
          if (is_inside) memory_.spectra[way()][first + place() + j * kLanes] = T(twice[j] >> 1);
      }
    }
    return best;
  }

  Memory& memory_;
  int depth_, count_, cost_ = 0, key_ = kNoKey, leaf_ = 0;
};

}  // namespace
}  // namespace gsdec
