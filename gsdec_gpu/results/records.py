"""Records, which are the rows of a results file, and ways to add them up without counting any frame twice."""

import bisect
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

from gsdec_gpu.algorithms.names import CHANNEL_VERSION, ESTIMATOR_VERSION, TRUE_SCALE_AT
from gsdec_gpu.algorithms.plan import Plan
from gsdec_gpu.algorithms.registry import BUILT_IN, entry_of
from gsdec_gpu.channels.setting import Axis, Setting
from gsdec_gpu.codes.crc import length_of
from gsdec_gpu.codes.identity import CodeIdentity
from gsdec_gpu.codes.positions import count_positions
from gsdec_gpu.frames.judging import Counts
from gsdec_gpu.results.bridge_run import BridgeRun
from gsdec_gpu.results.smc_run import SmcRun


def setting_in(settings: str, name: str) -> str | None:
    return next((pair[len(name) + 1 :] for pair in settings.split() if pair.startswith(f"{name}=")), None)


@dataclass(frozen=True)
class Experiment:
    """A code and a decoder, which together identify the counts that may be pooled.

    `settings` holds "name=value" pairs, separated by spaces. `behaviour` rises with each release that changes the
    decoder's counts.
    """

    code: CodeIdentity
    decoder: str
    settings: str
    behaviour: int

    @property
    def corrects_half_distance(self) -> bool:
        """Whether the decoder is sure to correct fewer than d/2 flips. This is not assumed on a repeated code."""
        return entry_of(self.decoder).corrects_half_distance and not self.setting("repeat")

    @property
    def payload_bits(self) -> int:
        crc = self.setting("crc")
        return self.code.k - (length_of(crc) if crc else 0)

    @property
    def length(self) -> int:
        """The number of bits that are sent for each frame."""
        return self.code.n - (count_positions(spelled) if (spelled := self.setting("puncture")) else 0)

    @property
    def sent(self) -> tuple[CodeIdentity, int, str | None]:
        """The code, the number of payload bits and the puncturing, which are all that a channel can depend on."""
        return self.code, self.payload_bits, self.setting("puncture")

    def setting(self, name: str) -> str | None:
        return setting_in(self.settings, name)

    def with_setting(self, name: str, value: object | None) -> "Experiment":
        """Return the experiment with this setting added at the end, or removed if `value` is None."""
        pairs = [pair for pair in self.settings.split() if not pair.startswith(f"{name}=")]
        return replace(self, settings=" ".join(pairs + [f"{name}={value}"] * (value is not None)))

    def on(self, axis: Axis) -> "Experiment":
        """Return the experiment under which counts on this axis are filed, which reflects the axis's revision."""
        if axis.revision and self.decoder not in BUILT_IN:
            return self.with_setting(CHANNEL_VERSION, axis.revision + 1)
        uneven = entry_of(self.decoder).behaviour_on_uneven_frames if axis.has_uneven_frames else 0
        return replace(self, behaviour=self.behaviour + axis.revision + uneven)

    @property
    def of_decoder(self) -> "Experiment":
        """The experiment without the settings that a channel or an estimator has added."""
        experiment = self
        for name in (TRUE_SCALE_AT, CHANNEL_VERSION, ESTIMATOR_VERSION):
            experiment = experiment.with_setting(name, None)
        return experiment

    @classmethod
    def of(cls, plan: Plan) -> "Experiment":
        text = " ".join(f"{name}={value}" for name, value in plan.settings.items())
        return cls(plan.code.identity, plan.algorithm.name, text, plan.behaviour)


@dataclass(frozen=True)
class Total:
    """Counts, with the wall time that they took and the back ends that made them."""

    counts: Counts = Counts()  # noqa: RUF009  (immutable)
    seconds: float = 0.0
    backends: frozenset[str] = frozenset()

    def __add__(self, other: "Total") -> "Total":
        return Total(self.counts + other.counts, self.seconds + other.seconds, self.backends | other.backends)


class Paired(NamedTuple):
    """How a decoder's failures overlap with those of another decoder on the same frames.

    Attributes:
        versus: The other decoder's name, settings and behaviour, in lower case.
        only_versus: The number of frames on which only the other decoder failed.
        only_decoder: The number of frames on which only this decoder failed.
    """

    versus: str
    only_versus: int
    only_decoder: int


@dataclass(frozen=True)
class Record:
    """One row of a results file: the counts of a range of one seed's frames, or one run of splitting or bridging.

    For a run, `smc_run` or `bridge_run` holds the results, `setting` is where the run started, and `first_frame` is the
    run's number. For a user's own decoder, `fingerprint` is a hash of the decoder's words on fixed frames. For a user's
    own channel, `channel_check` is a mean of the channel's LLRs on fixed frames.
    A record with `paired` counts belongs to a comparison. Its `total` has only frames and errors, and no curve uses it.
    """

    experiment: Experiment
    setting: Setting
    seed: int
    first_frame: int
    total: Total
    smc_run: SmcRun | None = None
    fingerprint: str = ""
    # For strata, these are the channel probabilities that the user asked for, at which a report shows the curve.
    asked: tuple[float, ...] = ()
    paired: Paired | None = None
    bridge_run: BridgeRun | None = None
    channel_check: float | None = None

    @property
    def run(self) -> SmcRun | BridgeRun | None:
        return self.smc_run or self.bridge_run

    @property
    def point(self) -> tuple[Experiment, Setting, int]:
        return self.experiment, self.setting, self.seed

    @property
    def asked_points(self) -> tuple[float, ...]:
        """The values of x that the user asked this record's estimator for."""
        return self.run.asked if self.run else self.asked

    @property
    def end_frame(self) -> int:
        return self.first_frame + self.total.counts.frames

    def joined(self, later: "Record") -> "Record | None":
        """Return one record for the frames of both, if `later` begins where this one ends, and otherwise None."""
        follows = (self.point, self.end_frame) == (later.point, later.first_frame) and not (
            self.run or later.run or self.paired or later.paired
        )
        return replace(self, total=self.total + later.total) if follows else None


def remainder(record: Record, present: Iterable[Record]) -> Record | None:
    """Return the part of a record that is not covered by `present` records from its first frame on, or None."""
    for other in sorted(present, key=lambda other: (other.first_frame, -other.end_frame)):
        if (other.run, other.paired, other.first_frame) != (record.run, record.paired, record.first_frame):
            continue
        if other.end_frame >= record.end_frame:
            return None
        taken = Total(-other.total.counts, -min(other.total.seconds, record.total.seconds))
        record = replace(record, first_frame=other.end_frame, total=record.total + taken)
    return record


def without_overlaps(records: Iterable[Record]) -> list[Record]:
    """Return, in order, the records that cover the most frames without overlapping. All must share a point and seed."""
    ordered = sorted(records, key=lambda record: (record.end_frame, record.first_frame))
    ends = [record.end_frame for record in ordered]
    before = [bisect.bisect_right(ends, record.first_frame) for record in ordered]
    covered = [0]
    for record, earlier in zip(ordered, before, strict=True):
        covered.append(max(covered[-1], covered[earlier] + record.total.counts.frames))
    kept, count = [], len(ordered)
    while count:
        if covered[count] == covered[count - 1]:
            count -= 1
        else:
            kept.append(ordered[count - 1])
            count = before[count - 1]
    return kept[::-1]


def missing_ranges(records: list[Record], count: int) -> list[range]:
    """Return the ranges of the first `count` frames that no record covers. The records must be ordered and disjoint."""
    gaps, position = [], 0
    for record in records:
        gaps.append(range(position, min(record.first_frame, position + count)))
        count, position = count - len(gaps[-1]), record.end_frame
    return [gap for gap in [*gaps, range(position, position + count)] if gap]


def sum_of(records: Iterable[Record]) -> Total:
    return sum((record.total for record in records), Total())
