"""Cheap points of the paper's curves. bench/paper.py runs all that time allows."""

import pytest

from gsdec_gpu import Awgn, Bsc, simulate
from published.paper_curves import TOLERANCES, is_outside, tasks

TASKS = {task.curve: task for task in tasks(quick=False)}
CHEAP = [curve for curve in TASKS if curve.decoder == "gs" and curve.size << curve.m <= 1 << 17]
CHEAP += [curve for curve in TASKS if curve.decoder == "ensemble" and curve.size << curve.m <= 1 << 15]
CHEAP += [curve for curve in TASKS if curve.decoder == "rpl" and curve.m == 8]
CHEAP += [curve for curve in TASKS if curve.decoder == "rpa" and curve[:3] in (("awgn", 2, 9), ("bsc", 3, 8))]


@pytest.mark.slow
@pytest.mark.parametrize("curve", CHEAP, ids=lambda curve: "-".join(map(str, curve)))
def test_our_curve_lands_on_the_published_one(curve):
    task = TASKS[curve]
    x = min(task.published, key=lambda x: abs(task.published[x] - 0.12))
    errors = 300 if curve.decoder in ("gs", "ensemble") else 60
    (point,) = simulate(task.decoder, Awgn(x) if curve.channel == "awgn" else Bsc(x), errors)
    assert not is_outside(point, task.published[x], *TOLERANCES[curve.decoder])
    assert is_outside(point, task.published[x] / 3, *TOLERANCES[curve.decoder])
