// The ensemble's 32 constituent decoders on one frame, with one constituent in each lane. Their automorphisms move a
// position only within its block of 32. So reading position x for all constituents is one lookup in a table of 32.
// A tabulated job has any automorphisms and any number of constituents, and decodes by tree.h.
#pragma once

#include "likelihood.h"
#include "tree.h"

namespace gsdec {
namespace {

constexpr bool kDecodesAcross = kOrderAcross > 0;

// A target with `kDecodesAcross` defines this function.
template <class T, int M, bool IsPart>
GS_INLINE Scores<T> decode_across(int r, const T* frame, const T* maps, Placing<T> placing, u32* limbs);

template <class T>
struct ConstituentScores {
  alignas(64) T correlations[kConstituents];
  alignas(64) T margins[kConstituents];

  GS_INLINE void keep(int pass, Scores<T> scores) {
    sync();
    Lanes<T>::store(correlations, pass, scores.correlation);
    Lanes<T>::store(margins, pass, scores.margin);
    sync();
  }

  GS_INLINE int first_best() const { return find_magnitude<T, 5>(correlations, most()); }
  GS_INLINE int most() const {
    return max_of(kConstituents, [&](int constituent) { return i32(correlations[constituent]); });
  }
};

// Permutes each block of 32 values. Row `part` of block b takes the block's values at `indices_at(b, part)`.
template <class T, class Function>
GS_INLINE void permute_blocks(T* values, int count, Function indices_at) {
  using L = Lanes<T>;
  constexpr int kParts = 32 / L::kWidth;
  sync();
  GS_ROW_LOOP
  for (int block = 0; 32 * block < count; ++block) {
    Row<T> rows[kParts];
    GS_UNROLL
    for (int part = 0; part < kParts; ++part) rows[part] = L::look_up(values + 32 * block, indices_at(block, part));
    sync();
    GS_UNROLL
    for (int part = 0; part < kParts; ++part) L::store(values + 32 * block, part, rows[part]);
  }
  sync();
}

// Sets `word` to the bits of a frame of 1s and -1s.
template <class T, int M>
GS_FUNCTION void pack_signs(const T* signs, Word<M>& word) {
  using L = Lanes<T>;
  word.clear();
  GS_ROW_LOOP
  for (int i = 0; i < kRows<T, M>; ++i)
    put(L::row_bits(word.limbs)[i], L::negative(L::load(signs, i)) & low_bits(Word<M>::kLimbBits));
  sync();
}

template <class T, int M>
class Constituents {
  using L = Lanes<T>;
  // A constituent's `Placing` is padded to whole rows.
  static constexpr int kPlacingStride = 32 + (Word<M>::kLimbs + 31) / 32 * 32;

 public:
  // A pass decodes this many constituents.
  static constexpr int kPerPass = kDecodesAcross ? 1 : L::kWidth;
  static constexpr int kPasses = kConstituents / kPerPass, kPieceBits = 8 * sizeof(Piece<T>);
  static constexpr int kPieces = kPadded<M> / kPieceBits;

  GS_INLINE Constituents(const Job& job, ConstituentScores<T>& scores) : job_(job), scores_(scores) {}

  // In the scratch, the visited table is followed by the recursion's rows, the words of each pass, and the pool.
  GS_INLINE T* rows() const { return reinterpret_cast<T*>(job_.scratch + job_.visited_slots * kBytesPerVisitedSlot); }
  GS_INLINE Piece<T>* pieces(int pass) const {
    return reinterpret_cast<Piece<T>*>(rows() + 2 * kConstituents * kPadded<M>) + (kPasses + pass) * kPieces * kPerPass;
  }
  // A tabulated job has the rows of each pass's words before its pool.
  GS_INLINE T* word_rows(int pass) const {
    return reinterpret_cast<T*>(pieces(kPasses)) + pass * kPadded<M> * L::kWidth;
  }
  GS_INLINE u8* end() const { return reinterpret_cast<u8*>(word_rows(is_tabulated(job_) ? kPasses : 0)); }

  GS_INLINE int count() const { return is_tabulated(job_) ? int(job_.constituents) : kConstituents; }
  GS_INLINE const u16* places(int constituent) const { return job_.places + (constituent << M); }

  GS_INLINE Placing<T> placing(int constituent) const {
    return {static_cast<const T*>(job_.inverse_constituent_maps) + constituent * kPlacingStride};
  }

  // Decodes 2^m values as RM(r, m) under the automorphisms of one pass. With `kDecodesAcross`, m is M - `IsPart`.
  template <bool IsPart = false>
  GS_FUNCTION void decode(int r, int m, const T* frame, int pass) const {
    if (is_tabulated(job_)) {
      int first = pass * L::kWidth, lanes = count() == 1 ? 0 : smaller(count() - first, int(L::kWidth));
      spread_by_table(frame, 1 << M, places(first), lanes, rows());
      return scores_.keep(pass % kPasses, decode_tree(job_.tree, 1 << M, rows(), word_rows(pass % kPasses)));
    }
    // The table has a column for each constituent. It has 32 rows indexed by x % 32, and then a row for each x / 32.
    // The XOR of a position's two entries gives the low five bits of its image.
    const T* maps = static_cast<const T*>(job_.constituent_maps) + pass * kPerPass;
    if constexpr (kDecodesAcross) {
      Scores<T> found = decode_across<T, M - IsPart, IsPart>(r, frame, maps, placing(pass), pieces(pass));
      once([&] { scores_.correlations[pass] = T(found.correlation), scores_.margins[pass] = T(found.margin); });
    } else if constexpr (M >= 4) {
      spread_frame<T, M>(frame, m, maps, rows());
      scores_.keep(pass, decode_lanes<T, M>(r, m, rows()));
      pack_words<T, M>(m, rows(), pieces(pass));
    }
  }

  // Decodes a part of a frame under all the automorphisms.
  GS_INLINE void decode_all(int r, int m, const T* frame) const {
    GS_ROLLED
    for (int pass = 0; pass < kPasses; ++pass) decode<kDecodesAcross>(r, m, frame, pass);
  }

  // Writes a constituent's word with 1 for bit 0 and -1 for bit 1. `spare` is overwritten.
  GS_FUNCTION void write_signs(int constituent, int m, T* signs, Word<M>& spare) const {
    if constexpr (kDecodesAcross) {
      const u32* limbs = pieces(constituent);
      return each(1 << m, [&](int x) { signs[x] = T(1 - 2 * (limbs[x >> 5] >> (x & 31) & 1)); });
    }
    if (is_tabulated(job_)) {
      const T* column = word_rows((constituent >> L::kLog) % kPasses) + (constituent & (L::kWidth - 1));
      const u16* place = places(constituent);
      return each(1 << M, [&](int x) { signs[x] = column[place[x] * L::kWidth]; });
    }
    int count = larger(1 << m, 32);
    const Piece<T>* column = pieces(constituent >> L::kLog) + (constituent & (L::kWidth - 1));
    Piece<T>* packed = reinterpret_cast<Piece<T>*>(spare.limbs);
    each(count / kPieceBits, [&](int i) { packed[i] = column[i * L::kWidth]; });
    GS_ROW_LOOP
    for (int i = 0; i < count / L::kWidth; ++i)
      L::store(signs, i, L::negate_where(L::row_bits(spare.limbs)[i], L::splat(1)));
    Placing<T> place = placing(constituent);
    permute_blocks(signs, count,
                   [&](int block, int part) { return L::load(place.low, part) ^ L::splat(place.offset(block)); });
  }

  // Writes a constituent's word of full length. `signs` and `spare` are overwritten.
  GS_INLINE void write_word(int constituent, T* signs, Word<M>& spare, Word<M>& word) const {
    if constexpr (kDecodesAcross) {
      word.fill([&](int i) { return pieces(constituent)[i]; });
    } else {
      write_signs(constituent, M, signs, spare);
      pack_signs(signs, word);
    }
  }

 private:
  const Job& job_;
  ConstituentScores<T>& scores_;
};

// Sets `word` to the best word of a tabulated job's constituents, and to the first among equals. That is the recursive
// decoder's word if the job has one constituent. `signs` is working memory for one frame.
template <class T, int M>
GS_FUNCTION void decode_best_of_all(const Job& job, const T* llrs, T* signs, Word<M>& word) {
  // The scores lie at the start of the scratch, which no walk is using yet.
  auto& scores = *reinterpret_cast<ConstituentScores<T>*>(job.scratch);
  Constituents<T, M> constituents(job, scores);
  int most = -kBudget<T> - 1, count = constituents.count();
  GS_ROLLED
  for (int constituent = 0; constituent < count; ++constituent) {
    if (constituent % Lanes<T>::kWidth == 0) constituents.decode(0, M, llrs, constituent / Lanes<T>::kWidth);
    int correlation = uniform(scores.correlations[constituent % kConstituents]);
    if (correlation <= most) continue;
    most = correlation;
    constituents.write_signs(constituent, M, signs, word);
  }
  pack_signs(signs, word);
}

// Sets `word` to the word of a decoder that has no rounds. `spare` is working memory for one frame.
template <class T, int M>
GS_INLINE void decode_without_rounds(const Job& job, const T* llrs, T* spare, Word<M>& word) {
  if (is_tabulated(job))
    decode_best_of_all(job, llrs, spare, word);
  else
    decode_recursively(job.r, llrs, spare, word);
}

constexpr int kNoBar = 0x7FFFFFFF;

// The state of a round: the correlation of its best word, the votes for that word, the sum of the voters' margins
// (`evidence`), and the sum of margins that would end the frame (`enough`).
struct Tally {
  int correlation, votes, evidence, enough;
  // The likelihood test's threshold. It is computed only once the test is due.
  int bar = kNoBar;
  // The number of constituents that the round has run, as the plain algorithm counts them.
  u8 done = kConstituents;
  bool is_likely = false;

  // Returns the tally before the first constituent. `total` is the frame's sum of |LLR|.
  static GS_INLINE Tally of_first_round(const Job& job, int total, int m) {
    return {-total - 1, 0, 0, int(u64(u32(job.evidence)) * u32(total) >> (m + 4))};
  }

  GS_INLINE bool is_settled() const { return evidence > enough; }
  GS_INLINE bool ends_round() const { return is_settled() || is_likely; }

  // Returns whether the likelihood test is due after constituent number `number`, counted from 1. It is due from the
  // second constituent on, if a short walk would confirm the best word sooner than more margins would.
  GS_INLINE bool is_test_due(const Job& job, int number) const {
    return number > 1 && u64(u32(evidence)) * u32(number + job.walk_cost) <= u64(u32(enough)) * u32(number);
  }

  // Applies the rules that end a first round early, when constituent number `number` has found the best word.
  GS_INLINE void review(const Job& job, int number) {
    is_likely = correlation > bar && is_test_due(job, number);
    if (ends_round()) done = u8(number);
  }

  // Counts a constituent whose correlation is no lower than the best one's.
  GS_INLINE void count(int its_correlation, int margin, bool is_same_word) {
    if (its_correlation > correlation)
      correlation = its_correlation, votes = 1, evidence = margin;
    else if (is_same_word)
      ++votes, evidence += margin;
  }
};

}  // namespace
}  // namespace gsdec
