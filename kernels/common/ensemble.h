// The ensemble decoder. gsdec_gpu/backends/reference/ensemble.py defines it.
#pragma once

#include "rounds.h"

namespace gsdec {
namespace {

template <class T, int M>
struct EnsembleMemory : RoundMemory<T, M> {
  // The best word of the latest round.
  Word<M> word;
  Word<M> chosen;  // The best word so far that passes the CRC.
};

// Leaves the decoded word in `best` and returns the number of moves. If `pooled` has votes, the pool has already made
// the first round: `pooled` is then that round's tally, and `memory.word` is its best word.
template <class T, int M>
GS_FUNCTION int decode_ensemble(const Job& job, const T* llrs, EnsembleMemory<T, M>& memory, WalkMemory<T, M>& walking,
                                Work& work, Word<M>& best, Tally pooled) {
  Word<M>& word = memory.word;
  int moves = 0;
  int votes = 0;
  int most = -kNoCost;
  int most_passing = -kNoCost;
  // Makes `candidate` the chosen word if it is the best so far that passes the CRC.
  auto offer = [&](const Word<M>& candidate, int correlation) {
    if (correlation <= most_passing || !passes_crc(job, candidate, walking.candidate)) return;
    most_passing = correlation;
    memory.chosen.copy(candidate);
  };
  if (job.start) {
    most = correlation_of(best, llrs);
    offer(best, most);
  }
  // Keeps `word` if it is the best so far, and returns whether it is now the best word.
  auto keep = [&](int correlation) {
    offer(word, correlation);
    if (correlation <= most) return correlation == most && word.equals(best);
    most = correlation;
    votes = 0;
    best.copy(word);
    return true;
  };
  // The loop's last turn is the walk that looks for a word which passes the CRC. Having one call of `walk` for both
  // purposes halves the size of the GPU's kernel.
  bool has_ended = false;
  for (int index = 0; !index || !is_cancelled(job); ++index) {
    int bar = kNoBar;
    if (!has_ended) {
      Tally round = !index && pooled.votes ? pooled : Round<T, M>(job, memory, walking).decode(index, llrs, word);
      work.add(kConstituentsRun, round.done);
      if (index && job.levels) work.add(kNestedRounds, 1);
      bar = round.bar;
      if (keep(round.correlation)) votes += is_tabulated(job) ? 1 : round.votes;
      has_ended = round.is_settled() && (votes || job.is_exact);
    }
    if (has_ended) {
      if (!job.crc_bits || passes_crc(job, best, word)) return moves;
      word.copy(best);
    }
    if (bar == kNoBar) bar = likelihood_bar(job, llrs, 1 << M, job.allowance);
    int cap = cap_at<T, M>(job.cap_rank, llrs);
    int patience = has_ended ? int(job.crc_patience) : uniform(job.patiences[index]);
    WalkResult walked = walk(job, llrs, walking, work, word, {cap, patience, has_ended, has_ended ? kNoCost : 0});
    moves += walked.moves;
    if (has_ended) {
      offer(word, walked.correlation);
      break;
    }
    if (keep(walked.correlation)) ++votes;
    has_ended = most > bar || index + 1 == job.rounds;
    if (!has_ended && most > likelihood_bar(job, llrs, 1 << M, job.voting_allowance)) ++votes;
    has_ended = has_ended || votes >= job.votes;
  }
  if (most_passing != -kNoCost) best.copy(memory.chosen);
  return moves;
}

}  // namespace
}  // namespace gsdec
