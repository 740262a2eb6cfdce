// The fields of `Job`. Define GS_FIELD before including this file. The library reports the list to Python.
GS_FIELD(i64, length)
GS_FIELD(i64, r)
GS_FIELD(i64, m)
GS_FIELD(i64, wide)
GS_FIELD(i64, frames)

// On a CPU, these are functions: see cpu/export.h. The first does the job. The second is the integer decoder for the
// job's length, which a job of chains calls.
GS_FIELD(const void*, kernel)
GS_FIELD(const void*, integer_decoder)

// The settings of the graph search.
GS_FIELD(i64, iterations)
GS_FIELD(i64, sequential)
GS_FIELD(i64, breadth)
GS_FIELD(i64, extra_breadth)
GS_FIELD(i64, extra_rounds)
// The rank of the magnitude at which walks cap their steering, or 0 for plain steering. The graph search uses the second
// rank on uneven frames: those that were clipped, and those whose tail has more than `tail_share`. See steering.h.
GS_FIELD(i64, cap_rank)
GS_FIELD(i64, uneven_cap_rank)
GS_FIELD(i64, tail_share)
// If set, descents run one at a time. This is a baseline for benchmarks, and gives the same words.
GS_FIELD(i64, serial)

// The ensemble runs if `rounds` is above 0. gsdec_gpu/algorithms/ensemble.py describes these numbers.
GS_FIELD(i64, rounds)
GS_FIELD(i64, votes)
GS_FIELD(const u16*, patiences)  // One for each round.
GS_FIELD(i64, crc_patience)
GS_FIELD(i64, evidence)
GS_FIELD(i64, allowance)
GS_FIELD(i64, voting_allowance)
GS_FIELD(i64, likelihood_unit)
GS_FIELD(i64, walk_cost)
GS_FIELD(i64, is_exact)
GS_FIELD(i64, levels)
GS_FIELD(i64, softness)
GS_FIELD(i64, pairings)
GS_FIELD(const void*, constituent_maps)
GS_FIELD(const void*, inverse_constituent_maps)
GS_FIELD(const u16*, round_maps)

// If `tree` is not null, the code's tree and automorphisms are read from these tables. See tree.h. The decoder
// successive_list has only a `tree`, which holds the kind of each node in preorder.
GS_FIELD(const i32*, tree)
GS_FIELD(const u16*, places)
GS_FIELD(const u8*, child_bits)
GS_FIELD(i64, constituents)

// If `float_decoder` is not null, that `FloatDecoder` runs. `options` holds its settings in the registry's order.
GS_FIELD(const void*, float_decoder)
GS_FIELD(const double*, options)
// These matrices have one byte for each bit. They are the CRC's checks on a codeword, and the transposed generator of
// the subcode that passes the CRC. A decoder gets the one that it needs.
GS_FIELD(const u8*, word_checks)
GS_FIELD(const u8*, generator_columns)
// A float decoder adds to these counts, one for each `Counter`. Each thread points to its own.
GS_FIELD(i64*, float_work)

// The message's positions in the transform's input u, with the CRC's positions last. The masks are packed as words.
GS_FIELD(i64, dimension)
GS_FIELD(const u16*, message_positions)
GS_FIELD(const u32*, payload_mask)
GS_FIELD(i64, crc_bits)
GS_FIELD(const u32*, crc_checks)
GS_FIELD(i64, chooses_by_crc)

// The mask of the bits that count as bit errors. Depending on the convention, it applies to u, to the codeword or to
// the monomials' coefficients.
GS_FIELD(i64, convention)
GS_FIELD(const u32*, counted_mask)

// For a punctured code, each position's index among those that are sent, counted from 1, or 0 if it is punctured. The
// pointer is null if all positions are sent.
GS_FIELD(i64, sent_length)
GS_FIELD(const u16*, sent_indices)

// For decoding a caller's frames: row-major arrays with one row for each frame. `start` may be null.
GS_FIELD(const void*, llrs)
GS_FIELD(i64, llr_bytes)
// See clipping.h. This is 0 if frames are not clipped.
GS_FIELD(i64, weak_positions)
GS_FIELD(const u8*, start)
GS_FIELD(u8*, words)
GS_FIELD(i32*, moves)
GS_FIELD(double*, metrics)
GS_FIELD(i64*, work)  // A row has one count for each `Counter`.

// The job is a simulation if `outcomes` is not null. With a `weight` of -1, the noise is drawn from `alias`.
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

// If `drawn_llrs` is not null, the job only draws frames, into that array and `words`. See drawing.h. Each row of the
// packed generator is padded to whole blocks of 8 limbs, and `dimension` counts the rows.
GS_FIELD(float*, drawn_llrs)
GS_FIELD(const u32*, generator)
GS_FIELD(i64, budget)  // The largest sum of magnitudes of a frame of integers.

// If `normal_count` is above 0, a drawn frame is made from that many normal numbers. See modem.h. If `normals` is not
// null, it has a row for each frame. With `is_given`, that array and `words` are inputs, and nothing is drawn.
GS_FIELD(i64, normal_count)
GS_FIELD(const float*, quantiles)
GS_FIELD(float*, normals)
GS_FIELD(i64, is_given)
// `Modem` in gsdec_gpu/frames/link.py describes these fields. If `carried` is null, no LLRs are computed.
GS_FIELD(const i32*, carried)
GS_FIELD(const i32*, bit_places)
GS_FIELD(const i32*, gain_indices)
GS_FIELD(i64, bits_per_axis)
GS_FIELD(i64, axes)
GS_FIELD(i64, gain_count)
GS_FIELD(i64, largest_level)
GS_FIELD(i64, amplitude)      // The bits of a float.
GS_FIELD(i64, steps_per_llr)  // The bits of a float.

// If `chain_rules` is not null, the job's frames are chains. See chains.h, and `Chains` and `Trail` in
// gsdec_gpu/frames/chains.py. The arrays for decoding a caller's frames are then working memory, as is `slot_chains`.
GS_FIELD(const i32*, chain_rules)
GS_FIELD(const u8*, chain_sent)
GS_FIELD(const float*, chain_start)
GS_FIELD(const u8*, chain_wrong)
GS_FIELD(const float*, move_kept)
GS_FIELD(const double*, move_sums)
GS_FIELD(float*, trail_values)  // This holds each move's new noise until the move is tried.
GS_FIELD(u8*, trail_wrong)
GS_FIELD(i32*, trail_kinds)
GS_FIELD(i64*, chain_costs)
GS_FIELD(i32*, slot_chains)
GS_FIELD(i64, far_distance)  // An error is far from this many wrong positions on.
GS_FIELD(i64, screens)
GS_FIELD(const i32*, limits)  // The search limit of each screen, and then the full limit.

// Shared by all workers: the next frame to take, and a flag that makes them give up.
GS_FIELD(u64*, queue)
GS_FIELD(const i32*, cancelled)
GS_FIELD(i64, workers)
// A worker with a pool takes at least this many frames at a time.
GS_FIELD(i64, fewest_taken)
// If set, the kernel has `kDecodesAcross`, and so needs no pool.
GS_FIELD(i64, decodes_across)

// Each worker has `scratch_bytes` of memory to itself. A CPU thread allocates its own. On a GPU, this points to the
// first warp's memory, and the other warps' memory follows.
GS_FIELD(u8*, scratch)

// `lay_out_scratch` sets the remaining fields.
GS_FIELD(i64, scratch_bytes)
GS_FIELD(i64, visited_slots)
GS_FIELD(i64, pool_frames)  // 0 if the job has no use for a pool.
GS_FIELD(i64, kept_offset)
GS_FIELD(i64, drawn_offset)
GS_FIELD(i64, row_mask)  // Drawn frame i is in row i & row_mask.
