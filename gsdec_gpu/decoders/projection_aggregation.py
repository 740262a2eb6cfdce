import math
from dataclasses import replace
from typing import Any

from gsdec_gpu._checks import one_of, real_number, whole_number
from gsdec_gpu.algorithms.algorithm import Algorithm
from gsdec_gpu.algorithms.families import arikan_code_for
from gsdec_gpu.algorithms.registry import BUILT_IN
from gsdec_gpu.backends.placement import Placement
from gsdec_gpu.channels.setting import tidy
from gsdec_gpu.codes.arikan import ArikanCode
from gsdec_gpu.codes.code import Code
from gsdec_gpu.codes.crc import Crc
from gsdec_gpu.decoders.base import Decoder
from gsdec_gpu.errors import InputError

_NAMES = {"plain": "rpa", "simplified": "simplified-rpa", "sparse": "srpa"}
MAX_LIST_SIZE, MAX_DECODERS = 4096, 256
# This limits log₂ of the positions that one pass of plain RPA touches, over all nested projections. RM(4,9) has 2^30.
MAX_WORK_BITS = 32
# With a list or a variant, this limits the same count over all passes of a frame. That takes up to a minute or two.
MAX_TOTAL_WORK_BITS = 36


class ProjectionAggregationDecoder(Decoder):
    """Recursive projection-aggregation (RPA; Ye and Abbe), and two faster variants of it.

    This decoder needs LLRs at their true scale, and runs only on the CPU. Its output need not be a codeword, except
    with a list and in the sparse variant. The arguments that are not listed here are described under `Decoder`.

    Args:
        variant: "plain" projects along every direction. "simplified", for order 3 and up, projects only onto the planes
            that two coordinate axes span. "sparse" runs several decoders that each use a random share of the
            directions.
        list_size: A power of two, 2^t. The frame is decoded once for each value of its t least reliable bits. The
            sparse variant takes no list.
        outer_decoders: In the sparse variant, the number of decoders for each frame.
        inner_decoders: In the sparse variant, the number of decoders for each projection of a code of order 3 or more.
        projection_share: In the sparse variant, the share of the directions that one pass uses.
        crc: The sparse variant returns its likeliest word that passes this CRC. For the other variants, the CRC only
            changes what `simulate` sends.

    Examples:
        >>> llrs = [2.1, -0.3, 1.7, 0.9, -1.2, -2.0, 0.4, -0.8]
        >>> ProjectionAggregationDecoder(ReedMuller(1, 3), list_size=2).decode(llrs).codewords
        array([0, 0, 0, 0, 1, 1, 1, 1], dtype=uint8)
    """

    def __init__(
        self,
        code: Code,
        *,
        variant: str = "plain",
        list_size: int = 1,
        outer_decoders: int = 2,
        inner_decoders: int = 4,
        projection_share: float = 0.125,
        crc: Crc | None = None,
        convention: str = "plotkin",
        backend: str = "auto",
        threads: int | None = None,
    ) -> None:
        name = _NAMES[one_of("variant", variant, _NAMES)]
        parent = arikan_code_for(name, code)
        options: dict[str, Any] = {
            "list_size": whole_number("list_size", list_size, 1, min(MAX_LIST_SIZE, 1 << parent.n)),
            "outer_decoders": whole_number("outer_decoders", outer_decoders, 1, MAX_DECODERS),
            "inner_decoders": whole_number("inner_decoders", inner_decoders, 1, MAX_DECODERS),
            # The share is rounded, because results files hold it as text.
            "projection_share": tidy(real_number("projection_share", projection_share, 1e-4, 1)),
        }
        algorithm = Algorithm.of(name, **options)
        for option in (option for other in _NAMES.values() for option in BUILT_IN[other].options):
            if option not in algorithm.entry.options and options[option.name] != option.default:
                raise InputError(f"{option.name} does not apply to the {variant} variant")
        if options["list_size"].bit_count() > 1:
            raise InputError(f"list_size must be a power of two, not {list_size}")
        if variant == "simplified" and parent.degree < 3:
            raise InputError(f"simplified RPA is for order 3 and up, and not for {code}: use the plain variant, rpa")
        _check_work(parent, variant, options)
        if options["list_size"] > 1:
            # The list sets some LLRs to large values, so even a frame from the BSC is decoded with soft decisions.
            entry = replace(algorithm.entry, returns_codewords=True, needs_true_scale_on_bsc=True)
            algorithm = replace(algorithm, entry=entry)
        super().__init__(code, algorithm, crc, convention, Placement.checked(backend, threads, None))


def _check_work(code: ArikanCode, variant: str, options: dict[str, Any]) -> None:
    """Refuse a code on which this variant would take far too long for each frame."""
    is_plain = variant == "plain" and options["list_size"] == 1
    passes, limit = (1, MAX_WORK_BITS) if is_plain else ((code.m + 1) // 2, MAX_TOTAL_WORK_BITS)
    r, m, work = code.degree, code.m, float(code.n * options["list_size"])
    while 1 < r < m:
        if variant == "simplified" and r > 2:
            r, m, work = r - 2, m - 2, work * passes * math.comb(m, 2) / 4
            continue
        directions = 1 << m
        if variant == "sparse":
            decoders = options["outer_decoders" if r == code.degree else "inner_decoders"]
            directions = decoders * math.ceil(directions * options["projection_share"])
        r, m, work = r - 1, m - 1, work * passes * directions / 2
    if work > 2**limit:
        raise InputError(
            f"projection-aggregation is hopeless on {code}: {'one pass touches' if is_plain else 'a frame may touch'} "
            f"2^{math.log2(work):.3g} positions, and the limit is 2^{limit}"
        )
