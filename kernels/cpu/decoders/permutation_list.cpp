// Recursive permutation list decoding, with one path in each lane. gsdec_gpu/backends/reference/permutation_list.py
// defines it.
#include "../path_list.h"

namespace gsdec {
namespace {

class PermutationList : PathList<float> {
 public:
  explicit PermutationList(const Job& job)
      : PathList(job, int(job.options[0]), larger(int(job.options[0]), count_permutations(job))),
        flips_(8 * stride_),
        sources_(i64(n_) * stride_) {
    for (int top = 0; sources_.values && top < n_; ++top)
      if (count_ones(top) == job.r) list_sources(top, sources_.values + permutations_++);
  }

  bool has_memory() const { return has_list_memory() && flips_.values && sources_.values; }

  GS_FUNCTION void decode(const float* llrs, u8* word, CrcTest passes) {
    search(llrs, permutations_);
    write_word(cheapest(), word);
    if (!job_.crc_bits || passes(job_, word)) return;
    float least = __builtin_inff();
    take_passing(word, least, passes);
    // Several permutations fill the list with copies of the same few words. A single permutation finds more words.
    search(llrs, 1);
    take_passing(word, least, passes);
  }

 private:
  void search(const float* llrs, int permutations) {
    ++job_.float_work[kConstituentsRun];
    paths_ = permutations;
    const u16* sources = sources_.values;
    float* rows = llrs_.values;
    for (Index row = 0; row < Index(n_) * stride_; row += stride_)
      for (Index p = row; p < row + permutations; p += kFloats)
        each(kFloats, [&](int i) { rows[p + i] = llrs[sources[p + i]]; });
    for (int p = 0; p < paths_; ++p) costs_.values[p] = 0;
    recurse(job_.r, job_.m, llrs_.values, words_.values, origins_.values);
  }

  int cheapest() const { return int(std::min_element(costs_.values, costs_.values + paths_) - costs_.values); }

  // Writes the word of the likeliest path that passes the CRC, if that costs less than `least`.
  void take_passing(u8* word, float& least, CrcTest passes) {
    for (int path = 0; path < paths_; ++path) {
      if (costs_.values[path] >= least) continue;
      write_word(path, candidate_.values);
      if (passes(job_, candidate_.values)) least = costs_.values[path], std::copy_n(candidate_.values, n_, word);
    }
  }

  void write_word(int path, u8* word) const {
    const u16* sources = sources_.values + origins_.values[path];
    for (int x = 0; x < n_; ++x)
      word[sources[x * stride_]] = u32(words_.values[(x >> 5) * stride_ + path]) >> (x & 31) & 1;
  }

  static int count_permutations(const Job& job) {
    int count = 0;
    for (int top = 0; top < 1 << job.m; ++top) count += count_ones(top) == job.r;
    return count;
  }

  // Writes the source of each position under the permutation that moves the index bits in `top` to the top, in order.
  void list_sources(int top, u16* column) const {
    int size = 1;
    column[0] = 0;
    for (int on_top = 0; on_top < 2; ++on_top)
      for (int bit = 0; bit < job_.m; ++bit) {
        if ((top >> bit & 1) != on_top) continue;
        for (int x = 0; x < size; ++x) column[(size + x) * stride_] = column[x * stride_] | 1 << bit;
        size *= 2;
      }
  }

  // Decodes RM(r, m) on all paths. Each pointer is the top of a stack, and the recursion uses the memory after it.
  GS_FUNCTION void recurse(int r, int m, float* llrs, i32* words, i32* origins) {
    if (r == 0 || r == m) return branch(r == 0, 1 << m, llrs, words, origins);
    int half = 1 << (m - 1), limbs = (half + 31) / 32;
    float* child = llrs + 2 * half * stride_;
    i32 *upper = words + 2 * limbs * stride_, *later = origins + stride_;
    for (int x = 0; x < half; ++x)
      for (int p = 0; p < paths_; p += kFloats)
        values(child, x, p) = box_plus(values(llrs, x, p), values(llrs, half + x, p));
    int incoming = paths_;
    recurse(r - 1, m - 1, child, words, origins);
    int middle = paths_;
    write_upper(half, incoming, llrs, words, origins, child);
    recurse(r, m - 1, child, upper, later);
    join(half, middle, words, upper, origins, later);
  }

  // Decodes a leaf. Each path branches into both words of a repetition code, or the four likeliest of a rate-1 code.
  GS_FUNCTION void branch(bool is_repetition, int size, float* llrs, i32* words, i32* origins) {
    float* candidates = costs_.values + stride_;
    for (int p = 0; p < paths_; p += kFloats) {
      Floats zero{}, base = values(costs_.values, 0, p), against_zero{}, against_one{};
      Floats weak[3] = {zero + 1e30f, zero + 1e30f, zero + 1e30f};
      Ints where[3] = {};
      for (int x = 0; x < size; ++x) {
        Floats llr = values(llrs, x, p), strength = absolute(llr);
        base += log_ratio(exp_minus(strength), zero);
        against_zero += larger(-llr, zero), against_one += larger(llr, zero);
        if (is_repetition) continue;
        for (int rank = 2; rank >= 0; --rank) {
          Ints beats = strength < weak[rank], beats_next = rank ? strength < weak[rank - 1] : Ints{};
          weak[rank] = beats_next ? weak[larger(rank - 1, 0)] : beats ? strength : weak[rank];
          where[rank] = beats_next ? where[larger(rank - 1, 0)] : beats ? Ints{} + x : where[rank];
        }
      }
      Ints pair_wins = weak[0] + weak[1] <= weak[2], none = Ints{} - 1;
      Floats extra[4] = {is_repetition ? against_zero : zero, is_repetition ? against_one : weak[0], weak[1],
                         pair_wins ? weak[0] + weak[1] : weak[2]};
      Ints flips[8] = {
          none, none, where[0], none, where[1], none, pair_wins ? where[0] : where[2], pair_wins ? where[1] : none};
      for (int option = 0; option < 4; ++option) values(candidates, option, p) = base + extra[option];
      for (int i = 0; i < 8; ++i) ints(flips_.values, i, p) = flips[i];
    }
    prune(is_repetition ? 2 : 4, reinterpret_cast<const i32*>(candidates));
    for (int p = 0; p < paths_; ++p) {
      int option = chosen_.values[p] >> 16, origin = origins[p] = chosen_.values[p] & 0xFFFF;
      costs_.values[p] = candidates[option * stride_ + origin];
      for (int limb = 0; 32 * limb < size; ++limb) {
        u32 bits = is_repetition && option ? low_bits(size) : 0;
        for (int j = 0; !is_repetition && j < smaller(size, 32); ++j)
          bits |= u32(llrs[(32 * limb + j) * stride_ + origin] < 0) << j;
        for (int i = 0; !is_repetition && i < 2; ++i) {
          int x = flips_.values[(2 * option + i) * stride_ + origin];
          bits ^= u32(x >> 5 == limb) << (x & 31);
        }
        words[limb * stride_ + p] = i32(bits);
      }
    }
  }

  int permutations_ = 0;
  Buffer<i32> flips_;
  Buffer<u16> sources_;  // A column for each permutation.
};

}  // namespace
}  // namespace gsdec

GS_FLOAT_DECODER(permutation_list, PermutationList)
