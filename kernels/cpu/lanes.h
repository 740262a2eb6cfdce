// The lanes of the instruction set that CMake names in GS_LANES.
#pragma once

#include GS_LANES
