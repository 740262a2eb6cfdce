from gsdec_gpu._checks import whole_number
from gsdec_gpu.algorithms.algorithm import Algorithm
from gsdec_gpu.backends.placement import Placement
from gsdec_gpu.codes.code import Code
from gsdec_gpu.codes.crc import Crc
from gsdec_gpu.decoders.base import Decoder

MAX_LIST_SIZE, MAX_CONSTITUENTS = 4096, 1024


class SuccessiveCancellationDecoder(Decoder):
    """Successive cancellation (SC; Arikan, 2009) and its list form (SCL; Tal and Vardy, 2015), for any frozen set.

    The check nodes are min-sum, and a path's metric is the sum of |LLR| over the decisions that contradict their LLRs.
    So the decoder does not depend on the LLRs' scale. SC runs on every back end, and SCL only on the CPU. The arguments
    that are not listed here are described under `Decoder`.

    Args:
        list_size: The number L of paths in the list, up to 4096. With 1, the decoder is SC.
        crc: With a list, the likeliest path that passes this CRC is returned, or else the likeliest path.

    Examples:
        >>> llrs = [2.1, -0.3, 1.7, 0.9, -1.2, -2.0, 0.4, -0.8]
        >>> SuccessiveCancellationDecoder(PolarCode.nr(8, 4), list_size=4).decode(llrs).codewords
        array([0, 0, 0, 0, 1, 1, 1, 1], dtype=uint8)
    """

    def __init__(
        self,
        code: Code,
        list_size: int = 1,
        *,
        crc: Crc | None = None,
        convention: str = "plotkin",
        backend: str = "auto",
        threads: int | None = None,
        device: object = None,
    ) -> None:
        list_size = whole_number("list_size", list_size, 1, MAX_LIST_SIZE)
        algorithm = Algorithm.of("sc" if list_size == 1 else "scl", list_size=list_size)
        super().__init__(code, algorithm, crc, convention, Placement.checked(backend, threads, device))


class AutomorphismEnsembleDecoder(Decoder):
    """Plain automorphism ensemble decoding with SC constituents (AE-SC; Geiselhart and others, 2021).

    Each constituent decodes the frame by min-sum SC under its own automorphism, and the word that correlates best with
    the LLRs is returned. There is no early stop and no search, and a `crc` only changes what `simulate` sends. The code
    must be a Reed-Muller or a decreasing polar code. The other arguments are described under `Decoder`.

    Args:
        constituents: The number M of SC decoders, up to 1024. The first has the identity, and the others have fixed
            random automorphisms that SC can tell apart. If the code has fewer than M of those, each is used once.

    Examples:
        >>> llrs = [2.1, -0.3, 1.7, 0.9, -1.2, -2.0, 0.4, -0.8]
        >>> AutomorphismEnsembleDecoder(ReedMuller(1, 3), constituents=4).decode(llrs).codewords
        array([0, 0, 0, 0, 1, 1, 1, 1], dtype=uint8)
    """

    def __init__(
        self,
        code: Code,
        constituents: int = 32,
        *,
        crc: Crc | None = None,
        convention: str = "plotkin",
        backend: str = "auto",
        threads: int | None = None,
        device: object = None,
    ) -> None:
        algorithm = Algorithm.of("ae-sc", constituents=whole_number("constituents", constituents, 1, MAX_CONSTITUENTS))
        super().__init__(code, algorithm, crc, convention, Placement.checked(backend, threads, device))
