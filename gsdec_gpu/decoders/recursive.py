from gsdec_gpu.algorithms.algorithm import Algorithm
from gsdec_gpu.backends.placement import Placement
from gsdec_gpu.codes.code import Code
from gsdec_gpu.codes.crc import Crc
from gsdec_gpu.decoders.base import Decoder


class RecursiveDecoder(Decoder):
    """The recursive decoder: min-sum Plotkin recursion down to first-order and single-parity-check codes.

    It is fast and far from ML, and supplies the graph search's start word. It does not depend on the LLRs' scale. The
    arguments are described under `Decoder`. A `crc` only changes what `simulate` sends.

    Examples:
        >>> llrs = [2.1, -0.3, 1.7, 0.9, -1.2, -2.0, 0.4, -0.8]
        >>> RecursiveDecoder(ReedMuller(1, 3)).decode(llrs).codewords
        array([0, 0, 0, 0, 1, 1, 1, 1], dtype=uint8)
    """

    def __init__(
        self,
        code: Code,
        *,
        crc: Crc | None = None,
        convention: str = "plotkin",
        backend: str = "auto",
        threads: int | None = None,
        device: object = None,
    ) -> None:
        super().__init__(code, Algorithm.of("recursive"), crc, convention, Placement.checked(backend, threads, device))
