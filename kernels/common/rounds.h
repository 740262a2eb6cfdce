// The ensemble's rounds on one frame. gsdec_gpu/backends/reference/rounds.py defines them.
#pragma once

#include "constituents.h"
#include "walk.h"

namespace gsdec {
namespace {

template <class T, int M>
struct RoundMemory {
  alignas(32 * sizeof(T)) T shuffled[kPadded<M>];  // The frame under the round's map.
  alignas(64) T signs[kPadded<M>];
  ConstituentScores<T> scores;
};

// One round of the ensemble. It uses the walk's memory as working space.
template <class T, int M>
class Round {
  using L = Lanes<T>;
  static constexpr int kLength = 1 << M, kPasses = Constituents<T, M>::kPasses;
  static constexpr int kPerPass = Constituents<T, M>::kPerPass;

 public:
  GS_INLINE Round(const Job& job, RoundMemory<T, M>& memory, WalkMemory<T, M>& walking)
      : job_(job), memory_(memory), walking_(walking), constituents_(job, memory.scores) {}

  // Makes round number `index`, leaves its best word in `word`, and returns its tally.
  GS_INLINE Tally decode(int index, const T* llrs, Word<M>& word) {
    if ((job_.is_exact && !kDecodesAcross) || (M < 4 && !is_tabulated(job_))) {
      decode_without_rounds(job_, llrs, walking_.spectrum, word);
      // The word is an ML word, so the tally is a settled one.
      return {correlation_of(word, llrs), 1, 1, 0, kNoBar, 1};
    }
    const u16* map = job_.round_maps + index * (32 + Word<M>::kLimbs);
    if (index) each_position(map, [&](int x, int source) { memory_.shuffled[x] = llrs[source]; });
    Tally tally = is_nested(index) ? nest(word) : count_votes(index ? memory_.shuffled : llrs, !index, word);
    if (is_tabulated(job_)) tally.done = u8(smaller(int(tally.done), constituents_.count()));
    if (!index) return tally;
    each_position(map, [&](int x, int source) { memory_.signs[source] = -T(word.bit(x)); });
    pack_signs(memory_.signs, word);
    return tally;
  }

 private:
  // Codes of order 2 or of length 256 have no nested rounds.
  GS_INLINE bool is_nested(int index) const { return M > 8 && kOrderAcross != 2 && index && job_.levels; }

  GS_INLINE Tally count_votes(const T* frame, bool is_first, Word<M>& word) {
    const ConstituentScores<T>& scores = memory_.scores;
    Tally tally{-1, 0, 0, kNoCost};
    if (is_first) tally = Tally::of_first_round(job_, sum_of_magnitudes(frame, kLength), M);
    // The first round may end early, so it decodes one pass of constituents at a time. The other rounds decode all
    // passes first, since only their best word counts.
    int count = constituents_.count(), step = is_first ? 1 : kPasses;
    GS_ROLLED
    for (int pass = 0; pass * kPerPass < count; pass += step) {
      GS_ROLLED
      for (int next = pass; next < pass + step; ++next) constituents_.decode(job_.r, M, frame, next);
      int floor = is_first ? 0 : scores.most(), end = smaller((pass + step) * kPerPass, count);
      GS_ROLLED
      for (int constituent = pass * kPerPass; constituent < end; ++constituent) {
        int correlation = scores.correlations[constituent];
        if (correlation < larger(floor, tally.correlation)) continue;
        bool leads = correlation > tally.correlation;
        constituents_.write_word(constituent, memory_.signs, walking_.next, leads ? word : walking_.candidate);
        bool is_leader = leads || word.equals(walking_.candidate);
        tally.count(correlation, scores.margins[constituent], is_leader);
        if (is_first && is_leader) {
          if (tally.bar == kNoBar && tally.is_test_due(job_, constituent + 1))
            tally.bar = likelihood_bar(job_, frame, kLength, job_.allowance);
          tally.review(job_, constituent + 1);
        }
        if (is_first ? tally.ends_round() : tally.votes >= job_.votes) return tally;
      }
    }
    return tally;
  }

  // Returns the LLRs of one level of a nested round. Below the top, the levels lie one after another in the walk's
  // spectrum.
  GS_INLINE T* level_at(int level) const {
    return level ? walking_.spectrum + kLength - (2 * kLength >> level) : memory_.shuffled;
  }

  // Makes a nested round: splits the frame level by level, and then decodes each component code with all constituents.
  GS_INLINE Tally nest(Word<M>& word) {
    T *frame = memory_.shuffled, *signs = memory_.signs;
    int total = larger(sum_of_magnitudes(frame, kLength), 1), gain = kBudget<T> / total, levels = job_.levels;
    int slope = int(job_.softness) / (gain * total), best = 0;
    each(kLength, [&](int x) { frame[x] *= T(gain); });
    u32 pairings = 0;
    GS_ROLLED
    for (int level = 0; level < levels; ++level)
      pairings = pairings * 32 + split(level_at(level), kLength / 2 >> level, slope >> level, level_at(level + 1));
    GS_ROLLED
    for (int level = levels; level >= 0; --level) {
      bool is_upper = level < levels;
      int m = M - level - is_upper, half = 1 << m;
      frame = level_at(level);
      if (is_upper) each(half, [&](int x) { frame[x] = frame[half + x] + T(frame[x] * signs[x]); });
      constituents_.decode_all(job_.r - level, m, frame);
      best = memory_.scores.first_best();
      constituents_.write_signs(best, m, signs + is_upper * half, walking_.next);
      if (!is_upper) continue;
      each(half, [&](int x) { signs[x] *= signs[half + x]; });
      pair_up(signs + half, half, pairings & 31);
      pairings /= 32;
    }
    pack_signs(signs, word);
    return {memory_.scores.correlations[best] / gain, 1, 0, 0};
  }

  // Chooses how to pair the positions of the frame's two halves, and reorders the upper half to match. Writes the LLRs
  // of the XOR of the halves to `child`, and returns the pairing.
  GS_INLINE int split(T* frame, int half, int slope, T* child) {
    auto trust = [=](int size) { return smaller(size * slope >> 8, 256); };
    T* coarse = memory_.signs;
    each(2 * half, [&](int x) { coarse[x] = T(smaller(trust(magnitude(i32(frame[x]))) >> 5, 7)); });
    GS_ROLLED
    for (int pass = 0; pass < kConstituents / L::kWidth; ++pass) {
      Row<T> pairing = L::index() + L::splat(pass * L::kWidth), fit = L::splat(0);
      GS_ROLLED
      for (int base = 0; base < half; base += 32) {
        GS_UNROLL
        for (int j = 0; j < 32; ++j)
          fit += L::splat(coarse[base + j]) * L::look_up(coarse + half + base, pairing ^ L::splat(j));
      }
      fit = pairing < T(job_.pairings) ? fit : L::splat(0);
      memory_.scores.keep(pass, {fit, fit});
    }
    int pairing = memory_.scores.first_best();
    pair_up(frame + half, half, pairing);
    each(half, [&](int x) {
      i32 first = frame[x], second = frame[half + x], a = magnitude(first), b = magnitude(second);
      i32 size = (smaller(a, b) * trust(larger(a, b)) + 64) >> 7;
      child[x] = T((first ^ second) < 0 ? -size : size);
    });
    return pairing;
  }

  static GS_FUNCTION void pair_up(T* values, int count, int pairing) {
    permute_blocks(values, count, [&](int, int part) { return L::index() ^ L::splat(part * L::kWidth ^ pairing); });
  }

  // Calls `visit(x, source)` for each position x and the position that x reads under a round's automorphism. The map
  // has 32 entries indexed by x % 32 and one for each x / 32, and the XOR of the two entries is the source.
  template <class Function>
  static GS_INLINE void each_position(const u16* map, Function visit) {
    GS_ROLLED
    for (int block = 0; block < Word<M>::kLimbs; ++block) {
      int offset = map[32 + block];
      each(Word<M>::kLimbBits, [&](int j) { visit(32 * block + j, offset ^ map[j]); });
    }
  }

  const Job& job_;
  RoundMemory<T, M>& memory_;
  WalkMemory<T, M>& walking_;
  Constituents<T, M> constituents_;
};

}  // namespace
}  // namespace gsdec
