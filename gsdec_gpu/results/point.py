"""One point of an error-rate curve."""

from dataclasses import dataclass

from gsdec_gpu.channels.setting import Setting
from gsdec_gpu.results.intervals import exact_interval
from gsdec_gpu.results.records import Experiment, Total


@dataclass(frozen=True)
class Point:
    """The fields that `gsdec simulate --json` prints. docs/simulation.md defines each."""

    r: int
    m: int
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

    @property
    def label(self) -> str:
        """The decoder with its settings, which tells the curves of one code and channel apart."""
        behaviour = f"behaviour={self.behaviour}" if self.behaviour != 1 else ""
        return " ".join(filter(None, [self.decoder, self.settings, behaviour, "by strata" * (self.method == "strata")]))


def point_of(experiment: Experiment, setting: Setting, total: Total) -> Point:
    """The point that plain counts of one frame or more give."""
    counts = total.counts
    low, high = exact_interval(counts.errors, counts.frames)
    return Point(
        r=experiment.code.r,
        m=experiment.code.m,
        decoder=experiment.decoder,
        channel=setting.axis.channel,
        x=setting.x,
        frames=counts.frames,
        errors=counts.errors,
        bit_errors=counts.bit_errors,
        ml_errors=counts.ml_errors,
        ml_ties=counts.ml_ties,
        bler=counts.errors / counts.frames,
        ci_low=low,
        ci_high=high,
        mean_iterations=counts.moves / counts.frames,
        seconds=total.seconds,
        backend="+".join(sorted(total.backends)),
        axis=setting.axis.name,
        settings=experiment.settings,
        behaviour=experiment.behaviour,
        ml_bound=(counts.ml_errors + counts.ml_ties / 2) / counts.frames,
        method="plain",
    )
