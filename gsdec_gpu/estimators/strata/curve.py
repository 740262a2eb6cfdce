"""The curve that the strata give: BLER(p) = Σ C(n, w) p^w (1 - p)^(n - w) f(w), for failure rates f(w) at weight w."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from gsdec_gpu.algorithms.names import TRUE_SCALE_AT
from gsdec_gpu.channels.bsc import CROSSOVER
from gsdec_gpu.channels.setting import Axis, Setting, tidy
from gsdec_gpu.results.intervals import binomial_pmf, gamma_interval
from gsdec_gpu.results.point import REPORTED_POINTS, Point, estimated_point_of, evenly_spaced
from gsdec_gpu.results.records import Experiment, Total

# By default a report shows round probabilities, on the coarsest of these grids that gives enough points. A point is
# shown if it is as precise as a count of `_FEWEST_ERRORS` errors, and its BLER is within `_USEFUL_BLERS`.
_MANTISSAS = ((10, 20, 50), range(10, 100, 10), range(10, 100, 5), range(10, 100, 2), range(10, 100))
_FEWEST_ERRORS, _USEFUL_BLERS = 10, (1e-15, 0.9)
# Smaller probabilities would soon underflow a float64.
_LEAST_PROBABILITY = 1e-300
_TABULATED = ("frames", "errors", "bit_errors", "ml_errors", "ml_ties", "bit_errors_squared")


class Strata:
    """The frames and errors counted at each weight, from which the BLER at any channel probability follows."""

    def __init__(self, experiment: Experiment, axis: Axis, totals: Mapping[int, Total]) -> None:
        self._only_at = experiment.setting(TRUE_SCALE_AT)
        self._experiment = experiment.with_setting(TRUE_SCALE_AT, None)
        self._axis, self.total = axis, sum(totals.values(), Total())
        code, self._length = experiment.code, experiment.length
        table = np.zeros((len(_TABULATED), self._length + 1))
        for weight, total in totals.items():
            table[:, weight] = [getattr(total.counts, name) for name in _TABULATED]
        self.frames, self.errors, self._bits, self._ml_errors, self._ml_ties, self._bit_squares = table
        # The recursive decoder returns the sent word, which is also the ML word, if 2 * flips + erasures is below d.
        damage = (2 if axis == CROSSOVER else 1) * np.arange(self._length + 1) + code.n - self._length
        self.can_fail = damage >= (code.d or 1) if experiment.corrects_half_distance else damage > damage[0]
        # Other decoders are tried on noiseless frames, and weight 0 becomes a stratum if any of them fails. If a file
        # lacks that trial, a decoder that mostly fails on a single correctable bit is assumed to fail at weight 0 too.
        fails_at_once = damage[1] < (code.d or np.inf) and 2 * self.errors[1] > self.frames[1]
        self.can_fail[0] |= bool(self.errors[0] or (fails_at_once and not self.frames[0]))

    def weight_probabilities(self, p: float) -> NDArray[np.float64]:
        """Return the binomial probability of each weight from 0 to n, with 0 for weights that cannot cause an error."""
        return np.where(self.can_fail, binomial_pmf(self._length, p), 0)

    def _frame_weights(self, p: float) -> tuple[NDArray[np.float64], float]:
        """Return the probability that one frame of each weight stands for, and the probability of unsampled weights."""
        chances, sampled = self.weight_probabilities(p), self.frames > 0
        return np.where(sampled, chances / np.maximum(self.frames, 1), 0), float(chances[~sampled].sum())

    def equivalent_errors(self, p: float) -> float:
        """Return how many errors a plain simulation would need for the relative precision of the estimate at `p`."""
        weights, unsampled = self._frame_weights(p)
        largest = max(float(weights.max()), unsampled)
        if not largest:
            return np.inf
        weights = weights / largest
        return float((weights @ self.errors) ** 2 / (weights**2 @ self.errors + 1))

    def estimate(self, p: float) -> Point:
        """Return the point at the crossover or erasure probability `p`."""
        weights, unsampled = self._frame_weights(p)
        largest, payload = float(weights.max()), self._experiment.payload_bits
        scaled = weights / (largest or 1)
        low, high = gamma_interval(float(scaled @ self.errors), float(scaled**2 @ self.errors), largest)
        bits = gamma_interval(
            float(scaled @ self._bits) / payload, float(scaled**2 @ self._bit_squares) / payload**2, largest
        )
        doubts = []
        if unsampled > high / 2:
            doubts.append(
                f"numbers of flips or erasures that no frame has tried have a probability of {unsampled:.2g} here"
            )
        if p and high + unsampled < _LEAST_PROBABILITY:
            doubts, high, bits = [f"it is below {_LEAST_PROBABILITY:g}"], _LEAST_PROBABILITY, (0, _LEAST_PROBABILITY)
        return replace(
            estimated_point_of(self._experiment, Setting(self._axis, p), self.total),
            bler=min(float(weights @ self.errors), 1.0),
            ci_low=low,
            ci_high=min(high + unsampled, 1.0),
            ml_bound=float(weights @ (self._ml_errors + self._ml_ties / 2)),
            method="strata",
            ber=float(weights @ self._bits) / payload,
            ber_low=bits[0],
            ber_high=min(bits[1] + unsampled, 1.0),
            doubts=tuple(doubts),
        )

    def report(self, crossovers: Sequence[float], asked: Sequence[float]) -> list[Point]:
        """Return the points at `crossovers`, or by default at the `asked` ones and at round, well-measured ones."""
        if self._only_at:
            return [self.estimate(float(self._only_at))]
        return [self.estimate(p) for p in crossovers or sorted({*asked, *self._useful_crossovers()})]

    def _useful_crossovers(self) -> list[float]:
        for mantissas in _MANTISSAS:
            grid = [
                p
                for power in range(-9, -1)
                for step in mantissas
                if (p := tidy(step * 10.0**power)) <= (self._axis.highest or 0)
            ]
            precision = {p: errors for p in grid if (errors := self.equivalent_errors(p)) < np.inf}
            enough = min(_FEWEST_ERRORS, max(precision.values(), default=0))
            measured = [p for p in precision if precision[p] >= enough]
            useful = [p for p in measured if _USEFUL_BLERS[0] <= self.estimate(p).bler <= _USEFUL_BLERS[1]]
            if len(useful) >= REPORTED_POINTS * 2 // 3:
                break
        return evenly_spaced(useful or measured)

    def shares(self, crossovers: list[float]) -> NDArray[np.float64]:
        """Return the share of the frames that each weight should get, by Neyman's allocation.

        A weight's share is proportional to its largest contribution to the relative standard error at any of the
        `crossovers`.
        """
        # One failure is added to each weight, so that it keeps getting frames until they show that it seldom fails.
        rates = (self.errors + 1) / (self.frames + 1)
        need = np.zeros_like(rates)
        for p in crossovers:
            chances = self.weight_probabilities(p)
            need = np.maximum(need, chances / (chances @ rates) * np.sqrt(rates))
        return np.asarray(need / need.sum())
