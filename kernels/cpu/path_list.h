// What the list decoders share: rows with one path in each lane, the steps of a Plotkin split, and pruning.
//
// Arrays have a row of `stride_` paths for each position or, for words, for each limb. Pruning moves no LLRs. Each node
// reports which incoming path each survivor came from, and its caller gathers the LLRs accordingly.
#pragma once

#include <algorithm>

#include "float_decoder.h"
#include "soft.h"

namespace gsdec {
namespace {

// `Value` is the type of the LLRs and costs, which is float or i32.
template <class Value>
class PathList {
 protected:
  using Values = std::conditional_t<std::is_same_v<Value, float>, Floats, Ints>;

  // The list keeps `list` paths, and has room for `most_paths` before its first pruning.
  PathList(const Job& job, int list, int most_paths)
      : job_(job),
        n_(1 << job.m),
        list_(list),
        stride_((most_paths + kFloats - 1) / kFloats * kFloats),
        llrs_(i64(2 * n_) * stride_),
        words_(i64(n_ / 16 + 2 * job.m + 2) * stride_),
        origins_(i64(job.m + 2) * stride_),
        costs_(5 * stride_),
        chosen_(stride_ + 1),
        spare_(stride_),
        candidate_(n_) {}

  bool has_list_memory() const {
    return llrs_.values && words_.values && origins_.values && costs_.values && chosen_.values && spare_.values &&
           candidate_.values;
  }

  GS_INLINE Values& values(Value* rows, Index row, Index path) const {
    return *reinterpret_cast<Values*>(rows + row * stride_ + path);
  }
  GS_INLINE Ints& ints(i32* rows, Index row, Index path) const {
    return *reinterpret_cast<Ints*>(rows + row * stride_ + path);
  }

  // Calls `use(gather)`, where `gather(row, from)` gives lane i the entry `from[i]` of a row of `paths` paths. Short
  // rows are gathered by shuffles.
  template <class Function>
  static GS_INLINE void with_gather(int paths, Function use) {
    auto part = [](const void* row, int i, Ints from) { return shuffled(static_cast<const Floats*>(row)[i], from); };
    auto two_parts = [=](const void* row, int first, Ints from) {
      return from < (first + 1) * kFloats ? part(row, first, from) : part(row, first + 1, from);
    };
    if (paths <= kFloats) return use([=](const void* row, Ints from) { return Ints(part(row, 0, from)); });
    if (paths <= 2 * kFloats) return use([=](const void* row, Ints from) { return Ints(two_parts(row, 0, from)); });
    if (paths > 3 * kFloats && paths <= 4 * kFloats) {
      return use([=](const void* row, Ints from) {
        return Ints(from < 2 * kFloats ? two_parts(row, 0, from) : two_parts(row, 2, from));
      });
    }
    use([](const void* row, Ints from) {
      Ints found;
      for (int lane = 0; lane < kFloats; ++lane) found[lane] = static_cast<const i32*>(row)[from[lane]];
      return found;
    });
  }

  // Replaces each path's entry in a row by the entry of the path `from[p]`, which is one of `incoming` paths.
  GS_INLINE void reorder(i32* row, const i32* from, int incoming) {
    const Ints* sources = reinterpret_cast<const Ints*>(from);
    Ints *spare = reinterpret_cast<Ints*>(spare_.values), *target = reinterpret_cast<Ints*>(row);
    int vectors = (paths_ + kFloats - 1) / kFloats;
    with_gather(incoming, [&](auto gather) GS_ALWAYS {
      if (vectors == 1) return void(*target = gather(row, *sources));
      for (int i = 0; i < vectors; ++i) spare[i] = gather(row, sources[i]);
      // The barrier keeps the compiler from turning this short copy into a call.
      for (int i = 0; i < vectors; ++i, fence()) target[i] = spare[i];
    });
  }

  // Writes the LLRs of a split's upper half, once `words` holds its difference. `incoming` paths had entered the split.
  GS_INLINE void write_upper(Index half, int incoming, Value* llrs, i32* words, i32* origins, Value* child) {
    Index stride = stride_;
    with_gather(incoming, [&](auto gather) GS_ALWAYS {
      for (Index p = 0; p < paths_; p += kFloats) {
        Ints from = ints(origins, 0, p), bits = {};
        for (Index x = 0; x < half; ++x, bits >>= 1) {
          if (x % 32 == 0) bits = ints(words, x / 32, p);
          Values first = Values(gather(llrs + x * stride, from)),
                 second = Values(gather(llrs + (half + x) * stride, from));
          *reinterpret_cast<Values*>(child + x * stride + p) = second + ((bits & 1) != 0 ? -first : first);
        }
      }
    });
  }

  // Joins a split's difference in `words` with its `upper` word. `middle` paths had entered the upper half, and `later`
  // says which of them each path came from.
  GS_INLINE void join(int half, int middle, i32* words, i32* upper, i32* origins, const i32* later) {
    int limbs = (half + 31) / 32;
    for (int limb = 0; limb < limbs; ++limb) {
      reorder(words + limb * stride_, later, middle);
      for (int p = 0; p < paths_; p += kFloats) {
        Ints high = ints(upper, limb, p);
        ints(words, limb, p) ^= half < 32 ? high | high << half : high;
        if (half >= 32) ints(words, limbs + limb, p) = high;
      }
    }
    reorder(origins, later, middle);
  }

  // Keeps the cheapest candidates, and the earliest among equals. Costs are never negative, so their bits compare as
  // integers in the same order. Each survivor is listed in `chosen_` as its option times 2^16 plus its path.
  void prune(int options, const i32* costs) {
    int paths = paths_;
    if (options * paths <= 16) return prune_few<16>(options, costs);
    if (options * paths <= 32) return prune_few<32>(options, costs);
    if (options * paths <= 64) return prune_few<64>(options, costs);
    auto count_below = [&](i32 limit) {
      int count = 0;
      for (int option = 0; option < options; ++option)
        count += sum_of(paths, [&](int p) { return i32(costs[option * stride_ + p] < limit); });
      return count;
    };
    i32 limit = 0;
    for (i32 bit = 1 << 30; bit; bit /= 2) limit |= count_below(limit | bit) < list_ ? bit : 0;
    int equals_left = list_ - count_below(limit), kept = 0;
    for (int option = 0; option < options; ++option)
      for (int p = 0; p < paths && kept < list_; ++p) {
        i32 cost = costs[option * stride_ + p];
        chosen_.values[kept] = option << 16 | p;
        kept += (cost < limit) | (cost == limit && equals_left-- > 0);
      }
    paths_ = kept;
  }

  // Prunes a list of at most Size candidates, by counting how many others beat each one.
  template <int Size>
  void prune_few(int options, const i32* costs) {
    i32 values[Size] = {}, names[Size], ranks[Size] = {};
    int count = 0, kept = 0;
    for (int option = 0; option < options; ++option) {
      GS_ROLLED
      for (int p = 0; p < paths_; ++p) values[count] = costs[option * stride_ + p], names[count++] = option << 16 | p;
    }
    GS_ROLLED
    for (int other = 0; other < count; ++other) {
      i32 other_value = values[other];
      each(Size, [&](int i) { ranks[i] += other_value - (other < i) < values[i]; });
    }
    for (int i = 0; i < count && kept < list_; ++i) chosen_.values[kept] = names[i], kept += ranks[i] < list_;
    paths_ = kept;
  }

  const Job& job_;
  int n_, list_, stride_, paths_ = 0;
  Buffer<Value> llrs_;
  Buffer<i32> words_, origins_;
  // The first row holds the paths' costs, and four more rows hold the candidates' costs.
  Buffer<Value> costs_;
  Buffer<i32> chosen_, spare_;
  Buffer<u8> candidate_;
};

}  // namespace
}  // namespace gsdec
