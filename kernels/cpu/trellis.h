// Exact a-posteriori LLRs of a code with few parity checks: the BCJR algorithm on Wolf's trellis of syndromes.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "../common/job.h"

namespace gsdec {
namespace {

class Trellis {
 public:
  // `syndromes` holds the checks that each position takes part in.
  Trellis(int n, int checks, const u64* syndromes)
      : n_(n),
        states_(1 << checks),
        syndromes_(syndromes),
        forward_((n + 1) * states_),
        backward_(2 * states_),
        chances_(2 * n) {}

  // Writes what the other positions say about each, and returns the probability of `word`.
  double weigh(const double* llrs, const u8* word, double* extrinsic) {
    double likelihood = 1;
    u64 syndrome = 0;
    std::fill_n(forward_.begin(), states_, 0.0);
    forward_[0] = 1;
    for (int i = 0; i < n_; ++i) {
      double odds = std::exp(std::clamp(llrs[i], -kLargest, kLargest)), *chance = &chances_[2 * i];
      chance[1] = 1 / (1 + odds), chance[0] = odds * chance[1];
      likelihood *= chance[word[i]], syndrome ^= word[i] ? syndromes_[i] : 0;
      step(i, &forward_[i * states_], &forward_[(i + 1) * states_]);
    }
    double *later = &backward_[0], *earlier = &backward_[states_];
    std::fill_n(later, states_, 0.0);
    later[0] = 1;
    for (int i = n_ - 1; i >= 0; --i, std::swap(later, earlier)) {
      const double* before = &forward_[i * states_];
      double zero = kLeast, one = kLeast;
      for (u64 state = 0; state < states_; ++state)
        zero += before[state] * later[state], one += before[state] * later[state ^ syndromes_[i]];
      extrinsic[i] = std::log(zero / one);
      step(i, later, earlier);
    }
    return syndrome ? 0 : std::min(likelihood / (later[0] + kLeast), 1.0);
  }

 private:
  // Several positions as sure as this can all be wrong before a double underflows.
  static constexpr double kLargest = 100, kLeast = 1e-300;

  void step(int i, const double* from, double* to) const {
    double zero = chances_[2 * i], one = chances_[2 * i + 1];
    for (u64 state = 0; state < states_; ++state) to[state] = zero * from[state] + one * from[state ^ syndromes_[i]];
  }

  int n_;
  u64 states_;
  const u64* syndromes_;
  std::vector<double> forward_, backward_, chances_;
};

}  // namespace
}  // namespace gsdec
