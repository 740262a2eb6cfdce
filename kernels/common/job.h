// The job that Python hands to a kernel, and the outcome of a simulated frame that Python gets back.
#pragma once

namespace gsdec {

// NVRTC has no <cstdint>.
using u8 = unsigned char;
using i16 = short;
using u16 = unsigned short;
using i32 = int;
using u32 = unsigned int;
using i64 = long long;
using u64 = unsigned long long;

enum Convention { kPlotkin, kSystematic, kMonomial };
enum Verdict { kCorrect, kNonMlError, kMlTie, kMlError };
enum Counter { kAttempts, kConstituentsRun, kNestedRounds, kSteps, kDescents, kMoves, kProjecting, kCounters };

struct Outcome {
  u32 moves;
  u16 bit_errors;
  u8 verdict;
  u8 is_undetected;
};

// Every field is 8 bytes wide, so that no compiler pads the struct.
struct Job {
#define GS_FIELD(type, name) type name;
#include "job_fields.inc"
#undef GS_FIELD
};

}  // namespace gsdec
