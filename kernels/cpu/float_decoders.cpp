// All the decoders of float LLRs. They are compiled as one file, since their shared headers take most of the time.
#include "decoders/ordered_statistics.cpp"
#include "decoders/permutation_list.cpp"
#include "decoders/projection_aggregation.cpp"
#include "decoders/simplified_rpa.cpp"
#include "decoders/sparse_rpa.cpp"
#include "decoders/successive_list.cpp"
