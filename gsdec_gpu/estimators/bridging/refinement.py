"""Deciding how many runs of bridging to make, and how large. The decisions depend on the runs' results alone, so a
resumed simulation repeats them.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

from gsdec_gpu.channels.setting import Setting
from gsdec_gpu.estimators.batching import make_runs
from gsdec_gpu.estimators.bridging.curve import FEWEST_RUNS, Curve
from gsdec_gpu.estimators.bridging.ladder import Ladder
from gsdec_gpu.estimators.outlook import outlook
from gsdec_gpu.estimators.protocol import Limits, Progress
from gsdec_gpu.results.records import Experiment, Record, sum_of
from gsdec_gpu.runs.run import Run

FEWEST_PARTICLES = 256
# If more runs than this would be needed, runs of four times the size are made in their place, which have less bias.
_MOST_RUNS, _GROWTH = 64, 4
# These limit a run's particles, and the normal numbers of all its particles.
_MOST_PARTICLES, _MOST_NUMBERS = 1 << 12, 1 << 23


def refine(
    run: Run,
    experiment: Experiment,
    ladder: Ladder,
    limits: Limits,
    spent: int,
    report: Progress,
    judged_at: Sequence[float] = (),
) -> int:
    """Make runs until each point is as precise as `limits` asks, and return the frames that have been spent in all.

    `spent` frames have been decoded already. The points are those in `judged_at`, or by default all the ladder's.
    """
    assert ladder.axis.link
    normal_count = ladder.axis.link(run.plan, Setting(ladder.axis, ladder.first)).normal_count
    # The first two runs show what a run costs. Each size of run has its own range of numbers.
    first, count, precision = 0, 2, 0.0
    while True:
        numbers = range(first, first + count)
        saved = _saved(run, experiment, ladder, numbers)
        if missing := [number for number in numbers if number not in saved]:
            allowance = (limits.frames - spent - _frames_of(saved)) // len(missing)
            offset, note = spent + _frames_of(saved) - run.decoded_frames, outlook(precision, None)
            make_runs(run, experiment, ladder, missing, allowance, lambda: report(offset + run.decoded_frames, note))  # noqa: B023
            saved = _saved(run, experiment, ladder, numbers)
        used = _frames_of(saved)
        points = list(map(Curve(experiment, ladder.axis, saved.values()).estimate, judged_at or ladder.asked))
        precision = min((point.equivalent_errors for point in points if point), default=math.inf)
        if len(saved) < count or (count >= FEWEST_RUNS and precision >= limits.errors):
            return spent + used
        affordable = int((limits.frames - spent - used) / (1.25 * used / count))
        needed = FEWEST_RUNS if count < FEWEST_RUNS else count * limits.errors / max(precision, 1e-3)
        larger = _GROWTH * ladder.particles
        can_grow = larger <= min(_MOST_PARTICLES, _MOST_NUMBERS // normal_count)
        if needed > _MOST_RUNS and can_grow and count >= 2 * FEWEST_RUNS and affordable > _GROWTH * FEWEST_RUNS:
            ladder, first, count, spent = (
                replace(ladder, particles=larger),
                first + (1 << 20),
                FEWEST_RUNS,
                spent + used,
            )
        elif affordable and count < _MOST_RUNS * _GROWTH:
            count += min(math.ceil(min(max(needed - count, count / 6), max(count, FEWEST_RUNS))), affordable)
        else:
            return spent + used


def _saved(run: Run, experiment: Experiment, ladder: Ladder, numbers: range) -> dict[int, Record]:
    """Return the records that the run already has of the ladder's runs with these numbers."""
    ours = experiment, Setting(ladder.axis, ladder.first), run.seed
    return {
        record.first_frame: record
        for record in run.records
        if record.bridge_run
        and record.point == ours
        and record.first_frame in numbers
        and record.bridge_run.asked == ladder.asked
    }


def _frames_of(saved: dict[int, Record]) -> int:
    return sum_of(saved.values()).counts.frames
