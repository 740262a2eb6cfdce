// Successive-cancellation list decoding, with one path in each lane. gsdec_gpu/backends/reference/successive_list.py
// defines it.
#include <cstring>

#include "../path_list.h"

// The common code needs the lanes, so it comes after them.
#include "../../common/clipping.h"
#include "../../common/tree.h"

namespace gsdec {
namespace {

class SuccessiveList : PathList<i32> {
 public:
  explicit SuccessiveList(const Job& job)
      : PathList(job, int(job.options[0]), int(job.options[0])),
        sizes_(n_),
        integers_(n_),
        narrow_(n_),
        leaf_(kLeafRows * stride_) {}

  bool has_memory() const {
    return has_list_memory() && sizes_.values && integers_.values && narrow_.values && leaf_.values;
  }

  GS_FUNCTION void decode(const double* llrs, u8* word, CrcTest passes) {
    ++job_.float_work[kConstituentsRun];
    job_.budget == kBudget<i16> ? load(llrs, narrow_.values) : load(llrs, integers_.values);
    paths_ = 1;
    std::fill_n(costs_.values, stride_, 0);
    next_node_ = job_.tree;
    recurse(int(job_.m), llrs_.values, words_.values, origins_.values);
    // The paths are tried in order of cost. If none passes the CRC, the cheapest stays.
    i32* costs = costs_.values;
    for (int tried = 0; tried < paths_; ++tried) {
      int path = int(std::min_element(costs, costs + paths_) - costs);
      u8* bytes = tried ? candidate_.values : word;
      u32* limbs = reinterpret_cast<u32*>(sizes_.values);
      for (int limb = 0; 32 * limb < n_; ++limb) limbs[limb] = words_.values[limb * stride_ + path];
      unpack_bits(limbs, n_, bytes);
      if (!job_.crc_bits || passes(job_, bytes)) return void(std::memmove(word, bytes, n_));
      costs[path] = kNoKeyLeft;
    }
  }

 private:
  // A key holds the magnitude of an LLR above its position, which takes this many bits.
  static constexpr int kPositionBits = 12, kNoKeyLeft = 0x7FFFFFFF;
  // These rows of `leaf_` describe a leaf. The first two are by incoming path, and hold the key of the weakest position
  // and of the position that was tried last. The others are by surviving path: whether the weakest bit is flipped, the
  // key of the position to flip, and the path before the last pruning.
  enum LeafRow { kWeakest, kLatest, kIsWeakestFlipped, kFlip, kSource, kLeafRows };

  template <class T>
  void load(const double* llrs, T* integers) {
    first_attempt(llrs, FrameShape{int(job_.r), n_, 0}, sizes_.values, integers);
    for (int x = 0; x < n_; ++x) ints(llrs_.values, x, 0) = Ints{} + integers[x];
  }

  GS_INLINE i32* leaf_row(LeafRow row) const { return leaf_.values + row * stride_; }

  // Decodes the next node of the tree on all paths. Each pointer is the top of a stack.
  GS_FUNCTION void recurse(int m, i32* llrs, i32* words, i32* origins) {
    int kind = *next_node_++;
    if (kind < kFirstOrderLeaf) return decode_leaf(kind, 1 << m, llrs, words, origins);
    int half = 1 << (m - 1), incoming = paths_;
    Index stride = stride_;
    i32 *child = llrs + 2 * half * stride, *upper = words + 2 * ((half + 31) / 32) * stride, *later = origins + stride;
    for (Index p = 0; p < incoming; p += kFloats) {
      for (Index at = p; at < half * stride; at += stride)
        ints(child, 0, at) = min_sum(ints(llrs, 0, at), ints(llrs + half * stride, 0, at));
    }
    recurse(m - 1, child, words, origins);
    int middle = paths_;
    write_upper(half, incoming, llrs, words, origins, child);
    recurse(m - 1, child, upper, later);
    join(half, middle, words, upper, origins, later);
  }

  GS_INLINE void decode_leaf(int kind, int size, i32* llrs, i32* words, i32* origins) {
    for (int p = 0; p < paths_; p += kFloats) ints(origins, 0, p) = lane_numbers() + p;
    if (kind <= kRepetitionLeaf) return decode_constant(kind == kZeroLeaf, size, llrs, words, origins);
    bool has_parity = kind == kParityCheckLeaf;
    int incoming = paths_;
    decide_hard(has_parity, size, llrs, words);
    for (int left = has_parity ? smaller(list_, size) - 1 : smaller(list_ - 1, size); left; --left) {
      find_next_weakest(size, incoming, llrs);
      // Each later twin would cost at least as much more than its path, so none can enter if none of these does.
      if (!split_paths(has_parity, size, incoming, words, origins)) return;
    }
  }

  GS_INLINE void decode_constant(bool is_zero, int size, i32* llrs, i32* words, i32* origins) {
    int limbs = (size + 31) / 32;
    for (int p = 0; p < paths_; p += kFloats) {
      Ints against_zero = {}, sum = {};
      for (int x = 0; x < size; ++x) {
        against_zero -= smaller(ints(llrs, x, p), Ints{});
        sum += ints(llrs, x, p);
      }
      ints(costs_.values, 0, p) += against_zero;
      ints(costs_.values, 1, p) = ints(costs_.values, 0, p) + sum;
      for (int limb = 0; limb < limbs; ++limb) ints(words, limb, p) = Ints{};
    }
    if (is_zero || !prune_twins()) return;
    for (int p = 0; p < paths_; p += kFloats) {
      ints(origins, 0, p) = ints(leaf_.values, kSource, p);
      for (int limb = 0; limb < limbs; ++limb) ints(words, limb, p) = is_twin(p) & i32(low_bits(size));
    }
  }

  // Writes the hard decisions. In a parity check, the weakest bit is then flipped if the parity is odd.
  GS_INLINE void decide_hard(bool has_parity, int size, i32* llrs, i32* words) {
    for (int p = 0; p < paths_; p += kFloats) {
      Ints signs = {}, weakest = Ints{} + kNoKeyLeft;
      for (int first = 0; first < size; first += 32) {
        Ints limb = {};
        for (int x = smaller(first + 32, size) - 1; x >= first; --x) {
          Ints llr = ints(llrs, x, p);
          limb = (limb << 1) - (llr >> 31);
          signs ^= llr;
          weakest = smaller(weakest, magnitude(llr) << kPositionBits | x);
        }
        ints(words, first / 32, p) = limb;
      }
      ints(leaf_.values, kLatest, p) = has_parity ? weakest : Ints{} - 1;
      if (!has_parity) continue;
      Ints is_odd = ints(leaf_.values, kIsWeakestFlipped, p) = signs >> 31;
      ints(leaf_.values, kWeakest, p) = weakest;
      ints(costs_.values, 0, p) += weakest >> kPositionBits & is_odd;
      flip(size, words, p, weakest, is_odd);
    }
  }

  GS_INLINE void find_next_weakest(int size, int incoming, i32* llrs) {
    typedef u32 Unsigned __attribute__((vector_size(sizeof(Ints))));
    for (int p = 0; p < incoming; p += kFloats) {
      // The keys that have been taken wrap around to the largest unsigned values.
      Ints floor = ints(leaf_.values, kLatest, p) + 1, position = {};
      Unsigned least = ~Unsigned{};
      for (int x = 0; x < size; ++x, position += 1)
        least = smaller(least, Unsigned((magnitude(ints(llrs, x, p)) << kPositionBits | position) - floor));
      ints(leaf_.values, kLatest, p) = Ints(least) + floor;
    }
  }

  // Gives each path a twin with the next weakest bit flipped, and prunes. Returns whether any twin has survived.
  GS_INLINE bool split_paths(bool has_parity, int size, int incoming, i32* words, i32* origins) {
    int before = paths_;
    with_gather(incoming, [&](auto gather) GS_ALWAYS {
      for (int p = 0; p < before; p += kFloats) {
        Ints key = ints(leaf_.values, kFlip, p) = gather(leaf_row(kLatest), ints(origins, 0, p));
        Ints extra = key >> kPositionBits;
        if (has_parity) {
          Ints weakest = gather(leaf_row(kWeakest), ints(origins, 0, p)) >> kPositionBits;
          extra += ints(leaf_.values, kIsWeakestFlipped, p) ? -weakest : weakest;
        }
        ints(costs_.values, 1, p) = ints(costs_.values, 0, p) + extra;
      }
    });
    if (!prune_twins()) return false;
    const i32* sources = leaf_row(kSource);
    reorder(origins, sources, before);
    reorder(leaf_row(kFlip), sources, before);
    for (int limb = 0; 32 * limb < size; ++limb) reorder(words + limb * stride_, sources, before);
    for (int p = 0; p < paths_; p += kFloats) flip(size, words, p, ints(leaf_.values, kFlip, p), is_twin(p));
    if (!has_parity) return true;
    reorder(leaf_row(kIsWeakestFlipped), sources, before);
    with_gather(incoming, [&](auto gather) GS_ALWAYS {
      for (int p = 0; p < paths_; p += kFloats) {
        ints(leaf_.values, kIsWeakestFlipped, p) ^= is_twin(p);
        flip(size, words, p, gather(leaf_row(kWeakest), ints(origins, 0, p)), is_twin(p));
      }
    });
    return true;
  }

  // Flips the position in `key` in the words of those paths from p on where `wanted` is -1.
  GS_INLINE void flip(int size, i32* words, int p, Ints key, Ints wanted) {
    Ints bit = (wanted & 1) << (key & 31), its_limb = (key & i32(low_bits(kPositionBits))) >> 5;
    for (int limb = 0; 32 * limb < size; ++limb) ints(words, limb, p) ^= bit & (its_limb == limb);
  }

  GS_INLINE Ints is_twin(int p) const { return ints(chosen_.values, 0, p) > 0xFFFF; }

  // Prunes the paths and their twins, whose costs are in the second row. Returns false, with nothing changed, if the
  // list is full and no twin is cheap enough to enter.
  GS_INLINE bool prune_twins() {
    i32* costs = costs_.values;
    if (paths_ == list_) {
      Ints worst = {}, best_twin = Ints{} + kNoKeyLeft;
      for (int p = 0; p < paths_; p += kFloats) {
        Ints is_path = lane_numbers() < paths_ - p;
        worst = larger(worst, ints(costs, 0, p) & is_path);
        best_twin = is_path ? smaller(best_twin, ints(costs, 1, p)) : best_twin;
      }
      if (-IntLanes::max_across(-best_twin) >= IntLanes::max_across(worst)) return false;
    }
    prune(2, costs);
    for (int p = 0; p < paths_; ++p)
      spare_.values[p] = costs[(chosen_.values[p] >> 16) * stride_ + (chosen_.values[p] & 0xFFFF)];
    for (int p = 0; p < paths_; p += kFloats) {
      ints(costs, 0, p) = ints(spare_.values, 0, p);
      ints(leaf_.values, kSource, p) = ints(chosen_.values, 0, p) & 0xFFFF;
    }
    return true;
  }

  Buffer<i32> sizes_, integers_;
  Buffer<i16> narrow_;
  Buffer<i32> leaf_;
  const i32* next_node_ = nullptr;
};

}  // namespace
}  // namespace gsdec

GS_FLOAT_DECODER(successive_list, SuccessiveList)
