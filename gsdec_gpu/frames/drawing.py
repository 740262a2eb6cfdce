"""Drawing simulated frames. A frame depends only on the seed, the point and the frame's number.

The functions work on NumPy and torch arrays alike. Their argument `frames` holds the frames' numbers, and its device is
where the work is done.
"""

import numpy as np
from numpy.typing import NDArray

from gsdec_gpu._arrays import Array, convert, library_of, like, to_numpy
from gsdec_gpu.algorithms.plan import Plan
from gsdec_gpu.frames.normals import normals_of
from gsdec_gpu.frames.source import Source
from gsdec_gpu.frames.threefry import MESSAGE_STREAM, NOISE_STREAM, threefry


def draw_numbers(source: Source, frames: Array, stream: int, count: int) -> Array:
    """Return (frames, count) uniform 32-bit numbers. Output j of the generator's block b is number j * blocks + b."""
    blocks = like(frames, np.arange((count + 3) // 4))
    outputs = threefry(source.seed, source.point, frames[:, None], blocks[None, :], stream)
    return library_of(frames).concatenate(outputs, 1)[:, :count]


def draw_codewords(plan: Plan, source: Source, frames: Array) -> Array:
    limbs = draw_numbers(source, frames, MESSAGE_STREAM, (plan.code.n + 31) // 32)
    positions = like(frames, plan.subcode.positions[: plan.payload_bits])
    return plan.subcode.words(convert(limbs[:, positions >> 5] >> (positions & 31) & 1, "uint8"))


def draw_noise(plan: Plan, source: Source, frames: Array) -> Array:
    """Return the LLRs that the channel would give for the all-zero word, at the positions that are sent."""
    library, n = library_of(frames), plan.sent_code.n
    numbers = draw_numbers(source, frames, NOISE_STREAM, n)
    if source.weight >= 0:
        # Floyd's algorithm chooses exactly `weight` positions.
        llrs, rows = library.ones_like(numbers), like(frames, np.arange(len(frames)))
        for last in range(n - source.weight, n):
            drawn = numbers[:, last] * (last + 1) >> 32
            llrs[rows, library.where(llrs[rows, drawn] < 1, last, drawn)] = source.hit_llr
        return llrs
    # This is Walker's alias method. An entry holds its column's threshold in the high bits, and the alias in the low.
    size, capacity = len(source.alias), 1 << (32 - source.alias_bits)
    columns = numbers // capacity
    entries = like(frames, source.alias.astype(np.int64))[columns]
    llrs = source.lowest_llr + library.where(numbers % capacity < entries // size, columns, entries % size)
    if source.llr_values is not None:
        return like(frames, source.llr_values)[llrs]
    while (over := abs(llrs).sum(1) > plan.budget).any():
        llrs = library.where(over[:, None], library.sign(llrs) * (abs(llrs) // 2), llrs)
    return llrs


def draw_frames(plan: Plan, source: Source, frames: Array) -> tuple[Array, Array]:
    """Return the uint8 sent codewords and the LLRs of the frames with these int64 numbers, both as (frames, n).

    The LLRs are int64, or float32 if the source has `llr_values` or a link. A link works on the host.
    """
    if source.link:
        numbers = to_numpy(frames)
        sent = draw_codewords(plan, source, numbers)
        normals = normals_of(draw_numbers(source, numbers, NOISE_STREAM, source.link.normal_count))
        return like(frames, sent), like(frames, source.link.llrs(sent, normals))
    sent, noise = draw_codewords(plan, source, frames), draw_noise(plan, source, frames)
    noise = plan.punctured.with_erasures(noise) if plan.punctured else noise
    return sent, library_of(frames).where(sent == 1, -noise, noise)


def true_llrs(plan: Plan, source: Source, frames: range) -> NDArray[np.float32]:
    """Return the (frames, n) LLRs at their true scale. Timings use these, since integers would skip the scaling."""
    return np.asarray(draw_frames(plan, source, np.array(frames, np.int64))[1] * source.llr_per_unit, np.float32)


def as_floats(plan: Plan, source: Source, llrs: Array) -> Array:
    """Convert drawn LLRs to the floats on which `decode` gives the same result as the simulation.

    A decoder that needs the true scale gets it. The others get the whole numbers, which their scaling leaves unchanged.
    """
    floats = convert(llrs, "float32")
    return floats * np.float32(source.llr_per_unit) if plan.entry.needs_true_scale else floats
