"""Checking a user's channel on fixed frames, and telling it from another function of the same name."""

import math
from collections.abc import Iterable
from functools import cache

import numpy as np

from gsdec_gpu._checks import warn
from gsdec_gpu._files import PathLike
from gsdec_gpu.algorithms.plan import Plan
from gsdec_gpu.channels.setting import Axis, Setting
from gsdec_gpu.errors import InputError
from gsdec_gpu.frames.drawing import draw_numbers
from gsdec_gpu.frames.normals import normals_of
from gsdec_gpu.frames.source import Source
from gsdec_gpu.results.conflicts import are_close_checks
from gsdec_gpu.results.records import Experiment, Record

# Results files hold values computed from these frames, so the frames must never change.
_SOURCE = Source(seed=0x6368616E6E656C, point=0)
_VALUES, _FEWEST_FRAMES = 1 << 13, 4


class ChannelChecks:
    """The check values of the user's channels among the `wanted` settings of one run.

    A check value is a weighted mean of asinh(LLR) over fixed frames. Unlike a hash, it hardly changes when another
    machine's exp or log rounds differently.
    """

    def __init__(self, plan: Plan, wanted: Iterable[Setting]) -> None:
        self._plan, self._axes = plan, dict[Axis, Axis]()
        self._reversed: set[Axis] = set()
        self.value_at = cache(self._value_at)
        for setting in (setting for setting in wanted if setting.axis.is_custom):
            self._axes.setdefault(setting.axis, setting.axis)
            if not are_close_checks(self.value_at(setting), self._measure(setting.axis, setting.x)):
                raise InputError(
                    f"two different functions have the channel name {setting.axis.channel_title!r}: give each its own "
                    f"name"
                )

    def verify(self, records: Iterable[Record], out: PathLike) -> None:
        """Refuse a results file whose counts for this code came from another function of the same name."""
        ours = Experiment.of(self._plan).sent
        for record in records:
            is_ours = record.setting.axis in self._axes and record.experiment.sent == ours
            if is_ours and not are_close_checks(record.channel_check, self.value_at(record.setting)):
                raise InputError(
                    f"{out} has counts of another function under the channel name "
                    f"{record.setting.axis.channel_title!r}: this one returns other LLRs. Give it a new version or "
                    "name (on the command line, add ,version=N or ,name=TEXT to --channel), or a new file"
                )

    def _value_at(self, setting: Setting) -> float | None:
        """Return the check value of a user's channel, or None for a built-in channel."""
        return self._measure(self._axes[setting.axis], setting.x) if setting.axis.is_custom else None

    def _measure(self, axis: Axis, x: float) -> float:
        assert axis.link
        link, n = axis.link(self._plan, Setting(axis, x)), self._plan.code.n
        frames = np.arange(max(_VALUES // max(n, link.normal_count), _FEWEST_FRAMES))
        drawn = normals_of(draw_numbers(_SOURCE, frames, 0, link.normal_count + 2 * n))
        signs, weights, normals = np.split(drawn, [n, 2 * n], 1)
        words = (signs < 0).astype(np.uint8)
        llrs = link.llrs(words, normals)
        # Another order of the frames also shows whether a frame's LLRs depend on the other frames.
        if not np.allclose(llrs[1:], link.llrs(words[:0:-1], normals[:0:-1])[::-1], rtol=1e-3, atol=1e-3):
            raise InputError(
                f"the channel {axis.channel_title!r} gave other LLRs when given the same frames again. It must take "
                f"all its randomness from `normals`, and treat each frame by itself"
            )
        agreements = np.sign(llrs) * np.sign(signs)
        if agreements.sum() < -4 * math.sqrt(abs(agreements).sum()) and axis not in self._reversed:
            self._reversed.add(axis)
            warn(
                f"The LLRs of the channel {axis.channel_title!r} seem reversed in sign: a positive LLR must mean bit 0"
            )
        terms = (np.sign(signs) + weights) * np.arcsinh(llrs.astype(np.float64).clip(-1e6, 1e6))
        return float(f"{terms.mean():.9g}")
