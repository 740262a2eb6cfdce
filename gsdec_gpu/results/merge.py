"""The points that results files hold together."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from gsdec_gpu._checks import warn
from gsdec_gpu._files import PathLike, while_reading
from gsdec_gpu.channels.awgn import EBN0, ESN0
from gsdec_gpu.channels.axes import STRATA
from gsdec_gpu.channels.setting import Setting
from gsdec_gpu.results.format import read_contents
from gsdec_gpu.results.point import Point, point_of
from gsdec_gpu.results.records import Experiment, Record, Total, sum_of, without_overlaps
from gsdec_gpu.results.rounding import unrounded
from gsdec_gpu.results.splitting import Curve
from gsdec_gpu.results.strata import Strata


def read_results(*paths: PathLike, crossovers: Sequence[float] = (), decibels: Sequence[float] = ()) -> list[Point]:
    """Merge results files into one point for each experiment and channel.

    Different seeds add up, and no frame or run counts twice. Runs by strata give a point at each of `crossovers`, and
    runs by splitting at each of `decibels` that they reached. By default they give about a dozen.
    """
    experiments: dict[Experiment, list[Record]] = defaultdict(list)
    for record in unrounded(_read_records(paths)):
        experiments[record.experiment].append(record)
    points = []
    for experiment, records in experiments.items():
        totals = _totals(record for record in records if not record.climb)
        plain = sorted(
            (s for s in totals if s.axis not in STRATA.values()), key=lambda setting: (setting.axis.name, setting.x)
        )
        points += [point_of(experiment, setting, totals[setting]) for setting in plain]
        for axis, hits in STRATA.items():
            if weights := {int(setting.x): total for setting, total in totals.items() if setting.axis == hits}:
                points += Strata(experiment, axis, weights).report(crossovers)
        for axis in (EBN0, ESN0):
            if curve := Curve(experiment, axis, records):
                points += curve.report(decibels)
    return points


def _read_records(paths: Iterable[PathLike]) -> list[Record]:
    records = []
    for path in paths:
        with open(path, "rb") as file, while_reading(path):
            contents = read_contents(file, str(path))
        if contents.remark:
            warn(f"{path} {contents.remark}")
        records += contents.records
    return records


def _totals(records: Iterable[Record]) -> dict[Setting, Total]:
    groups: dict[tuple[Experiment, Setting, int], list[Record]] = defaultdict(list)
    for record in records:
        groups[record.point].append(record)
    totals: dict[Setting, Total] = defaultdict(Total)
    for (experiment, setting, seed), group in groups.items():
        counts_of = {(record.first_frame, record.end_frame): record.total.counts for record in group}
        if any(counts_of[record.first_frame, record.end_frame] != record.total.counts for record in group):
            raise ValueError(
                f"two rows give different counts for the same frames of {experiment.code}, {experiment.decoder}, "
                f"{setting}, seed {seed}: one of them has been changed"
            )
        totals[setting] += sum_of(without_overlaps(group))
    return totals
