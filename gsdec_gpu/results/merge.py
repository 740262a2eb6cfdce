"""The points that results files hold together."""

import warnings
from collections import defaultdict
from collections.abc import Iterable, Sequence

from gsdec_gpu._files import PathLike
from gsdec_gpu.channels.bsc import WEIGHT
from gsdec_gpu.channels.setting import Setting
from gsdec_gpu.results.format import read_contents
from gsdec_gpu.results.point import Point, point_of
from gsdec_gpu.results.records import Experiment, Record, Total, sum_of, without_overlaps
from gsdec_gpu.results.strata import Strata

# Where a curve from strata is drawn unless crossovers are asked for: wherever it is as precise as this many errors.
_GRID = sorted({round(step * 10.0**power, 8) for step in range(10, 100, 5) for power in range(-6, -2)})
_GRID += [step / 200 for step in range(20, 101)]
_FEWEST_ERRORS = 10


def read_results(*paths: PathLike, crossovers: Sequence[float] = ()) -> list[Point]:
    """Merge results files into one point for each experiment and channel.

    Different seeds add up, and no frame counts twice. Runs by strata give a point at each of `crossovers`, or by
    default along the part of the curve that they measured well.
    """
    points = []
    for experiment, totals in _totals(_read_records(paths)).items():
        plain = sorted((s for s in totals if s.axis != WEIGHT), key=lambda setting: (setting.axis.name, setting.x))
        points += [point_of(experiment, setting, totals[setting]) for setting in plain]
        if weights := {int(setting.x): total for setting, total in totals.items() if setting.axis == WEIGHT}:
            strata = Strata(experiment, weights)
            precision = {p: strata.equivalent_errors(p) for p in ([] if crossovers else _GRID)}
            finite = {p: errors for p, errors in precision.items() if errors < float("inf")}
            enough = min(_FEWEST_ERRORS, max(finite.values(), default=0))
            points += map(strata.estimate, crossovers or [p for p in finite if finite[p] >= enough])
    return points


def _read_records(paths: Iterable[PathLike]) -> list[Record]:
    records = []
    for path in paths:
        with open(path, "rb") as file:
            contents = read_contents(file, str(path))
        if contents.is_torn:
            warnings.warn(f"{path} ends in a half-written line, which was left out", stacklevel=3)
        records += contents.records
    return records


def _totals(records: list[Record]) -> dict[Experiment, dict[Setting, Total]]:
    groups: dict[tuple[Experiment, Setting, int], list[Record]] = defaultdict(list)
    for record in records:
        groups[record.experiment, record.setting, record.seed].append(record)
    totals: dict[Experiment, dict[Setting, Total]] = defaultdict(lambda: defaultdict(Total))
    for (experiment, setting, seed), group in groups.items():
        counts_of = {(record.first_frame, record.end_frame): record.total.counts for record in group}
        if any(counts_of[record.first_frame, record.end_frame] != record.total.counts for record in group):
            raise ValueError(
                f"two rows give different counts for the same frames of {experiment.code}, {experiment.decoder}, "
                f"{setting}, seed {seed}: one of them has been changed"
            )
        totals[experiment][setting] += sum_of(without_overlaps(group))
    return totals
