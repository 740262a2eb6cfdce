import math

from gsdec_gpu._checks import whole_number
from gsdec_gpu.algorithms.algorithm import Algorithm
from gsdec_gpu.backends.placement import Placement
from gsdec_gpu.codes.code import MAX_LENGTH, Code, parent_of
from gsdec_gpu.codes.crc import Crc
from gsdec_gpu.decoders.base import Decoder, checked_crc
from gsdec_gpu.errors import InputError

# A noisy frame with this many test patterns takes several seconds.
MAX_PATTERNS = 10**10


class OrderedStatisticsDecoder(Decoder):
    """Ordered-statistics decoding (OSD; Fossorier and Lin, 1995), for any code.

    The decoder takes the k most reliable independent positions, flips up to `order` of their hard decisions in every
    way, and returns the likeliest of the codewords that follow. It skips only test patterns that cannot win, so the
    word is that of plain OSD. An order of about d/4 is near ML on AWGN, and order 0 is ML on the BEC.

    The decoder does not depend on the LLRs' scale, and runs only on the CPU. The arguments that are not listed here are
    described under `Decoder`.

    Args:
        order: The most bits that a test pattern flips. A frame may have up to 10^10 test patterns.
        crc: The CRC's checks become part of the code, so every decoded word passes them.

    Examples:
        >>> llrs = [2.1, -0.3, 1.7, 0.9, 1.2, 2.0, -0.4]
        >>> OrderedStatisticsDecoder(LinearCode.bch(7, 4), order=1).decode(llrs).codewords
        array([0, 0, 0, 0, 0, 0, 0], dtype=uint8)
    """

    def __init__(
        self,
        code: Code,
        order: int = 2,
        *,
        crc: Crc | None = None,
        convention: str = "plotkin",
        backend: str = "auto",
        threads: int | None = None,
    ) -> None:
        order, crc = whole_number("order", order, 0, MAX_LENGTH), checked_crc(parent_of(code), crc)
        k, patterns = code.k - (crc.length if crc else 0), 0
        for flips in range(order + 1):
            if (patterns := patterns + math.comb(k, flips)) > MAX_PATTERNS:
                raise InputError(
                    f"OSD of order {order} is hopeless on {code}: a frame would have more than {MAX_PATTERNS:.0e} test "
                    f"patterns. The highest order for k = {k} is {flips - 1}"
                )
        placement = Placement.checked(backend, threads, None)
        super().__init__(code, Algorithm.of("osd", order=order), crc, convention, placement)
