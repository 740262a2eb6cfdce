from gsdec_gpu._checks import whole_number
from gsdec_gpu.algorithms.ensemble import Ensemble
from gsdec_gpu.algorithms.families import arikan_code_for
from gsdec_gpu.algorithms.stopping import DEFAULT_EFFORT, MOST_EFFORT, StoppingRule
from gsdec_gpu.backends.placement import Placement
from gsdec_gpu.codes.code import Code
from gsdec_gpu.codes.crc import Crc
from gsdec_gpu.decoders.base import Decoder
from gsdec_gpu.errors import InputTypeError


class EnsembleDecoder(Decoder):
    """Automorphism ensemble decoding followed by Kamenev's graph search. This is the fastest near-ML decoder here.

    Each round decodes the frame recursively under 32 automorphisms of the code (Geiselhart and others, 2021), and then
    runs the graph search from the best word. A `StoppingRule` ends the frame as soon as its best word is confirmed, so
    easy frames cost little. A `start` word that is given to `decode` is returned unless a better word is found.

    The arguments that are not listed here are described under `Decoder`.

    Args:
        effort: A number from 1 to 9, from which the default stopping rule follows. A higher effort is closer to ML and
            slower. Below the default, early stops leave an error floor at very low error rates.
        stopping: A rule to use in place of `StoppingRule.default(code, effort)`. Results files and legends name the
            numbers in which it differs from that default.
        crc: If the best word fails this CRC, the search goes on, and returns the best word seen that passes.

    Examples:
        >>> llrs = [2.1, -0.3, 1.7, 0.9, -1.2, -2.0, 0.4, -0.8]
        >>> EnsembleDecoder(ReedMuller(1, 3)).decode(llrs).codewords
        array([0, 0, 0, 0, 1, 1, 1, 1], dtype=uint8)
    """

    def __init__(
        self,
        code: Code,
        effort: int = DEFAULT_EFFORT,
        *,
        stopping: StoppingRule | None = None,
        crc: Crc | None = None,
        convention: str = "plotkin",
        backend: str = "auto",
        threads: int | None = None,
        device: object = None,
    ) -> None:
        effort = whole_number("effort", effort, 1, MOST_EFFORT)
        if stopping is not None and not isinstance(stopping, StoppingRule):
            raise InputTypeError(f"stopping must be a StoppingRule or None, not {stopping!r}")
        algorithm = Ensemble.on(
            arikan_code_for("ensemble", code), effort, stopping or StoppingRule.default(code, effort)
        )
        super().__init__(code, algorithm, crc, convention, Placement.checked(backend, threads, device))

    @property
    def stopping(self) -> StoppingRule:
        """The rule that decides when a frame ends."""
        assert isinstance(self.plan.algorithm, Ensemble)
        return self.plan.algorithm.rule
