"""One point of an error-rate curve."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

from gsdec_gpu.channels.axes import STRATA, axis_of
from gsdec_gpu.channels.setting import Axis, Setting
from gsdec_gpu.channels.tables import TOTAL
from gsdec_gpu.codes.identity import CodeIdentity
from gsdec_gpu.codes.reed_muller import ReedMuller
from gsdec_gpu.results.intervals import exact_interval, gamma_interval
from gsdec_gpu.results.records import Experiment, Total

REPORTED_POINTS = 12


@dataclass(frozen=True)
class Point:
    """One point of an error-rate curve. `gsdec simulate --json` prints its fields.

    The main fields are listed here. The manual's page on simulation (docs/simulation.md) defines them all.

    Attributes:
        x: The channel's parameter, such as Eb/N0 in dB. `axis` says which parameter it is.
        channel_settings: The rest of the channel's description, such as "llr_bits=4 llr_step=0.5".
        frames: The number of frames decoded.
        errors: The number of frames whose decoded word was not the sent word.
        bler: The block error rate. For an estimated point, it is not `errors / frames`.
        ci_low: The lower end of the BLER's 95% interval.
        ci_high: The upper end of that interval, which is the value to quote for a point without errors.
        ber: The bit error rate of the payload.
        ml_bound: A lower bound on the BLER of ML decoding.
        method: "plain" if the point was counted, and "splitting", "strata" or "bridging" if it was estimated.
        doubts: Any reasons to distrust the point.
        code: The code's label. `n`, `k` and `d` are its parameters before any puncturing. `r` and `m` are None unless
            it is a Reed-Muller code.
        undetected_errors: For a counted point with a CRC, the number of wrong codewords that passed the CRC.
        mean_costs: For a counted point, the mean of each of the decoder's costs over the frames.

    Examples:
        >>> (point,) = simulate(RecursiveDecoder(ReedMuller(1, 4)), Awgn(2))
        >>> point.errors, point.ci_low < point.bler < point.ci_high
        (100, True)
    """

    r: int | None
    m: int | None
    decoder: str
    channel: str
    x: float
    frames: int
    errors: int
    bit_errors: int
    ml_errors: int
    ml_ties: int
    bler: float
    ci_low: float
    ci_high: float
    mean_iterations: float
    seconds: float
    backend: str
    axis: str
    settings: str
    behaviour: int
    ml_bound: float
    method: str
    ber: float = 0.0
    ber_low: float = 0.0
    ber_high: float = 1.0
    doubts: tuple[str, ...] = ()
    x_low: float | None = None
    x_high: float | None = None
    code: str = ""
    code_hash: str = ""
    n: int = 0
    k: int = 0
    d: int | None = None
    minimum_words: int | None = None
    channel_settings: str = ""
    undetected_errors: int | None = None
    mean_costs: dict[str, float] = field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        # A point that is made from r and m alone gets the rest of its code's description.
        if not self.code_hash and self.r is not None and self.m is not None:
            vars(self).update(_code_fields(ReedMuller(self.r, self.m).identity))

    @property
    def identity(self) -> CodeIdentity:
        """The internal description of the point's code."""
        return CodeIdentity(self.code_hash, self.n, self.k, self.code, self.d, self.minimum_words, self.r, self.m)

    @property
    def equivalent_errors(self) -> float:
        """About how many errors a plain simulation would need for an interval as narrow as this point's."""
        if not self.ci_low:
            return 0.0
        return (1.96 / math.log(max(self.ci_high / self.bler, self.bler / self.ci_low))) ** 2

    @property
    def label(self) -> str:
        """The decoder with its settings and the method, which tells apart the curves of one code and channel."""
        behaviour = f"behaviour={self.behaviour}" if self.behaviour != 1 else ""
        method = "" if self.method == "plain" else f"by {self.method}"
        return " ".join(filter(None, [self.decoder, self.settings, behaviour, method]))


def axis_of_point(point: Point) -> Axis:
    return axis_of(point.axis, point.channel_settings)


def point_of(experiment: Experiment, setting: Setting, total: Total) -> Point:
    """Return the point that plainly counted frames give, with its intervals."""
    counts, payload = total.counts, experiment.payload_bits
    frames, (low, high) = max(counts.frames, 1), exact_interval(counts.errors, counts.frames)
    # Bit errors come in bursts, so a failed frame is one event, weighted by its share of wrong bits.
    variance = (counts.bit_errors_squared - counts.bit_errors**2 / frames) / payload**2
    ber_low, ber_high = gamma_interval(counts.bit_errors / payload, variance, 1 / frames)
    # A few frames with equal numbers of wrong bits show no spread, but the BER is never surer than the BLER.
    ber_low = min(ber_low, counts.bit_errors / payload * low / max(counts.errors, 1))
    has_undetected = experiment.setting("crc") and counts.costed_frames == counts.frames
    return Point(
        **_code_fields(experiment.code),
        decoder=experiment.decoder,
        channel=setting.axis.channel,
        x=setting.x,
        frames=counts.frames,
        errors=counts.errors,
        bit_errors=counts.bit_errors,
        ml_errors=counts.ml_errors,
        ml_ties=counts.ml_ties,
        bler=counts.errors / frames,
        ci_low=low,
        ci_high=high,
        mean_iterations=counts.moves / frames,
        seconds=total.seconds,
        backend="+".join(sorted(total.backends)),
        axis=setting.axis.name,
        channel_settings=setting.axis.settings,
        settings=experiment.settings,
        behaviour=experiment.behaviour,
        ml_bound=(counts.ml_errors + counts.ml_ties / 2) / frames,
        method="plain",
        ber=counts.bit_errors / (frames * payload),
        ber_low=ber_low,
        ber_high=min(ber_high, 1.0),
        doubts=_doubts_of_rounding(setting, counts.frames * experiment.length),
        undetected_errors=counts.undetected_errors if has_undetected else None,
        mean_costs={name: cost / counts.costed_frames for name, cost in counts.costs.items()},
    )


def estimated_point_of(experiment: Experiment, setting: Setting, total: Total) -> Point:
    """Return `point_of` without the costs and undetected errors, which hold only for frames from the channel itself."""
    return replace(point_of(experiment, setting, total), undetected_errors=None, mean_costs={})


def _code_fields(code: CodeIdentity) -> dict[str, Any]:
    parameters = {name: getattr(code, name) for name in ("r", "m", "n", "k", "d", "minimum_words")}
    return {"code": code.label, "code_hash": code.hash, **parameters}


def _doubts_of_rounding(setting: Setting, bits: int) -> tuple[str, ...]:
    """Return a doubt if rounding the channel's probability to a multiple of 2^-32 could have changed the counts.

    That needs a change of over 1%, and enough `bits` for a flip or an erasure to be expected at all.
    """
    drawn = round(setting.x * TOTAL) / TOTAL
    if setting.axis not in STRATA or math.isclose(drawn, setting.x, rel_tol=0.01) or bits * setting.x < 0.01:
        return ()
    return (f"plain frames round this probability to {drawn:.3g}; --rare does not",)


def evenly_spaced(values: list[float], count: int = REPORTED_POINTS) -> list[float]:
    """Return at most `count` of the values, evenly spread over the list and including both of its ends."""
    indices = {round(index * (len(values) - 1) / (count - 1)) for index in range(count)}
    return [value for index, value in enumerate(values) if index in indices]
