// Eight lanes on any processor.
#pragma once

#include "lanes_portable.h"

namespace gsdec {
namespace {

template <class T>
struct Lanes : PortableLanes<T, 3> {};

}  // namespace
}  // namespace gsdec
