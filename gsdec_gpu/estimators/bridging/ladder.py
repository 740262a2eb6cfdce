"""One run of bridging. A run is a generator that yields LLRs and is sent the decoded words."""

import math
from collections.abc import Generator
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from gsdec_gpu._arrays import Bits
from gsdec_gpu.algorithms.plan import Plan
from gsdec_gpu.backends.cpu.drawing import link_llrs
from gsdec_gpu.channels.setting import Axis, Setting
from gsdec_gpu.errors import InputError
from gsdec_gpu.frames.judging import ML_ERROR, ML_TIE, Counts, judge
from gsdec_gpu.frames.link import Link
from gsdec_gpu.frames.log_domain import Floats
from gsdec_gpu.results.bridge_run import BridgeRun, Rung

_Result = TypeVar("_Result")
Decoding: TypeAlias = Generator[tuple[Plan, Floats], Bits, _Result]

# A step in x is sized to keep this share of the failures, and is tried again at half the size below the second share.
_WANTED_FORWARD, _LEAST_FORWARD = 0.4, 0.1
# These are the kinds of move. Each keeps the distribution of a frame, so a move is accepted if the frame still fails.
# The first shifts all the normal numbers a little (Crank-Nicolson), and the second draws a few of them afresh, which a
# deep fade can survive. The third changes a few bits of the message.
_SHIFT, _REDRAW, _MESSAGE = range(3)
_MOVES = (_SHIFT, _REDRAW, _SHIFT, _REDRAW, _MESSAGE) * 4
_WANTED_ACCEPTANCE = 0.3
_GUARD_BATCHES, _MOST_STEPS, _MOST_RETRIES = 16, 1000, 12


class _Frames(NamedTuple):
    """The sent codewords of some frames, their normal numbers, and the decoded words."""

    sent: Bits
    normals: Floats
    decoded: Bits

    @property
    def failed(self) -> NDArray[np.bool_]:
        return np.asarray((self.sent != self.decoded).any(1))

    def take(self, rows: NDArray[np.intp] | NDArray[np.bool_]) -> "_Frames":
        return _Frames(self.sent[rows], self.normals[rows], self.decoded[rows])


@dataclass(frozen=True)
class Ladder:
    """The description of a set of runs.

    Attributes:
        first: The x at which errors are counted, to start each run.
        first_bler: A rough block error rate there.
        first_step: The first change of x, whose sign gives the direction of the cleaner channels.
        asked: The values of x that a run must visit, in order. It ends at the last.
        particles: The number of failed frames that a run keeps.
        stop_below: If this is above 0, a run ends as soon as its block error rate is lower.
    """

    plan: Plan
    axis: Axis
    first: float
    first_bler: float
    first_step: float
    asked: tuple[float, ...]
    particles: int
    stop_below: float = 0.0
    clips = True

    def run(self, seed: int, number: int) -> Decoding[tuple[BridgeRun, Counts]]:
        return _Run(self, np.random.default_rng([seed, number])).climb()


class _Run:
    def __init__(self, ladder: Ladder, random: np.random.Generator) -> None:
        self._ladder, self._plan, self._random = ladder, ladder.plan, random
        self._sizes = [0.3, 0.1, 0.1]

    def climb(self) -> Decoding[tuple[BridgeRun, Counts]]:
        ladder, link = self._ladder, self._link(self._ladder.first)
        batches = math.ceil(1 / ladder.first_bler)
        failures = yield from self._plain_failures(link, batches)
        rungs = [self._rung(ladder.first, link, failures, len(failures.sent) / (batches * ladder.particles), 1, 1)]
        step, retries = ladder.first_step, 0
        ahead = [x for x in ladder.asked if x != ladder.first]
        while ahead and rungs[-1].bler > ladder.stop_below and len(rungs) < _MOST_STEPS and retries < _MOST_RETRIES:
            last = rungs[-1]
            # The distance to the next asked x is divided into equal steps.
            steps = max(math.ceil((ahead[0] - last.x) / step - 0.25), 1)
            x = ahead[0] if steps == 1 else ladder.axis.at(last.x + (ahead[0] - last.x) / steps).x
            tried = yield from self._try_step(x, failures)
            if x == last.x or tried is None or (forward := tried.failed.mean()) < _LEAST_FORWARD:
                step, retries = (x - last.x) / 2 or step, retries + 1
                continue
            before, link, failures = link, self._link(x), self._resampled(tried)
            accepted = yield from self._move(link, failures)
            returned = (yield from self._decode(before, failures.sent, failures.normals)).failed.sum()
            # With the added 1, the reciprocal of this share is almost unbiased.
            backward = (returned + 1) / (ladder.particles + 1)
            rungs.append(self._rung(x, link, failures, last.bler * forward / backward, backward, accepted))
            wanted = abs(x - last.x) * math.log(_WANTED_FORWARD) / math.log(min(forward, 0.99))
            step, retries, ahead = math.copysign(min(wanted, 2 * abs(step)), step), 0, ahead[x == ahead[0] :]
        guards = len((yield from self._plain_failures(link, _GUARD_BATCHES)).sent)
        result = BridgeRun(ladder.particles, guards, _GUARD_BATCHES * ladder.particles, ladder.asked, tuple(rungs))
        return result, Counts()

    def _try_step(self, x: float, failures: _Frames) -> Decoding[_Frames | None]:
        """Decode the frames at x. Return None if an open-ended run has left the domain of a user's function."""
        try:
            return (yield from self._decode(self._link(x), failures.sent, failures.normals))
        except InputError:
            if not self._ladder.stop_below:
                raise
            return None

    def _resampled(self, frames: _Frames) -> _Frames:
        """Return a full population that holds equally many copies of each failed frame, as nearly as possible."""
        return frames.take(np.resize(self._random.permutation(np.flatnonzero(frames.failed)), self._ladder.particles))

    def _move(self, link: Link, failures: _Frames) -> Decoding[float]:
        """Move the failed frames in place, so that they still fail. Return the share of moves that were accepted."""
        accepted = []
        for kind in _MOVES:
            tried = yield from self._decode(link, *self._proposal(kind, failures))
            kept = tried.failed
            failures.sent[kept], failures.normals[kept], failures.decoded[kept] = tried.take(kept)
            least = {_SHIFT: 1e-6, _REDRAW: 0.5 / link.normal_count, _MESSAGE: 0.5 / self._plan.payload_bits}[kind]
            self._sizes[kind] = min(max(self._sizes[kind] * math.exp(kept.mean() - _WANTED_ACCEPTANCE), least), 0.9)
            accepted.append(kept.mean())
        return float(np.mean(accepted))

    def _proposal(self, kind: int, frames: _Frames) -> tuple[Bits, Floats]:
        size, (sent, normals, _) = self._sizes[kind], frames
        if kind == _MESSAGE:
            return sent ^ self._codewords(size / 2), normals
        if kind == _SHIFT:
            return sent, math.sqrt(1 - size**2) * normals + size * self._normals(normals.shape)
        places, redrawn = self._random.integers(normals.size, size=round(size * normals.size)), normals.copy()
        redrawn.ravel()[places] = self._normals(places.shape)
        return sent, redrawn

    def _plain_failures(self, link: Link, batches: int) -> Decoding[_Frames]:
        found = []
        for _ in range(batches):
            normals = self._normals((self._ladder.particles, link.normal_count))
            frames = yield from self._decode(link, self._codewords(0.5), normals)
            found.append(frames.take(frames.failed))
        return _Frames(*map(np.concatenate, zip(*found, strict=True)))

    def _decode(self, link: Link, sent: Bits, normals: Floats) -> Decoding[_Frames]:
        llrs = link_llrs(self._plan, link, sent, normals)
        is_scaled = self._plan.entry.needs_true_scale and link.llr_per_unit != 1
        decoded = yield self._plan, llrs * np.float32(link.llr_per_unit) if is_scaled else llrs
        return _Frames(sent, normals, decoded)

    def _rung(self, x: float, link: Link, failures: _Frames, bler: float, backward: float, accepted: float) -> Rung:
        if not bler:
            return Rung(x, 0.0, 0.0, 0.0, backward, accepted)
        llrs = link_llrs(self._plan, link, failures.sent, failures.normals)
        bit_errors, verdicts, _ = judge(self._plan, llrs, failures.sent, failures.decoded)
        ml_share = (verdicts == ML_ERROR).mean() + (verdicts == ML_TIE).mean() / 2
        return Rung(x, bler, ml_share, bit_errors.mean(), backward, accepted).rounded()

    def _link(self, x: float) -> Link:
        assert self._ladder.axis.link
        return self._ladder.axis.link(self._plan, Setting(self._ladder.axis, x))

    def _normals(self, shape: tuple[int, ...]) -> Floats:
        return self._random.standard_normal(shape, np.float32)

    def _codewords(self, share_of_ones: float) -> Bits:
        """Return a codeword for each particle, whose message bits are independently 1 with this probability."""
        draws = self._random.random((self._ladder.particles, self._plan.payload_bits), np.float32)
        return np.asarray(self._plan.subcode.words((draws < share_of_ones).view(np.uint8)))
