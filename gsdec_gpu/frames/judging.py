"""Classifying decoded frames as correct, ML errors, ML ties or non-ML errors, and counting each class."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np

from gsdec_gpu._arrays import Array, Integers, convert, library_of, to_numpy
from gsdec_gpu.algorithms.plan import Plan
from gsdec_gpu.algorithms.work import costs_of

# These values match `Verdict` in kernels/common/job.h.
CORRECT, NON_ML_ERROR, ML_TIE, ML_ERROR = range(4)


class Judged(NamedTuple):
    """The arrays hold each frame's number of wrong payload bits, its verdict, and whether its error passed the CRC."""

    bit_errors: Array
    verdicts: Array
    undetected: Array


def judge(plan: Plan, llrs: Array, sent: Array, decoded: Array) -> Judged:
    where, is_wrong = library_of(llrs).where, (sent != decoded).any(1)
    with np.errstate(invalid="ignore"):
        advantage = where(sent == decoded, 0, (convert(sent, "int64") - decoded) * convert(llrs, "float64")).sum(1)
    # A word outside the code says nothing about ML decoding, and any receiver can detect it.
    is_codeword = plan.code.contains(decoded)
    passes = is_codeword & (plan.crc.check(plan.messages(decoded)) if plan.crc else False)
    is_as_likely = (passes if plan.chooses_by_crc else is_codeword) & (advantage >= 0)
    verdicts = where(is_as_likely, where(advantage > 0, ML_ERROR, ML_TIE), NON_ML_ERROR)
    bit_errors = plan.messages(sent ^ decoded)[:, : plan.payload_bits].sum(1)
    return Judged(bit_errors, where(is_wrong, verdicts, CORRECT), passes & is_wrong)


@dataclass(frozen=True)
class Counts:
    """The totals over some frames.

    Attributes:
        bit_errors_squared: The sum of each frame's squared number of bit errors. For a results file that lacks this
            sum, it is an upper bound.
        costed_frames: How many of the frames `undetected_errors` and `costs` cover. Older results files lack both.
        costs: The sum of each of the decoder's costs, by name.
    """

    frames: int = 0
    errors: int = 0
    bit_errors: int = 0
    ml_errors: int = 0
    ml_ties: int = 0
    moves: int = 0
    bit_errors_squared: int = field(default=0, compare=False)
    costed_frames: int = field(default=0, compare=False)
    undetected_errors: int = field(default=0, compare=False)
    costs: Mapping[str, int] = field(default_factory=dict, compare=False)

    def __add__(self, other: Self) -> "Counts":
        return self._plus(1, other)

    def __neg__(self) -> "Counts":
        return Counts()._plus(-1, self)

    def _plus(self, sign: int, other: "Counts") -> "Counts":
        sums = {name: count + sign * getattr(other, name) for name, count in vars(self).items() if name != "costs"}
        costs = {
            name: self.costs.get(name, 0) + sign * other.costs.get(name, 0) for name in (*self.costs, *other.costs)
        }
        return Counts(**sums, costs=costs)


@dataclass(frozen=True)
class Batch:
    """The outcome of a range of frames. It has enough detail on each failure to cut the range off at that failure.

    Attributes:
        frames: The frames' numbers.
        failed: The numbers of the failed frames.
        judged: The details of each failed frame.
        moves: The moves made up to and including each failed frame, followed by the moves of the whole range.
        costs: The running sums of each of the decoder's costs, in the same form.
    """

    frames: range
    failed: Integers
    judged: Judged
    moves: Integers
    costs: dict[str, Array]

    @classmethod
    def summarise(cls, plan: Plan, frames: range, moves: Array, judged: Judged, work: Array) -> Self:
        """Make a batch from arrays with one row for each frame. Only the failures are copied off the device."""
        failed = library_of(moves).where(judged.verdicts != CORRECT)[0]
        details = Judged(*(to_numpy(values[failed]).astype(np.int64) for values in judged))
        return cls.of_failures(plan, frames, failed, details, moves, work)

    @classmethod
    def of_failures(cls, plan: Plan, frames: range, failed: Array, judged: Judged, moves: Array, work: Array) -> Self:
        """Make a batch from the failed frames' rows and details, and from every frame's moves and work."""
        offsets = to_numpy(failed).astype(np.int64)
        # The costs are Python's integers, since a batch's operations may not fit in 64 bits.
        if isinstance(work, dict):
            costs = {name: _running_sums(counts.astype(object), failed) for name, counts in work.items()}
        else:
            done = np.append(offsets + 1, len(frames)).astype(object)
            costs = costs_of(plan, _running_sums(work, failed).astype(object), done)
        return cls(frames, offsets + frames.start, judged, _running_sums(moves, failed), costs)

    def joined(self, later: "Batch") -> "Batch":
        """Return one batch for this batch's frames and for those of `later`, which must follow directly."""

        def continued(sums: Array, later_sums: Array) -> Array:
            return np.concatenate([sums[:-1], sums[-1] + later_sums])

        return Batch(
            range(self.frames.start, later.frames.stop),
            np.concatenate([self.failed, later.failed]),
            Judged(*map(np.concatenate, zip(self.judged, later.judged, strict=True))),
            continued(self.moves, later.moves),
            {name: continued(sums, later.costs[name]) for name, sums in self.costs.items()},
        )

    def up_to_error(self, count: int) -> "Batch":
        """Return the batch cut off after its `count`-th failed frame, or the whole batch if it has fewer."""
        if len(self.failed) < count:
            return self
        frames, kept = range(self.frames.start, int(self.failed[count - 1]) + 1), [*range(count), count - 1]
        costs = {name: sums[kept] for name, sums in self.costs.items()}
        return Batch(
            frames, self.failed[:count], Judged(*(part[:count] for part in self.judged)), self.moves[kept], costs
        )

    @property
    def counts(self) -> Counts:
        bit_errors, verdicts, undetected = self.judged
        return Counts(
            frames=len(self.frames),
            errors=len(self.failed),
            bit_errors=int(bit_errors.sum()),
            ml_errors=int((verdicts == ML_ERROR).sum()),
            ml_ties=int((verdicts == ML_TIE).sum()),
            moves=int(self.moves[-1]),
            bit_errors_squared=int(np.square(bit_errors).sum()),
            costed_frames=len(self.frames),
            undetected_errors=int(undetected.sum()),
            costs={name: int(sums[-1]) for name, sums in self.costs.items()},
        )


def _running_sums(values: Array, failed: Array) -> Array:
    """Return the sums of the rows of `values` up to and including each failed row, and then the sum of all rows."""
    library = library_of(values)
    if library is not np:
        sums = library.cumsum(values, 0, dtype=library.int64)
        return np.concatenate([to_numpy(sums[failed]), to_numpy(sums[-1:])])
    # Summing between the failures is several times faster than a cumulative sum over all the frames.
    firsts = np.append(0, failed + 1)
    parts = np.add.reduceat(values, firsts[firsts < len(values)], dtype=np.result_type(values, np.int64))
    return np.cumsum(parts, 0)[np.minimum(np.arange(len(firsts)), len(parts) - 1)]
