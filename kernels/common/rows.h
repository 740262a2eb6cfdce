// Short names for what the target's `Lanes<T>` provides. T is i16 for narrow lanes and i32 for wide ones.
#pragma once

#if defined(GS_LANES)
#include "../cpu/lanes.h"
#else
#include "../cuda/warp.cuh"
#endif

namespace gsdec {
namespace {

// One value a lane. It has the arithmetic, bitwise, comparison and ?: operators.
template <class T>
using Row = typename Lanes<T>::Row;

// One bit a lane.
template <class T>
using RowBits = typename Lanes<T>::Bits;

}  // namespace
}  // namespace gsdec
