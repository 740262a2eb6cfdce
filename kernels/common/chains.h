// Markov chains of frames: proposing a frame, decoding it, and accepting or rejecting it. gsdec_gpu/frames/chains.py
// defines the results. No compiler may fuse a multiplication with an addition in this file.
#pragma once

#include "spectrum.h"

namespace gsdec {
namespace {

// Returns the sum of n floats, where n is a power of two from 32 up, and overwrites them. The order is that of NumPy's
// pairwise summation: each block of 128 has 8 running sums, and all those sums are then added as a binary tree.
GS_INLINE float pairwise_sum(float* terms, int n) {
  int block = smaller(n, 128), count = n / block * 8;
  auto place_of = [](int i) { return i / 8 * 128 + i % 8; };
  GS_ROLLED
  for (int row = 8; row < block; row += 8)
    each_of_eights(n / block, [&](int i, int j) { terms[128 * i + j] += terms[128 * i + row + j]; });
  GS_ROLLED
  for (int step = 1; step < count; step *= 2)
    each_scattered(count / (2 * step),
                   [&](int i) { terms[place_of(2 * step * i)] += terms[place_of((2 * i + 1) * step)]; });
  float sum = terms[0];
  fence();
  return sum;
}

// Some of a job's chains, which one worker follows to their ends. While a proposal is decoded, it has a *slot*, which
// is a row of the job's LLRs and words. The slots of the chains from `first` on start at row `first`.
class ChainGroup {
  enum Kind { kNonMl = 2, kNoFailure = 4, kSameError };
  struct Rules {
    i32 first_row, stride, length, rule;
  };

 public:
  // `terms` is working memory for one frame of floats.
  GS_INLINE ChainGroup(Job& job, int first, int count, float* terms)
      : job_(job), n_(int(job.length)), first_(first), count_(count), terms_(terms) {}

  // `decode(count)` must decode the first `count` slots, with the search limit that the job has at that time.
  template <class Decode>
  GS_INLINE void follow(Decode decode) {
    int steps = max_of(count_, [&](int i) { return rules_of(first_ + i).length; });
    GS_ROLLED
    for (int step = 0; step < steps && !is_cancelled(job_); ++step) {
      int filled = 0;
      GS_ROLLED
      for (int chain = first_; chain < first_ + count_; ++chain) {
        if (step < uniform(rules_of(chain).length)) propose(chain, step, first_ + filled++);
      }
      GS_ROLLED
      for (int screen = 0; screen <= job_.screens && filled; ++screen) {
        if (job_.screens) set_limit(uniform(job_.limits[screen]));
        decode(filled);
        if (is_cancelled(job_)) return;
        int passed = 0;
        GS_ROLLED
        for (int slot = first_; slot < first_ + filled; ++slot) {
          if (accepts(slot, step, screen == job_.screens) && screen < job_.screens) copy_slot(slot, first_ + passed++);
        }
        filled = passed;
      }
    }
  }

 private:
  GS_INLINE const Rules& rules_of(int chain) const { return reinterpret_cast<const Rules*>(job_.chain_rules)[chain]; }
  GS_INLINE i64 row_of(int chain, int step) const { return rules_of(chain).first_row + step * rules_of(chain).stride; }
  GS_INLINE float* llrs_in(i64 slot) const { return static_cast<float*>(const_cast<void*>(job_.llrs)) + slot * n_; }

  GS_INLINE void set_limit(int limit) {
    if (job_.rounds)
      job_.rounds = limit;
    else
      job_.iterations = limit;
  }

  template <class Function>
  GS_INLINE float sum_in_order(Function term) const {
    float* GS_RESTRICT_ON_CPU terms = terms_;
    each(n_, [=](int i) { terms[i] = term(i); });
    return pairwise_sum(terms, n_);
  }

  // Returns the values of a chain's latest accepted move before `step`, or the values at which the chain started.
  GS_INLINE const float* current_values(int chain, int step) const {
    GS_ROLLED
    while (step--) {
      if (uniform(job_.trail_kinds[row_of(chain, step)]) >= 0) return job_.trail_values + row_of(chain, step) * n_;
    }
    return job_.chain_start + i64(chain) * n_;
  }

  // Turns a move's new noise into its proposal, and writes the decoder's input to a slot.
  GS_INLINE void propose(int chain, int step, int slot) {
    i64 row = row_of(chain, step);
    const float* current = current_values(chain, step);
    float *values = job_.trail_values + row * n_, *llrs = llrs_in(slot), kept = job_.move_kept[row];
    each(n_, [=](int i) { values[i] += kept * current[i]; });
    if (uniform(rules_of(chain).rule) >> kSameError) set_sum(chain, job_.move_sums[row], current, values);

    auto size_at = [=](int i) { return float_of(bits_of(values[i]) & 0x7FFFFFFF); };
    float scale = float(int(job_.budget) - n_) / sum_in_order(size_at);
    const u8* sent = job_.chain_sent + i64(chain) * n_;
    each(n_, [=](int i) {
      // Adding 2^23 rounds to a whole number, with ties to even.
      i32 size = larger(bits_of(size_at(i) * scale + 0x1p23f - 0x1p23f), bits_of(1.0f));
      llrs[i] = float_of(size | ((bits_of(values[i]) ^ u32(sent[i]) << 31) & 1u << 31));
    });
    if (const u16* is_sent = job_.sent_indices) each(n_, [=](int i) { llrs[i] = is_sent[i] ? llrs[i] : 0; });
    once([&] { job_.slot_chains[slot] = chain; });
  }

  // Shifts the values at the chain's wrong positions so that they add up to `wanted`, or if that is NaN, to the sum
  // that the current values have there. Punctured positions are left out.
  GS_INLINE void set_sum(int chain, double wanted, const float* current, float* values) const {
    const u8* wrong = job_.chain_wrong + i64(chain) * n_;
    // The mask is kept in the group's last slot, which no proposal has filled yet.
    float* mask = llrs_in(first_ + count_ - 1);
    each(n_, [=](int i) { mask[i] = float(i32(wrong[i])); });
    if (const u16* is_sent = job_.sent_indices) each(n_, [=](int i) { mask[i] = is_sent[i] ? mask[i] : 0; });
    float before = sum_in_order([=](int i) { return current[i] * mask[i]; });
    float after = sum_in_order([=](int i) { return values[i] * mask[i]; });
    int size = larger(sum_of(n_, [=](int i) { return i32(mask[i]); }), 1);
    float shift = float((wanted == wanted ? wanted - after : double(before - after)) / size);
    each(n_, [=](int i) { values[i] += mask[i] * shift; });
  }

  // Judges the word in a slot, and returns whether its chain accepts the outcome. If the word is the full decoder's, an
  // accepted outcome is recorded.
  GS_INLINE bool accepts(int slot, int step, bool is_full) const {
    int chain = uniform(job_.slot_chains[slot]), rule = uniform(rules_of(chain).rule);
    i64 row = row_of(chain, step);
    const u8 *sent = job_.chain_sent + i64(chain) * n_, *word = job_.words + i64(slot) * n_;
    const u8* expected = job_.chain_wrong + i64(chain) * n_;
    const float* llrs = llrs_in(slot);
    u8* wrong = job_.trail_wrong + row * n_;
    each(n_, [=](int i) { wrong[i] = word[i] ^ sent[i]; });
    int distance = sum_of<u16>(n_, [=](int i) { return wrong[i]; }), kind = kNoFailure;
    if (distance) {
      int loss = sum_of(n_, [=](int i) { return (i32(word[i]) - i32(sent[i])) * i32(llrs[i]); });
      kind = (loss > 0 ? int(kNonMl) : 0) + (distance >= job_.far_distance);
    }
    bool passes = rule >> kind & 1;
    if (rule >> kSameError && sum_of<u16>(n_, [=](int i) { return wrong[i] ^ expected[i]; })) passes = false;
    once([&] {
      job_.chain_costs[2 * chain] += 1, job_.chain_costs[2 * chain + 1] += job_.moves[slot];
      if (passes && is_full) job_.trail_kinds[row] = kind;
    });
    return passes;
  }

  GS_INLINE void copy_slot(int from, int to) const {
    const float* source = llrs_in(from);
    float* target = llrs_in(to);
    each(n_, [=](int i) { target[i] = source[i]; });
    once([&] { job_.slot_chains[to] = job_.slot_chains[from]; });
  }

  Job& job_;
  int n_, first_, count_;
  float* terms_;
};

}  // namespace
}  // namespace gsdec
