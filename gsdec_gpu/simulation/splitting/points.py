"""The points of one AWGN axis, each by the cheaper of plain simulation and splitting."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

from gsdec_gpu.channels.setting import Setting
from gsdec_gpu.results.climb import STEP_DB
from gsdec_gpu.results.point import Point, point_of, thinned
from gsdec_gpu.results.records import Total
from gsdec_gpu.results.splitting import Curve
from gsdec_gpu.simulation.run import Run
from gsdec_gpu.simulation.splitting.ladder import Ladder
from gsdec_gpu.simulation.splitting.pilot import Pilot
from gsdec_gpu.simulation.splitting.rounds import PARTICLES, Rounds

TOO_FEW_FRAMES = "the limit on frames is too low to reach this point"


def by_splitting(
    run: Run, settings: list[Setting], errors: float, frames: int, report: Callable[[int, str], None]
) -> Iterator[Point]:
    """`frames` limits all the decodes together. What has been found is yielded on Ctrl-C too."""
    axis, places = settings[0].axis, sorted({setting.x for setting in settings})
    rare: list[float] = []
    is_over = False
    try:
        pilot = Pilot(run, axis, frames // 2, report)
        start, spent = pilot.find_start(), pilot.frames
        rare = [x for x in places if start and x > start.plain_db]
        for index, x in enumerate(places[: len(places) - len(rare)]):
            setting, share = Setting(axis, x), (frames - spent) // (len(places) - index)

            def show(total: Total, spent: int = spent, setting: Setting = setting) -> None:
                report(spent + total.counts.frames, f"{setting}: {total.counts.errors} errors")

            run.extend(setting, errors, share, show)
            spent += min(run.total(setting).counts.frames, share)
        if start and rare:
            run.prepare_for_climbs()
            last = math.ceil(rare[-1] / STEP_DB)
            ladder = Ladder(run.plan, axis, start.rung, last, start.bler, PARTICLES, tuple(thinned(rare)))
            rounds = Rounds(run, ladder, frames - spent, lambda done, note: report(spent + done, note))
            rounds.refine(lambda curve: [curve.estimate(x) for x in rare], errors)
        is_over = True
    finally:
        curve = Curve(run.experiment, axis, run.climbs)
        for setting in settings:
            point = curve.estimate(setting.x) if setting.x in rare else None
            point = point or point_of(run.experiment, setting, run.total(setting))
            if point.frames:
                yield point
            elif is_over:
                yield replace(point, doubts=(TOO_FEW_FRAMES,))
