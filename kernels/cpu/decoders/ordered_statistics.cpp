// Ordered-statistics decoding. gsdec_gpu/backends/reference/ordered_statistics.py defines it.
//
// A word's cost is the sum of |LLR| over the LLRs that it contradicts. The test patterns that differ only in their last
// flip lie in the lanes of a vector. Their costs are first bounded from below in 8 bits, by looking up four check bits
// (a nibble) at a time. Only a pattern whose bound is within the best cost so far is costed exactly.
#include "../byte_lanes.h"
#include "../float_decoder.h"
#include "../reliable_basis.h"

namespace gsdec {
namespace {

class OrderedStatistics {
 public:
  explicit OrderedStatistics(const Job& job)
      : job_(job),
        n_(int(job.length)),
        k_(int(job.dimension - job.crc_bits)),
        order_(smaller(int(job.options[0]), k_)),
        nibbles_(larger((n_ - k_ + 4 * kGroup - 1) / (4 * kGroup), 1) * kGroup),
        stride_((k_ + 63) / 64 * 64 + kBytes),
        basis_(n_, k_, job.generator_columns),
        sizes_(n_),
        flip_costs_(k_ + 1),
        check_costs_(4 * nibbles_),
        by_nibble_(i64(nibbles_) * stride_),
        by_flip_(i64(k_) * nibbles_),
        unsorted_(stride_),
        flip_bounds_(stride_),
        tables_(16 * nibbles_),
        wrong_((order_ + 2) * nibbles_),
        flips_(2 * (order_ + 1)),
        hard_rows_(stride_ / 64) {}

  bool has_memory() const {
    return basis_.has_memory() && sizes_.values && flip_costs_.values && check_costs_.values && by_nibble_.values &&
           by_flip_.values && unsorted_.values && flip_bounds_.values && tables_.values && wrong_.values &&
           flips_.values && hard_rows_.values;
  }

  GS_FUNCTION void decode(const double* llrs, u8* word, CrcTest) {
    ++job_.float_work[kConstituentsRun];
    each(n_, [&](int x) {
      sizes_.values[x] = smaller(__builtin_fabs(llrs[x]), kLargestSize);
      word[x] = llrs[x] < 0;
    });
    basis_.find(sizes_.values);
    start_from(word);
    if (order_ && can_win(flip_costs_.values[0])) {
      arrange_rows();
      scale_bounds();
      for (weight_ = 1; weight_ <= order_; ++weight_) search(0, 0, 0);
    }
    for (int i = 0; i < best_weight_; ++i) word[basis_.basis_position(best_flips()[i])] ^= 1;
    for (int j = 0; j < n_ - k_; ++j) word[basis_.check_position(j)] ^= best_wrong()[j / 4] >> j % 4 & 1;
  }

 private:
  // The bounds of this many nibbles are added before a vector of patterns is tested for giving up.
  static constexpr int kGroup = 8;
  static constexpr double kLargestSize = 1e300;
  // The best cost is scaled to this value in the 8-bit bounds.
  static constexpr double kScaledBest = 250;
  // This factor makes a bound safe from the rounding errors of up to 4096 additions.
  static constexpr double kSlack = 1 + 1e-9;

  // Returns the check bits that contradict their LLRs after the first `depth` flips, with one nibble in each byte.
  u8* wrong_at(int depth) const { return wrong_.values + depth * nibbles_; }
  u8* best_wrong() const { return wrong_at(order_ + 1); }
  u16* best_flips() const { return flips_.values + order_ + 1; }
  bool can_win(double bound) const { return bound < best_ * kSlack; }

  // Makes the word of order 0, which agrees with the hard decisions on the basis, the best word so far.
  void start_from(const u8* hard) {
    int limbs = (k_ + 63) / 64;
    std::fill_n(hard_rows_.values, limbs, 0);
    for (int i = 0; i < k_; ++i) {
      int position = basis_.basis_position(i), row = basis_.row_of(i);
      flip_costs_.values[i] = sizes_.values[position];
      hard_rows_.values[row / 64] |= u64(hard[position]) << row % 64;
    }
    std::fill_n(wrong_at(0), nibbles_, 0);
    for (int j = 0; j < n_ - k_; ++j) {
      int position = basis_.check_position(j);
      u64 terms = hard[position];
      for (int limb = 0; limb < limbs; ++limb) terms ^= basis_.check_column(j, limb) & hard_rows_.values[limb];
      wrong_at(0)[j / 4] |= u8(__builtin_parityll(terms) << j % 4);
      check_costs_.values[j] = sizes_.values[position];
    }
    best_ = exact_cost(0, wrong_at(0));
    best_weight_ = 0;
    std::copy_n(wrong_at(0), nibbles_, best_wrong());
  }

  // Tabulates the check bits that each flip changes, once by nibble and once by flip.
  void arrange_rows() {
    u8* unsorted = unsorted_.values;
    for (int nibble = 0; 4 * nibble < n_ - k_; ++nibble) {
      for (int limb = 0; 64 * limb < k_; ++limb) {
        u64 columns[4] = {};
        for (int j = 0; j < smaller(4, n_ - k_ - 4 * nibble); ++j)
          columns[j] = basis_.check_column(4 * nibble + j, limb);
        alignas(8) u8 bits[4][64];
        for (int j = 0; j < 4; ++j) unpack_bits(reinterpret_cast<const u32*>(columns + j), 64, bits[j]);
        each(64, [&](int i) {
          unsorted[64 * limb + i] = u8(bits[0][i] | bits[1][i] << 1 | bits[2][i] << 2 | bits[3][i] << 3);
        });
      }
      u8 *across = by_nibble_.values + nibble * stride_, *down = by_flip_.values + nibble;
      for (int i = 0, k = k_, step = nibbles_; i < k; ++i) across[i] = down[i * step] = unsorted[basis_.row_of(i)];
    }
  }

  // Rounds the costs down to 8 bits, on a scale that follows the best cost.
  void scale_bounds() {
    scaled_at_ = best_;
    scale_ = smaller(kScaledBest / best_, kLargestSize);
    auto scaled = [scale = scale_](double cost) { return float(smaller(cost * scale, 255.0)) * 0.99999f; };
    for (int i = 0; i < stride_; ++i) flip_bounds_.values[i] = i < k_ ? u8(scaled(flip_costs_.values[i])) : 255;
    for (int nibble = 0; nibble < nibbles_; ++nibble) {
      float costs[4];
      for (int j = 0; j < 4; ++j) costs[j] = scaled(check_costs_.values[4 * nibble + j]);
      u8* table = tables_.values + 16 * nibble;
      each(16, [&](int bits) {
        float sum =
            costs[0] * (bits & 1) + costs[1] * (bits >> 1 & 1) + costs[2] * (bits >> 2 & 1) + costs[3] * (bits >> 3);
        table[bits] = u8(smaller(i32(sum), 255));
      });
    }
  }

  double exact_cost(double cost, const u8* wrong) const {
    for (int nibble = 0; nibble < nibbles_; nibble += kGroup)
      for (u64 bits = copy_bits<u64>(wrong + nibble); bits; bits &= bits - 1) {
        int bit = lowest_one(bits);
        cost += check_costs_.values[4 * (nibble + bit / 8) + bit % 8];
      }
    return cost;
  }

  GS_INLINE void add_flip(int depth, int flip) {
    const u8 *before = wrong_at(depth), *row = by_flip_.values + flip * nibbles_;
    u8* after = wrong_at(depth + 1);
    flips_.values[depth] = u16(flip);
    for (int nibble = 0, end = nibbles_; nibble < end; nibble += kGroup) {
      u64 bits = copy_bits<u64>(before + nibble) ^ copy_bits<u64>(row + nibble);
      __builtin_memcpy(after + nibble, &bits, sizeof bits);
    }
  }

  // Tries the patterns of `weight_` flips that begin with the `depth` flips made so far, whose cost is `cost`, and that
  // go on at basis bit `first` or later.
  void search(int depth, int first, double cost) {
    int left = weight_ - depth;
    if (left == 1) return try_last_flips(depth, first, cost);
    for (int flip = first; flip + left <= k_ && !is_cancelled(job_); ++flip) {
      // The basis bits are in rising order of cost, so the next `left` bits are the cheapest way to go on.
      double bound = cost;
      for (int i = 0; i < left; ++i) bound += flip_costs_.values[flip + i];
      if (!can_win(bound)) return;
      add_flip(depth, flip);
      if (left == 2)
        try_last_flips(depth + 1, flip + 1, cost + flip_costs_.values[flip]);
      else
        search(depth + 1, flip + 1, cost + flip_costs_.values[flip]);
    }
  }

  GS_INLINE void try_last_flips(int depth, int first, double cost) {
    const u8* wrong = wrong_at(depth);
    for (; first < k_ && can_win(cost + flip_costs_.values[first]); first += kBytes) {
      u8 limit = u8((best_ * kSlack - cost) * scale_ + 1e-3);
      Bytes bounds = copy_bits<Bytes>(flip_bounds_.values + first);
      const u8 *rows = by_nibble_.values + first, *tables = tables_.values;
      u32 lanes = 1;
      for (Index nibble = 0, stride = stride_; lanes && nibble < nibbles_; nibble += kGroup) {
        GS_UNROLL
        for (Index i = nibble; i < nibble + kGroup; ++i)
          bounds =
              saturating_sum(bounds, look_up_nibbles(tables + 16 * i, copy_bits<Bytes>(rows + i * stride) ^ wrong[i]));
        lanes = lanes_up_to(bounds, limit);
      }
      if (lanes) cost_exactly(depth, first, cost, lanes);
    }
  }

  GS_FUNCTION void cost_exactly(int depth, int first, double cost, u32 lanes) {
    for (; lanes; lanes &= lanes - 1) {
      int flip = first + lowest_one(lanes);
      add_flip(depth, flip);
      double total = exact_cost(cost + flip_costs_.values[flip], wrong_at(depth + 1));
      if (total >= best_) continue;
      best_ = total;
      best_weight_ = weight_;
      std::copy_n(flips_.values, weight_, best_flips());
      std::copy_n(wrong_at(depth + 1), nibbles_, best_wrong());
    }
    if (best_ > 0 && 2 * best_ < scaled_at_) scale_bounds();
  }

  const Job& job_;
  int n_, k_, order_, nibbles_, stride_;
  ReliableBasis basis_;
  // The magnitudes of the LLRs by position, by basis bit (least reliable first), and by check bit (most reliable
  // first).
  Buffer<double> sizes_, flip_costs_, check_costs_;
  Buffer<u8> by_nibble_, by_flip_, unsorted_, flip_bounds_, tables_, wrong_;
  // The flips of the current pattern are followed by those of the best pattern.
  Buffer<u16> flips_;
  Buffer<u64> hard_rows_;
  // `weight_` is the number of flips in the patterns that are being tried.
  int weight_ = 0, best_weight_ = 0;
  double best_ = 0, scaled_at_ = 0, scale_ = 0;
};

}  // namespace
}  // namespace gsdec

GS_FLOAT_DECODER(ordered_statistics, OrderedStatistics)
