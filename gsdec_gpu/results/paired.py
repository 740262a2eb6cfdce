"""The statistics of two decoders on the same frames: the ratio of their error rates, and whether the rates differ."""

import math
from dataclasses import dataclass

_Z = 1.959964
_WIDEST_LOG_RATIO = 60


@dataclass(frozen=True)
class Comparison:
    """The outcome of running two decoders on the same frames. `gsdec compare --json` prints these fields.

    Each time is in microseconds for one frame, on one thread or GPU. The times whose names start with `first_` have
    counterparts that start with `second_`.

    Attributes:
        code: The label of the code that was sent. `r` and `m` are None unless it is a Reed-Muller code.
        first: The first decoder, with those of its settings that differ from the defaults.
        second: The second decoder, in the same form.
        frames: The number of frames that both decoders were given.
        only_first: The number of frames on which only the first decoder failed.
        only_second: The number of frames on which only the second decoder failed.
        ratio: The second decoder's BLER divided by the first's. It is inf if only the first made no errors, and NaN if
            neither made any.
        ratio_low: The lower end of the ratio's 95% interval.
        ratio_high: The upper end of that interval.
        p_value: McNemar's exact two-sided p-value, which is the probability of so uneven a split between `only_first`
            and `only_second` if both decoders had the same BLER.
        first_batch_us: The mean time in a batch of `batch_frames` frames.
        first_median_us: The median time of `single_frames` frames that were decoded one at a time.
        first_p99_us: The 99th percentile of those times.
        first_worst_us: The largest of those times.
        timing_turns: How often the frames were timed. Each time above is the best of these turns.
        first_batch_slowest_us: The batch time in the slowest turn, which shows how much other work disturbed the
            timing.
        first_median_slowest_us: The median time in the slowest turn.

    Examples:
        >>> code = ReedMuller(2, 6)
        >>> (row,) = compare([RecursiveDecoder(code), EnsembleDecoder(code)], Awgn(2))
        >>> row.only_first + row.only_second, row.ratio_high < 1
        (100, True)
    """

    r: int | None
    m: int | None
    channel: str
    axis: str
    x: float
    first: str
    second: str
    frames: int
    first_errors: int
    second_errors: int
    only_first: int
    only_second: int
    ratio: float
    ratio_low: float
    ratio_high: float
    p_value: float
    batch_frames: int
    single_frames: int
    first_batch_us: float
    first_median_us: float
    first_p99_us: float
    first_worst_us: float
    second_batch_us: float
    second_median_us: float
    second_p99_us: float
    second_worst_us: float
    timing_turns: int = 0
    first_batch_slowest_us: float = 0.0
    first_median_slowest_us: float = 0.0
    second_batch_slowest_us: float = 0.0
    second_median_slowest_us: float = 0.0
    code: str = ""
    channel_settings: str = ""


def mcnemar(only_first: int, only_second: int) -> float:
    from scipy.special import bdtr

    discordant = only_first + only_second
    return min(1.0, 2 * float(bdtr(min(only_first, only_second), discordant, 0.5))) if discordant else 1.0


def ratio_with_interval(both: int, only_first: int, only_second: int) -> tuple[float, float, float]:
    """Return the second decoder's BLER divided by the first's, and the two ends of that ratio's 95% interval.

    The interval is the score interval for paired proportions (Nam and Blackwelder, 2002), with a continuity correction.
    """
    from scipy.optimize import brentq

    first, second, total = both + only_first, both + only_second, both + only_first + only_second

    def excess(log_ratio: float, side: int) -> float:
        """Return by how much the score statistic exceeds its 95% limit, if the true ratio is exp(`log_ratio`)."""
        ratio = math.exp(log_ratio)
        # The likeliest number of the first's errors under that ratio is the smaller root of a quadratic.
        linear = both * (1 + ratio) ** 2 + only_first * ratio * (2 + ratio) + only_second * (1 + 2 * ratio)
        constant = total * (both * (1 + ratio) + only_first * ratio + only_second)
        fitted = 2 * constant / (linear + math.sqrt(max(linear**2 - 4 * ratio * (1 + ratio) * constant, 0)))
        variance = ratio * max(2 * total - (1 + ratio) * fitted, 0)
        return side * (ratio * first - second) - (1 + ratio) / 2 - _Z * math.sqrt(variance)

    middle = math.log((second + 0.5) / (first + 0.5))
    low = math.exp(brentq(excess, -_WIDEST_LOG_RATIO, middle, (-1,))) if second else 0.0
    high = math.exp(brentq(excess, middle, _WIDEST_LOG_RATIO, (1,))) if first else math.inf
    return second / first if first else math.inf if second else math.nan, low, high
