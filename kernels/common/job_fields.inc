// The fields of `Job`, for whoever defines GS_FIELD. The library reports this list to Python.
GS_FIELD(i64, r)
GS_FIELD(i64, m)
GS_FIELD(i64, wide)
GS_FIELD(i64, frames)

// The walk.
GS_FIELD(i64, iterations)
GS_FIELD(i64, sequential)
GS_FIELD(i64, breadth)
GS_FIELD(i64, extra_breadth)
GS_FIELD(i64, extra_rounds)
GS_FIELD(i64, serial)  // One descent at a time, as a baseline for benchmarks. The words are the same.

// The ensemble, chosen by `rounds` above 0. gsdec_gpu/algorithms/ensemble.py describes the numbers.
GS_FIELD(i64, rounds)
GS_FIELD(i64, votes)
GS_FIELD(i64, patience)
GS_FIELD(i64, crc_patience)
GS_FIELD(i64, rounds_a_move)
GS_FIELD(i64, evidence)
GS_FIELD(i64, allowance)
GS_FIELD(i64, likelihood_unit)
GS_FIELD(i64, likely_votes)
GS_FIELD(i64, likely_walk_votes)
GS_FIELD(i64, likely_patience)
GS_FIELD(i64, confirming_rounds)
GS_FIELD(i64, longest_patience)
GS_FIELD(i64, first_tested)
GS_FIELD(i64, walk_cost)
GS_FIELD(i64, is_exact)
GS_FIELD(i64, levels)
GS_FIELD(i64, softness)
GS_FIELD(const void*, constituent_maps)
GS_FIELD(const void*, inverse_constituent_maps)
GS_FIELD(const u16*, round_maps)

// A decoder of floats, chosen by a non-null `FloatDecoder`, with the values of its options in its entry's order.
GS_FIELD(const void*, float_decoder)
GS_FIELD(const double*, options)
GS_FIELD(double, llr_per_unit)

// The message within the transform's input u: its positions, with the CRC's last, and masks packed like words.
GS_FIELD(i64, dimension)
GS_FIELD(const u16*, message_positions)
GS_FIELD(const u32*, payload_mask)
GS_FIELD(i64, crc_bits)
GS_FIELD(const u32*, crc_checks)
GS_FIELD(i64, chooses_by_crc)

// Where bit errors count: a mask on u, on the codeword, or on the monomials' coefficients.
GS_FIELD(i64, convention)
GS_FIELD(const u32*, counted_mask)

// Puncturing: each position's place among those that are sent, from 1, or 0. Null if all are sent.
GS_FIELD(i64, sent_length)
GS_FIELD(const u16*, places)

// Decoding: row-major arrays with one row a frame. `start` may be null.
GS_FIELD(const void*, llrs)
GS_FIELD(i64, llr_bytes)
GS_FIELD(i64, weak_positions)  // For clipping.h, or 0 if the decoder takes the floats as they are.
GS_FIELD(const u8*, start)
GS_FIELD(u8*, words)
GS_FIELD(i32*, moves)
GS_FIELD(double*, metrics)

// Simulation, chosen by a non-null `outcomes`. A `weight` of -1 samples from `alias`.
GS_FIELD(u64, seed)
GS_FIELD(u64, point)
GS_FIELD(u64, first_frame)
GS_FIELD(const u32*, alias)
GS_FIELD(i64, alias_bits)
GS_FIELD(i64, lowest_llr)
GS_FIELD(i64, weight)
GS_FIELD(i64, hit_llr)
GS_FIELD(Outcome*, outcomes)

// If not null, the drawn integers index these LLRs. The frames are then kept in a worker's scratch.
GS_FIELD(const float*, llr_values)

// Shared by all workers: the next frame to take, and a flag that makes them give up.
GS_FIELD(u64*, queue)
GS_FIELD(const i32*, cancelled)
GS_FIELD(i64, workers)
GS_FIELD(i64, fewest_taken)  // The frames that a worker with a pool takes at a time, at least.

// Each worker has `scratch_bytes` to itself. A CPU thread allocates them, and on a GPU these are the first warp's.
GS_FIELD(u8*, scratch)

// Set by `lay_out_scratch`.
GS_FIELD(i64, scratch_bytes)
GS_FIELD(i64, visited_slots)
GS_FIELD(i64, pool_frames)  // 0 if the job has no use for a pool.
GS_FIELD(i64, kept_offset)
GS_FIELD(i64, drawn_offset)
GS_FIELD(i64, row_mask)  // Drawn frame i is in row i & row_mask.
