// The ensemble decoder. gsdec_gpu/backends/reference/ensemble.py defines it.
// Start s of round t reads position round_map[t](lane_map[s](x)). A lane map keeps x / 32, so one row of all
// the starts is a single 32-entry table lookup.
#pragma once

#include "walk.h"
#if defined(GS_LANES)
#include "../cpu/starts.h"
#else
#include "../cuda/starts.cuh"
#endif

namespace gsdec {
namespace {

constexpr int kStarts = 32;

template <class T, int M>
struct EnsembleMemory {
  alignas(32 * sizeof(T)) T shuffled[kPadded<M>];  // The frame under the round's map.
  alignas(64) T signs[kPadded<M>];                 // The round's best word under that map, as 0 or -1.
  alignas(64) T contradicted[kStarts];
  Word<M> chosen;  // The best word so far that passes the CRC.
};

template <class T, int M>
class Round {
  using L = Lanes<T>;
  static constexpr int kLength = 1 << M, kPasses = kStarts / L::kWidth, kBlocks = Word<M>::kLimbs;
  // A start's inverse map is 32 entries for x % 32 and one for each x / 32, padded to whole rows.
  static constexpr int kInverseStride = 32 + (kBlocks + 31) / 32 * 32;

 public:
  GS_INLINE Round(const Job& job, int round, EnsembleMemory<T, M>& memory)
      : job_(job), memory_(memory), map_(job.round_maps + round * (32 + kBlocks)), first_(round == 0) {}

  // Decodes every start, and returns the least sum of |LLR| that one of their words contradicts.
  GS_INLINE int decode(const T* llrs) {
    if (!first_) each_position([&](int x, int source) { memory_.shuffled[x] = llrs[source]; });
    const T* frame = first_ ? llrs : memory_.shuffled;
    T* spare = rows();
    Row<T> least = L::splat(kBudget<T>);
    for (int pass = 0; pass < kPasses; ++pass) {
      Row<T> contradicted = decode_starts<T, M>(job_.r, frame, static_cast<const T*>(job_.lane_maps),
                                                reader(frame, pass), spare, words()[pass]);
      L::store(memory_.contradicted, pass, contradicted);
      least = smaller(least, contradicted);
    }
    return least_ = kBudget<T> - L::max_across(L::splat(kBudget<T>) - least);
  }

  // Writes the word of the first start that reached the least sum.
  GS_INLINE void write_best(Word<M>& word, T* spare) {
    leaders_ = 0;
    for (int pass = 0; pass < kPasses; ++pass)
      leaders_ |= L::equal(L::load(memory_.contradicted, pass), L::splat(least_)) << pass * L::kWidth;
    int start = lowest_one(leaders_), lane = start & (L::kWidth - 1);
    const RowBits<T>* bits = words()[start >> L::kLog];
    const T* inverse = static_cast<const T*>(job_.inverse_lane_maps) + start * kInverseStride;
    T* signs = memory_.signs;
    each(kLength, [&](int x) { spare[x] = -T(bits[x] >> lane & 1); });
    GS_ROW_LOOP
    for (int i = 0; i < kRows<T, M>; ++i) {
      int block = i / kPasses;
      L::store(signs, i, L::look_up(spare + 32 * block, L::load(inverse, i % kPasses) ^ L::splat(inverse[32 + block])));
    }
    sync();
    if (!first_) each_position([&](int x, int source) { spare[source] = signs[x]; });
    word.clear();
    GS_ROW_LOOP
    for (int i = 0; i < kRows<T, M>; ++i)
      put(L::row_bits(word.limbs)[i], L::negative(L::load(first_ ? signs : spare, i)) & low_bits(Word<M>::kLimbBits));
    sync();
  }

  // How many starts returned the word that `write_best` wrote, at least up to the votes that end a frame.
  GS_INLINE int count_votes() const {
    if (count_ones(leaders_) == 1) return 1;
    return count_agreeing<T, M>(
        job_, leaders_, memory_.signs, [&](int pass) { return reader(memory_.signs, pass); }, words());
  }

 private:
  // After the visited table, the scratch holds n rows of all the starts, and then their words.
  GS_INLINE T* rows() const { return reinterpret_cast<T*>(job_.scratch + job_.visited_slots * 12); }
  GS_INLINE auto words() const {
    static_assert(kPasses * sizeof(RowBits<T>) <= 8, "job.py allows 8 bytes a position");
    return reinterpret_cast<RowBits<T>(*)[kLength]>(rows() + kStarts * kLength);
  }

  // The lane maps are 32 rows for x % 32, then one for each x / 32, with a column a start. Their XOR is the map's low
  // five bits.
  GS_INLINE auto reader(const T* frame, int pass) const {
    const T* maps = static_cast<const T*>(job_.lane_maps) + pass * L::kWidth;
    return [=](Index base, Index j) {
      return L::look_up(frame + base, L::load(maps + 32 * j, 0) ^ L::load(maps + 32 * 32 + base, 0));
    };
  }

  template <class Function>
  GS_INLINE void each_position(Function visit) const {
    GS_ROLLED
    for (int block = 0; block < kBlocks; ++block) {
      int offset = map_[32 + block];
      each(Word<M>::kLimbBits, [&](int j) { visit(32 * block + j, offset ^ map_[j]); });
    }
  }

  const Job& job_;
  EnsembleMemory<T, M>& memory_;
  const u16* map_;
  bool first_;
  int least_ = 0;
  u32 leaders_ = 0;
};

// Leaves the decoded word in `best` and returns the number of moves. `word` is overwritten.
template <class T, int M>
GS_FUNCTION int decode_ensemble(const Job& job, const T* llrs, EnsembleMemory<T, M>& memory, WalkMemory<T, M>& walking,
                                Word<M>& word, Word<M>& best, bool has_start) {
  int moves = 0, votes = 0, least = kNoCost, least_passing = kNoCost;
  auto offer = [&](const Word<M>& candidate, int contradicted) {
    if (contradicted >= least_passing || !passes_crc(job, candidate, walking.candidate)) return;
    least_passing = contradicted;
    memory.chosen.copy(candidate);
  };
  if (has_start) {
    least = sum_of(1 << M, [&](int i) { return larger(best.bit(i) ? i32(llrs[i]) : -llrs[i], 0); });
    offer(best, least);
  }
  // Counts votes for `word` and says whether to stop.
  auto settles = [&](int contradicted, auto count_votes) {
    offer(word, contradicted);
    if (contradicted < least) {
      least = contradicted, votes = 0;
      best.copy(word);
    }
    if (contradicted == least && word.equals(best)) votes += count_votes();
    return votes >= job.votes;
  };
  // The last turn is the walk that looks for a word that passes the CRC. One call site halves the kernel's size.
  bool is_settled = false;
  for (int index = 0; !is_cancelled(job); ++index) {
    int contradicted = least;
    if (!is_settled) {
      Round<T, M> round(job, index, memory);
      contradicted = round.decode(llrs);
      round.write_best(word, walking.spectrum);
      is_settled = settles(contradicted, [&] { return round.count_votes(); });
    }
    if (is_settled) {
      if (!job.crc_bits || passes_crc(job, best, word)) return moves;
      word.copy(best), contradicted = least;
    }
    WalkResult walked =
        walk(job, llrs, walking, word, is_settled ? job.crc_patience : job.patience + index, is_settled);
    moves += walked.moves;
    if (is_settled) {
      if (walked.cost != kNoCost) offer(word, contradicted + walked.cost);
      break;
    }
    is_settled = settles(contradicted + walked.cost, [] { return 1; }) || index + 1 == job.rounds;
  }
  if (least_passing != kNoCost) best.copy(memory.chosen);
  return moves;
}

}  // namespace
}  // namespace gsdec
