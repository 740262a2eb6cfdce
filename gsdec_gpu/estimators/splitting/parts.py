"""The parts of the error rate at one place, each from the sampler that has done better there."""

from typing import NamedTuple

import numpy as np

from gsdec_gpu.estimators.splitting.runs import Values
from gsdec_gpu.results.intervals import skewed_interval
from gsdec_gpu.results.smc_run import Level, columns_of

# Times the BLER: a mean that one run must give to be believed, and a union estimate past which too few draws count.
_UNLIKELY_EXCESS, _DIRECT_WITHIN = 10, 8


class Parts(NamedTuple):
    """Each run's estimates at one place. The BLER is `split` plus `direct`, by the way in which each part was found.

    `all_split` and `all_direct` are what each way found of the ML errors that both look for, with splitting's others.
    `unsolved` is the allowance for non-ML errors that the runs may have lost.
    """

    split: Values
    direct: Values
    ml_errors: Values
    bits: Values
    heavy: Values
    unsolved: Values
    all_split: Values
    all_direct: Values

    @property
    def blers(self) -> Values:
        return self.split + self.direct


def parts_of(levels: list[Level]) -> Parts:
    """Both ways estimate the neighbours, without bias. The ML ones and the worse ones each come from the better."""
    found = columns_of(levels)
    # A typical run's, which no outlier moves.
    bler = float(np.median([level.bler for level in levels]))
    ml, worse = (
        f"direct{kind}"
        if _prefers_direct(found[f"direct{kind}"], found[f"nearest{kind}"], bler, levels[0].union)
        else f"nearest{kind}"
        for kind in ("", "_worse")
    )
    direct = sum((found[name] for name in (ml, worse) if name.startswith("direct")), np.zeros(len(levels)))
    return Parts(
        split=sum((found[name] for name in (ml, worse) if name.startswith("nearest")), found["other"]),
        direct=direct,
        ml_errors=found["other_ml"] + found[ml],
        bits=found["other_bits"] + found[f"{ml}_bits"] + found[f"{worse}_bits"],
        heavy=found["heavy"],
        unsolved=np.full(len(levels), _unseen([level.unsolved for level in levels])),
        all_split=found["other"] + found["nearest"] + found["nearest_worse"],
        all_direct=found["direct"],
    )


def _unseen(unsolved: list[tuple[float, ...]]) -> float:
    """An allowance for the non-ML errors of the whole search, if most runs had none left at some lower limit.

    From there on the runs' mean is far too low, as a rule. So that limit stands for all later ones, which it bounds.
    A run's particles are close kin, so the rule of three counts each run as one trial.
    """
    weights = np.array(unsolved)
    alive = np.flatnonzero((weights > 0).mean(axis=0) >= 0.5)
    if not len(alive) or alive[-1] == weights.shape[1] - 1:
        return 0.0
    before, after = weights[:, alive[-1]], weights[:, alive[-1] + 1]
    return float(after.mean() + 3 * before.mean() / len(before))


def _prefers_direct(direct: Values, split: Values, bler: float, union: float) -> bool:
    """The steadier estimate wins, unless it is clearly the smaller: a sampler that misses something errs low."""
    if not direct.any() or not split.any() or len(direct) < 3:
        return bool(direct.any())
    if (direct / direct.mean()).std() <= (split / split.mean()).std():
        return not _is_clearly_below(direct, split, bler)
    return union <= _DIRECT_WITHIN * bler and _is_clearly_below(split, direct, bler)


def _is_clearly_below(steady: Values, other: Values, bler: float) -> bool:
    """The other has a long tail, so one run of it is no evidence, unless Markov's inequality all but rules it out."""
    low, _ = skewed_interval(np.sort(other)[:-1], 0.01)
    return bool(1.25 * steady.mean() < low or other.mean() > _UNLIKELY_EXCESS * max(bler, steady.mean()))
