from gsdec_gpu._checks import whole_number
from gsdec_gpu.algorithms.algorithm import Algorithm
from gsdec_gpu.backends.placement import Placement
from gsdec_gpu.codes.code import Code
from gsdec_gpu.codes.crc import Crc
from gsdec_gpu.decoders.base import Decoder

MAX_LIST_SIZE = 4096


class PermutationListDecoder(Decoder):
    """Recursive permutation list decoding (Dumer and Shabunov, 2006), the RPL baseline of Kamenev's paper.

    This decoder needs LLRs at their true scale, and runs only on the CPU. The arguments that are not listed here are
    described under `Decoder`.

    Args:
        list_size: The number L of paths in the list, up to 4096.
        crc: The likeliest path that passes this CRC is returned.

    Examples:
        >>> llrs = [2.1, -0.3, 1.7, 0.9, -1.2, -2.0, 0.4, -0.8]
        >>> PermutationListDecoder(ReedMuller(1, 3), list_size=8).decode(llrs).codewords
        array([0, 0, 0, 0, 1, 1, 1, 1], dtype=uint8)
    """

    def __init__(
        self,
        code: Code,
        list_size: int = 256,
        *,
        crc: Crc | None = None,
        convention: str = "plotkin",
        backend: str = "auto",
        threads: int | None = None,
    ) -> None:
        algorithm = Algorithm.of("rpl", list_size=whole_number("list_size", list_size, 1, MAX_LIST_SIZE))
        super().__init__(code, algorithm, crc, convention, Placement.checked(backend, threads, None))
