"""Simulated frames as a function of (seed, point, frame), and the verdict on a decoded one."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gsdec_gpu._arrays import Bits, Integers
from gsdec_gpu.backends.plan import Plan, Source
from gsdec_gpu.backends.tally import CORRECT, ML_ERROR, ML_TIE, SEARCH_ERROR
from gsdec_gpu.backends.threefry import MESSAGE_STREAM, NOISE_STREAM, threefry
from gsdec_gpu.codes.reed_muller import message_positions


def draw_numbers(source: Source, frames: Integers, stream: int, count: int) -> Integers:
    """(frames, count) uniform 32-bit numbers. Output j of block b is number j * blocks + b."""
    blocks = np.arange((count + 3) // 4)
    outputs = threefry(source.seed, source.point, frames[:, None], blocks[None, :], stream)
    return np.concatenate(outputs, axis=1)[:, :count]


def draw_codewords(plan: Plan, source: Source, frames: Integers) -> Bits:
    limbs = draw_numbers(source, frames, MESSAGE_STREAM, (plan.code.n + 31) // 32)
    positions = message_positions(plan.code)[: plan.payload_bits]
    payloads = limbs[:, positions >> 5] >> (positions & 31) & 1
    words: Bits = plan.code.encode(plan.crc.attach(payloads) if plan.crc else payloads)
    return words


def draw_noise(plan: Plan, source: Source, frames: Integers) -> Integers:
    """The LLRs that the all-zero word would give."""
    n = plan.code.n
    numbers = draw_numbers(source, frames, NOISE_STREAM, n)
    if source.weight >= 0:
        # Floyd's sample of exactly `weight` positions.
        llrs, rows = np.ones_like(numbers), np.arange(len(frames))
        for last in range(n - source.weight, n):
            drawn = numbers[:, last] * (last + 1) >> 32
            llrs[rows, np.where(llrs[rows, drawn] < 0, last, drawn)] = -1
        return llrs
    # Walker's alias method. An entry holds its column's threshold over the column's alias.
    columns, fractions = np.divmod(numbers, 1 << (32 - source.alias_bits))
    thresholds, aliases = np.divmod(source.alias[columns].astype(np.int64), len(source.alias))
    llrs = source.lowest_llr + np.where(fractions < thresholds, columns, aliases)
    while (over := np.abs(llrs).sum(axis=1) > plan.budget).any():
        llrs[over] = np.sign(llrs[over]) * (np.abs(llrs[over]) // 2)
    return llrs


def draw_frames(plan: Plan, source: Source, frames: ArrayLike) -> tuple[Bits, Integers]:
    """The sent codewords and the integer LLRs of the frames with these numbers, both (frames, n)."""
    numbers = np.asarray(frames, np.int64)
    sent, noise = draw_codewords(plan, source, numbers), draw_noise(plan, source, numbers)
    return sent, np.where(sent, -noise, noise)


def judge(plan: Plan, llrs: NDArray[np.integer], sent: Bits, decoded: Bits) -> tuple[Integers, Integers]:
    """The wrong payload bits and the verdict of each frame."""
    advantage = ((sent.astype(np.int64) - decoded) * llrs).sum(axis=1)
    is_correct = (sent == decoded).all(axis=1)
    verdicts = np.select([is_correct, advantage > 0, advantage == 0], [CORRECT, ML_ERROR, ML_TIE], SEARCH_ERROR)
    return plan.code.message(sent ^ decoded)[:, : plan.payload_bits].sum(axis=1, dtype=np.int64), verdicts
