from gsdec_gpu._checks import one_of, warn, whole_number
from gsdec_gpu.algorithms.algorithm import Algorithm, Walk
from gsdec_gpu.algorithms.families import arikan_code_for
from gsdec_gpu.algorithms.registry import STEERINGS, STEPS
from gsdec_gpu.backends.placement import Placement
from gsdec_gpu.codes.code import Code
from gsdec_gpu.codes.crc import Crc
from gsdec_gpu.codes.reed_muller import ReedMuller
from gsdec_gpu.decoders.base import Decoder
from gsdec_gpu.errors import InputError

MAX_ITERATIONS = 1 << 20
MAX_FLAT_POINTS = 1 << 23
_SAFE_CRC_BITS = 16
_LARGE = (1 << 31) - 1


class GraphSearchDecoder(Decoder):
    """The local graph search of M. Kamenev, "On Decoding of Reed-Muller Codes Using a Local Graph Search".

    The search starts at the recursive decoder's word. It moves again and again to an unvisited codeword at the minimum
    distance, and returns the visited word that correlates best with the LLRs. Each move is chosen by greedy descents in
    a tree whose leaves are the minimum-weight codewords. On a decreasing polar code, a descent goes on for as long as
    its flat stays a codeword, so some moves are heavier.

    The arguments that are not listed here are described under `Decoder`.

    Args:
        iterations: The largest number of moves for one frame, up to 2^20. This is N in the paper.
        step: How a move is chosen. "parallel" takes the best word of the l descents. "sequential" (Algorithm 2) takes
            the first that improves the correlation. "exhaustive" (Algorithm 1) tries every neighbour, and is for short
            codes only.
        breadth: The number l of the root's children from which a step descends.
        extra_breadth: The number l̄ of further children to try when all l descents lead to visited words.
        extra_rounds: How often one frame may use the further children. This is s in the paper.
        steering: "plain" is the paper's search. "capped" limits the magnitudes of the LLRs by which the search moves,
            and picks the best word by the true LLRs, which makes far fewer errors on long codes. Frames whose LLRs are
            uneven in size, as under QAM or fading, get capped steering with either setting.
        crc: The search stops as soon as its best word so far passes this CRC.

    Examples:
        >>> llrs = [2.1, -0.3, 1.7, 0.9, -1.2, -2.0, 0.4, -0.8]
        >>> GraphSearchDecoder(ReedMuller(1, 3), iterations=10).decode(llrs).codewords
        array([0, 0, 0, 0, 1, 1, 1, 1], dtype=uint8)
    """

    def __init__(
        self,
        code: Code,
        iterations: int = 40,
        *,
        step: str = "parallel",
        breadth: int = 8,
        extra_breadth: int = 8,
        extra_rounds: int = 5,
        steering: str = "plain",
        crc: Crc | None = None,
        convention: str = "plotkin",
        backend: str = "auto",
        threads: int | None = None,
        device: object = None,
    ) -> None:
        parent = arikan_code_for("gs", code)
        walk = Walk(
            whole_number("iterations", iterations, 0, MAX_ITERATIONS),
            one_of("step", step, STEPS),
            whole_number("breadth", breadth, 1, _LARGE),
            whole_number("extra_breadth", extra_breadth, 0, _LARGE),
            whole_number("extra_rounds", extra_rounds, 0, _LARGE),
            one_of("steering", steering, STEERINGS),
        )
        if step == "exhaustive" and walk.steering != "plain":
            raise InputError("the exhaustive step tries every neighbour, so it has no descents whose steering to cap")
        if step == "exhaustive" and not isinstance(parent, ReedMuller):
            raise InputError("the exhaustive step is for Reed-Muller codes: use the parallel or the sequential step")
        if (
            step == "exhaustive"
            and isinstance(parent, ReedMuller)
            and parent.minimum_words * parent.d > MAX_FLAT_POINTS
        ):
            raise InputError(
                f"the exhaustive step is hopeless on {code}: each word has {parent.minimum_words:,} neighbours, and "
                f"the limit at this distance is {MAX_FLAT_POINTS // parent.d:,}. Use the parallel or the sequential "
                f"step"
            )
        super().__init__(
            code, Algorithm.graph_search(walk.on(parent)), crc, convention, Placement.checked(backend, threads, device)
        )
        if self.crc and self.crc.length < _SAFE_CRC_BITS and walk.iterations:
            warn(
                f"The graph search stops at the first best word that passes the CRC, and one wrong word in "
                f"{1 << self.crc.length} passes a CRC of {self.crc.length} bits. That can give far more errors than no "
                "CRC does. Use a longer CRC, or the ensemble, which uses the CRC only to choose among words"
            )
