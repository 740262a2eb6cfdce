"""Finding where the runs of bridging start, from small plain simulations. The direction of x need not be known."""

from collections.abc import Iterator
from contextlib import closing, suppress
from typing import NamedTuple

import numpy as np

from gsdec_gpu.channels.setting import Axis, Setting, source_of
from gsdec_gpu.errors import InputError
from gsdec_gpu.estimators.protocol import Progress
from gsdec_gpu.runs.run import Run
from gsdec_gpu.runs.scheduler import FrameRange, run_batches

START_BLER = 0.03
# At this block error rate and above, counting is cheaper than bridging.
_COUNTABLE_BLER = 5e-4
# The frames do not depend on the user's seed, so that the runs of all seeds start at the same x.
_SEED, _ERRORS, _MOST_BISECTIONS = 0x627269646765, 16, 40


class Start(NamedTuple):
    """An x at which errors are common, the rough BLER there, and a short step from there towards cleaner channels."""

    x: float
    bler: float
    step: float


class Survey:
    """Rough block error rates along one axis. `frames` counts the decoded frames, which stay within `most`."""

    def __init__(self, run: Run, axis: Axis, most: int, report: Progress) -> None:
        self._run, self._axis, self._most, self._report = run, axis, most, report
        self._known: dict[tuple[float, float], float] = {}
        self.frames = 0

    def is_countable(self, x: float) -> bool:
        return self._bler(x, _COUNTABLE_BLER) >= _COUNTABLE_BLER

    def start(self, low: float, high: float, least: float = START_BLER) -> Start | None:
        """Return a start whose BLER is `least` or a few times that, or None if the search finds none.

        The search looks outwards from `low` and `high` until it has one x with a BLER above `least` and one with a BLER
        below. It then bisects.
        """
        found: dict[bool, float] = {}
        for x in self._probes(low, high):
            # A probe may lie outside the domain of a user's function, whereas the user's own values must not.
            with suppress(*[InputError] * (x not in (low, high))), np.errstate(all="ignore"):
                found.setdefault(self._bler(x, least) >= least, x)
            if len(found) == 2:
                break
        else:
            return None
        noisy, clean = found[True], found[False]
        for _ in range(_MOST_BISECTIONS):
            if self._bler(noisy, least) < 3 * least and self._bler(clean, least) > least / 8:
                break
            middle = self._axis.at((noisy + clean) / 2).x
            noisy, clean = (middle, clean) if self._bler(middle, least) >= least else (noisy, middle)
        is_found = noisy != clean and self.frames < self._most
        return Start(noisy, self._bler(noisy, least), (clean - noisy) / 2) if is_found else None

    def _probes(self, low: float, high: float) -> Iterator[float]:
        def scaled(*factors: float) -> list[float]:
            # A user's parameter may have to keep its sign, as a probability or a variance must.
            small, large = sorted((low, high), key=abs)
            return [x for factor in factors for x in (small / factor, large * factor)] * self._axis.is_custom

        shifted = [x for power in range(9) for x in (low - 2**power, high + 2**power)]
        for x in (
            low,
            high,
            *scaled(1.25, 1.6, 2.5, 6, 40),
            *shifted,
            *scaled(*(40 * 2**power for power in range(1, 30))),
        ):
            if (setting := self._axis.at(x)).is_possible(0):
                yield setting.x

    def _bler(self, x: float, threshold: float) -> float:
        """Return the BLER at x, measured well enough to compare it with `threshold`."""
        if (x, threshold) not in self._known:
            setting, frames, errors = Setting(self._axis, x), 0, 0
            wanted = range(min(round(_ERRORS / threshold), self._most - self.frames))
            pieces = [FrameRange(source_of(self._run.plan, setting, _SEED), wanted)]
            with closing(run_batches(self._run.workers, pieces, 4 * _ERRORS)) as batches:
                for work in batches:
                    if work:
                        frames, errors = frames + len(work.batch.frames), errors + len(work.batch.failed)
                    self._report(self.frames + frames, f"looking for a start at {setting}")
            self.frames += frames
            self._run.decoded_frames += frames
            self._known[x, threshold] = errors / max(frames, 1)
        return self._known[x, threshold]
