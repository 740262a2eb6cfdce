// The common code on the instruction set whose lanes the build names in GS_LANES.
#pragma once

#include GS_LANES

// The headers below need the lanes, so they come after them.
#include "even_frame.h"
#include "lane_frames.h"
#include "subtrees.h"

// The common code needs all of the headers above.
#include "../common/frame.h"
