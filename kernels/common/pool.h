// The ensemble's first round for many frames at once, with one frame in each lane. Each constituent decodes only the
// frames that the earlier constituents have not ended. The result is the same as that of rounds.h on each frame.
#pragma once

#include "rounds.h"

namespace gsdec {
namespace {

template <class T, int M>
class Pool {
  using L = Lanes<T>;
  static constexpr int kLength = 1 << M;

  struct Slot {
    Word<M> sent, leader;
    Tally tally;
    i32 clip;
  };
  static_assert(sizeof(Slot) <= GS_RECORD_BYTES(2, kLength), "scratch.h underestimates a slot");

 public:
  // Fewer frames than this are decoded sooner one at a time.
  static constexpr int kFewest = L::kWidth / 2;

  // `idle` is working memory for one frame, which `run` may overwrite.
  GS_INLINE Pool(const Job& job, ConstituentScores<T>& scores, T* idle)
      : job_(job),
        scores_(scores),
        constituents_(job, scores),
        slots_(reinterpret_cast<Slot*>(constituents_.end())),
        idle_(idle) {}

  GS_INLINE void keep(int slot, const T* llrs, const Word<M>& sent, i32 clip) {
    T* pooled = frame_in(slot);
    each(kLength, [&](int x) { pooled[x] = llrs[x]; });
    if (job_.outcomes) slots_[slot].sent.copy(sent);
    Tally tally = Tally::of_first_round(job_, sum_of_magnitudes(llrs, kLength), M);
    once([&] {
      slots_[slot].tally = tally;
      slots_[slot].clip = clip;
      lists()[slot] = u16(slot);
    });
  }

  // Copies a frame and its state out of the pool, and returns its tally. A tally without votes means that the pool did
  // not finish the frame's first round, which must then be made again.
  GS_INLINE Tally recall(int slot, T* llrs, Word<M>& sent, Word<M>& leader, i32& clip) {
    put(clip, slots_[slot].clip);
    if (job_.outcomes) sent.copy(slots_[slot].sent);
    Tally tally = slots_[slot].tally;
    // Most frames end with their leader, and their integers are then needed only to judge an error.
    bool has_ended = (!job_.rounds || tally.is_settled()) && !job_.crc_bits && !job_.start;
    if (!uniform(has_ended) || (job_.outcomes && !sent.equals(slots_[slot].leader))) {
      T* pooled = frame_in(slot);
      each(kLength, [&](int x) { llrs[x] = pooled[x]; });
    }
    if (job_.rounds && !tally.ends_round() && !is_complete_) return {};
    if (is_tabulated(job_)) tally.done = u8(smaller(int(tally.done), constituents_.count()));
    leader.copy(slots_[slot].leader);
    return tally;
  }

  // Runs the constituents in turn on the first `open` slots, for as long as enough frames stay open to fill the lanes.
  GS_INLINE void run(int open) {
    int constituent = 0, all = constituents_.count();
    for (; constituent < all && open * all >= kFewest * (all - constituent); ++constituent) {
      const u16* list = lists() + (constituent & 1) * job_.pool_frames;
      u16* next = lists() + (~constituent & 1) * job_.pool_frames;
      int kept = 0;
      GS_ROLLED
      for (int first = 0; first < open; first += L::kWidth) {
        int count = smaller(open - first, int(L::kWidth));
        u32 going_on = decode(constituent, list + first, count);
        each_lane(count, [&](int lane) {
          if (going_on >> lane & 1) next[kept + count_ones(going_on & low_bits(lane))] = list[first + lane];
        });
        kept += count_ones(going_on);
      }
      open = kept;
    }
    is_complete_ = constituent == all;
  }

 private:
  GS_INLINE T* frame_in(Index slot) const {
    return reinterpret_cast<T*>(slots_ + job_.pool_frames) + slot * (kLength + kPoolGap);
  }
  // Returns two lists of the open slots, one for before the current constituent and one for after it.
  GS_INLINE u16* lists() const { return reinterpret_cast<u16*>(frame_in(job_.pool_frames)); }

  // Computes the likelihood test's threshold for the frames in these lanes, and applies the test. Returns a mask of the
  // lanes whose rounds the test ends.
  GS_INLINE u32 test_for_the_first_time(u32 lanes, const u16* list, int constituent) {
    u32 ended = 0;
    GS_ROLLED
    for (; lanes; lanes &= lanes - 1) {
      int lane = lowest_one(lanes), slot = uniform(list[lane]);
      int bar = likelihood_bar(job_, frame_in(slot), kLength, job_.allowance);
      Tally& tally = slots_[slot].tally;
      once([&] { tally.bar = bar, tally.review(job_, constituent + 1); });
      ended |= u32(uniform(tally.is_likely)) << lane;
    }
    return ended;
  }

  // Runs one constituent on `count` slots, and returns a mask of the lanes whose frames stay open.
  GS_INLINE u32 decode(int constituent, const u16* list, int count) {
    Piece<T>* pieces = constituents_.pieces(0);
    T* rows = constituents_.rows();
    auto frame_of = [=](int lane) { return frame_in(list[smaller(lane, count - 1)]); };
    if (is_tabulated(job_)) {
      const u16* places = constituents_.places(constituent);
      gather_by_table(frame_of, kLength, places, rows);
      scores_.keep(0, decode_tree(job_.tree, kLength, rows, constituents_.word_rows(0)));
      pack_by_table<T, M>(places, constituents_.word_rows(0), pieces);
    } else {
      Placing<T> placing = constituents_.placing(constituent);
      gather_frames<T, M>(frame_of, placing, rows, idle_);
      scores_.keep(0, decode_lanes<T, M>(job_.r, M, rows));
      pack_words<T, M>(placing, rows, pieces);
    }
    u32 going_on = lanes_where(count, [&](int lane) {
      Slot& slot = slots_[list[lane]];
      Tally tally = slot.tally;
      int correlation = scores_.correlations[lane];
      if (correlation < tally.correlation) return true;
      bool leads = correlation > tally.correlation;
      bool is_same = update_leader<T, M>(pieces, lane, leads, slot.leader);
      tally.count(correlation, scores_.margins[lane], is_same);
      if (is_same || leads) {
        tally.review(job_, constituent + 1);
        // The lane's margin has been counted, and a negative one now marks a frame that lacks its threshold.
        scores_.margins[lane] = -T((tally.bar == kNoBar) & tally.is_test_due(job_, constituent + 1));
      }
      slot.tally = tally;
      return job_.rounds ? !tally.ends_round() : is_tabulated(job_);
    });
    u32 lacking = job_.rounds ? L::negative(L::load(scores_.margins, 0)) & going_on : 0;
    return going_on & ~test_for_the_first_time(lacking, list, constituent);
  }

  const Job& job_;
  ConstituentScores<T>& scores_;
  Constituents<T, M> constituents_;
  Slot* slots_;
  T* idle_;
  bool is_complete_ = false;
};

}  // namespace
}  // namespace gsdec
