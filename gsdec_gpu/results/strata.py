"""A BSC curve from the failure rate at each error weight w: BLER(p) = Σ C(n, w) p^w (1 - p)^(n - w) rate(w)."""

from collections.abc import Mapping
from dataclasses import astuple, replace

import numpy as np
from numpy.typing import NDArray

from gsdec_gpu.backends.tally import Counts
from gsdec_gpu.channels.bsc import CROSSOVER
from gsdec_gpu.channels.setting import Setting
from gsdec_gpu.results.intervals import binomial_law, weighted_interval
from gsdec_gpu.results.point import Point, point_of
from gsdec_gpu.results.records import Experiment, Total


class Strata:
    """The counts at each weight."""

    def __init__(self, experiment: Experiment, totals: Mapping[int, Total]) -> None:
        self._experiment = experiment
        self.total = sum(totals.values(), Total())
        code = experiment.code
        table = np.zeros((len(astuple(Counts())), code.n + 1))
        for weight, total in totals.items():
            table[:, weight] = astuple(total.counts)
        self.frames, self.errors, _, self._ml_errors, self._ml_ties, self._moves = table
        # Below d/2 the recursive start is the sent word, and no other word is as close.
        self.can_fail = 2 * np.arange(code.n + 1) >= (code.d if experiment.corrects_half_distance else 1)

    def law(self, p: float) -> NDArray[np.float64]:
        """The probability of each weight that can fail."""
        return np.where(self.can_fail, binomial_law(self._experiment.code.n, p), 0)

    def _frame_weights(self, p: float) -> tuple[NDArray[np.float64], float]:
        """The probability that one frame of each weight stands for, and that of the weights without frames."""
        law, sampled = self.law(p), self.frames > 0
        return np.where(sampled, law / np.maximum(self.frames, 1), 0), float(law[~sampled].sum())

    def equivalent_errors(self, p: float) -> float:
        """How many errors a plain simulation of the same relative precision would have seen."""
        weights, unsampled = self._frame_weights(p)
        largest = max(float(weights.max()), unsampled)
        if not largest:
            return np.inf
        weights = weights / largest
        return float((weights @ self.errors) ** 2 / (weights**2 @ self.errors + 1))

    def estimate(self, p: float) -> Point:
        weights, unsampled = self._frame_weights(p)
        low, high = weighted_interval(weights, self.errors)
        counts = self.total.counts
        plain = point_of(self._experiment, Setting(CROSSOVER, p), self.total + Total(Counts(int(not counts.frames))))
        return replace(
            plain,
            frames=counts.frames,
            bler=min(float(weights @ self.errors), 1.0),
            ci_low=low,
            ci_high=min(high + unsampled, 1.0),
            ml_bound=float(weights @ (self._ml_errors + self._ml_ties / 2)),
            method="strata",
        )

    def shares(self, crossovers: list[float]) -> NDArray[np.float64]:
        """Neyman's allocation: frames in proportion to a weight's relative standard deviation in its worst point."""
        # One imagined failure keeps a weight in play until its frames have shown that it is harmless.
        rates = (self.errors + 1) / (self.frames + 1)
        need = np.zeros_like(rates)
        for p in crossovers:
            law = self.law(p)
            need = np.maximum(need, law / (law @ rates) * np.sqrt(rates))
        return np.asarray(need / need.sum())
