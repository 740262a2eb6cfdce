"""`compare`, which compares decoders on the same frames."""

import logging
import math
import time
from collections.abc import Callable, Iterable
from contextlib import ExitStack, closing
from functools import partial
from typing import Any

from gsdec_gpu._checks import warn, whole_number
from gsdec_gpu._files import PathLike
from gsdec_gpu._progress import progress_bar
from gsdec_gpu.algorithms.plan import Plan
from gsdec_gpu.algorithms.registry import BUILT_IN
from gsdec_gpu.channels.setting import Channel, Setting, settings_of
from gsdec_gpu.decoders.base import Decoder
from gsdec_gpu.errors import InputError, InputTypeError
from gsdec_gpu.estimators.protocol import Limits, Progress
from gsdec_gpu.results.file import ResultsFile
from gsdec_gpu.results.paired import Comparison, mcnemar, ratio_with_interval
from gsdec_gpu.runs.cluster import cluster_for, on_cluster
from gsdec_gpu.runs.timing import Sample, Times
from gsdec_gpu.simulation.pairs import Side, Table
from gsdec_gpu.simulation.sweep import MAX_FRAMES, checked_decoder, checked_limits, open_run

DEFAULT_DISCORDANT = 100
# The decoders take turns on each stretch of frames, and only the numbers of the failed frames are kept.
_FIRST_STRETCH, _LONGEST_STRETCH, _STRETCH_SECONDS = 256, 1 << 22, 2.0
# A stretch has about this many failed frames at most, which bounds the memory.
_FAILURES_PER_STRETCH = 1 << 18
# A turn of timing takes about this share of a point's time, or the least that gives a fair sample.
_TIMING_SHARE, _LEAST_TIMING_SECONDS = 0.02, 0.1
# Timing ends once the fewest turns lie within this factor of the best one.
_FEWEST_TURNS, _MOST_TURNS, _STEADY = 3, 9, 1.5


def compare(
    decoders: Iterable[Decoder],
    channels: Channel | Iterable[Channel],
    frames: int | None = None,
    seed: int = 0,
    *,
    discordant: int | None = None,
    cluster: Any = None,
    cluster_backend: str | None = None,
    progress: bool = False,
    on_row: Callable[[Comparison], None] | None = None,
    out: PathLike | None = None,
) -> list[Comparison]:
    """Compare each decoder with the first, on the frames that `simulate` sends with the same seed.

    Frames on which both decoders fail say nothing about which is better. A paired comparison therefore settles a
    difference with far fewer frames than two separate curves do. The arguments that are not listed here are described
    under `simulate`.

    Args:
        decoders: Two or more decoders with the same code, CRC and convention.
        frames: End each comparison at this many frames. The default is 10^7.
        discordant: End each comparison once exactly one of the two decoders has failed on this many frames. The default
            is 100 if neither limit is given. This rule ignores which decoder failed, so the test stays valid.
        on_row: A function that is called with each comparison as it ends.
        out: A results file to resume from and to append to. It gets the paired counts, and each decoder's own counts,
            which `read_results` and `plot` show. The limits count what the file already holds.

    Returns:
        A `Comparison` for each channel and each decoder after the first.

    Examples:
        >>> short, long = (GraphSearchDecoder(ReedMuller(3, 7), iterations) for iterations in (2, 9))
        >>> (row,) = compare([short, long], Awgn(2), frames=2000)
        >>> row.second, row.only_second < row.only_first, row.p_value < 0.05
        ('gs,iterations=9', True, True)
    """
    listed, settings = _checked(decoders), settings_of(channels)
    if discordant is not None:
        whole_number("discordant", discordant, 1, MAX_FRAMES)
    limits = checked_limits(DEFAULT_DISCORDANT if discordant is None and frames is None else discordant, frames)
    rows: list[Comparison] = []
    with ExitStack() as stack:
        where = on_cluster(cluster, cluster_backend)
        whole_number("seed", seed, 0, (1 << 64) - 1)
        if file := None if out is None else stack.enter_context(closing(ResultsFile(out))):
            file.make_room(has_curve=False, fits_older_formats=False)
        runs = [
            stack.enter_context(open_run(d, seed, file, None, cluster_for(d.plan, where), settings)) for d in listed
        ]
        for setting in settings:
            with progress_bar(str(setting), limits.frames if limits.errors == math.inf else None, 0, progress) as show:
                found = _compare_at([Side(run, setting, runs) for run in runs], setting, limits, show)
            for row in found:
                rows.append(row)
                if on_row:
                    on_row(row)
    return rows


def _checked(decoders: object) -> list[Decoder]:
    if not isinstance(decoders, Iterable):
        raise InputTypeError(f"decoders must be a list of two or more, not {decoders!r}")
    listed = [checked_decoder(decoder) for decoder in decoders]
    if len(listed) < 2:
        raise InputError("a comparison needs two decoders or more")
    first = listed[0].plan
    for plan in (decoder.plan for decoder in listed):
        for what, field in (("code", "sent_code"), ("CRC", "crc"), ("convention", "convention")):
            ours, theirs = getattr(first, field), getattr(plan, field)
            if ours != theirs:
                raise InputError(
                    f"{name_of(first)} and {name_of(plan)} are sent different words, since their {what} differs: "
                    f"{ours!r} and {theirs!r}. Simulate each, and compare the curves"
                )
    return listed


def name_of(plan: Plan) -> str:
    """Return the decoder's name with its non-default settings, as `--decoder` takes them."""
    defaults: dict[str, object] = {option.name: option.default for option in plan.entry.options} | {"version": 1}
    version = {} if plan.entry.name in BUILT_IN else {"version": plan.entry.behaviour}
    chosen = (plan.algorithm.settings | version).items()
    return ",".join([plan.entry.name, *(f"{name}={value}" for name, value in chosen if value != defaults.get(name))])


def _compare_at(sides: list[Side], setting: Setting, limits: Limits, show: Progress) -> list[Comparison]:
    first, tables = sides[0], {side: Table(sides[0], side) for side in sides[1:]}
    if resumed := max(table.frames for table in tables.values()):
        logging.getLogger("gsdec_gpu").info("Resuming: took over %d paired frames at %s", resumed, setting)
    size = _FIRST_STRETCH
    while left := [t for t in tables.values() if t.frames < limits.frames and t.discordant < limits.errors]:
        # After a resume, the pairs that are behind catch up with the others first.
        done, began = min(table.frames for table in left), time.monotonic()
        stretch = range(done, min(done + size, limits.frames, *(table.frames for table in left if table.frames > done)))
        tick = partial(show, done, f"{min(table.discordant for table in left)} discordant")
        failed = first.failures(stretch, tick)
        for table in (table for table in left if table.frames == done):
            table.add(stretch, failed, table.second.failures(stretch, tick), limits.errors)
        found = min(table.discordant for table in left)
        needed = stretch.stop * (limits.errors - found) / (found + 1)
        affordable = len(stretch) * _STRETCH_SECONDS / max(time.monotonic() - began, 1e-6)
        failures = max(table.both + table.discordant for table in left)
        storable = _FAILURES_PER_STRETCH * stretch.stop / (failures + 1)
        size = int(max(min(8 * size, needed, affordable, storable, _LONGEST_STRETCH), _FIRST_STRETCH))
    done = max(table.frames for table in tables.values())
    seconds = max(_TIMING_SHARE * sum(side.seconds for side in sides), _LEAST_TIMING_SECONDS)
    slowest = max(side.seconds_per_frame for side in sides)
    sample = Sample.of(seconds / max(slowest, 1e-9), done, first.run.plan.code.n)
    times, turns = _time_in_turns(sides, sample)
    return [_row(setting, first, side, table, sample, times, turns) for side, table in tables.items()]


def _time_in_turns(sides: list[Side], sample: Sample) -> tuple[dict[Side, Times], int]:
    """Time the decoders in turn, until each one's best batch time has been repeated. Also return the turns taken."""
    turns: dict[Side, list[list[float]]] = {side: [] for side in sides}
    for count in range(1, _MOST_TURNS + 1):
        for side in sides:
            turns[side].append(side.times(sample))
        batches = [sorted(turn[0] for turn in turns[side]) for side in sides]
        if count >= _FEWEST_TURNS and all(times[_FEWEST_TURNS - 1] <= _STEADY * times[0] for times in batches):
            break
    else:
        warn("The times vary from turn to turn, so the machine seems busy. The error counts are not affected")
    return {side: Times.of(turns[side]) for side in sides}, count


def _row(
    setting: Setting, first: Side, second: Side, table: Table, sample: Sample, times: dict[Side, Times], turns: int
) -> Comparison:
    code, only = first.run.experiment.code, (table.only_first, table.only_second)
    sides = {"first": times[first], "second": times[second]}
    fields: dict[str, Any] = {f"{side}_{name}": us for side in sides for name, us in sides[side]._asdict().items()}
    return Comparison(
        *(code.r, code.m, setting.axis.channel, setting.axis.name, setting.x),
        *(name_of(first.run.plan), name_of(second.run.plan)),
        *(table.frames, table.both + table.only_first, table.both + table.only_second, *only),
        *ratio_with_interval(table.both, *only),
        mcnemar(*only),
        *sample,
        timing_turns=turns,
        channel_settings=setting.axis.settings,
        code=str(first.run.plan.sent_code),
        **fields,
    )
