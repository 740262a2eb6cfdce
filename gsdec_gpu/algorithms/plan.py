"""The plan, which tells a back end what to decode and how."""

from dataclasses import dataclass, replace
from functools import cached_property

from gsdec_gpu._arrays import Array
from gsdec_gpu.algorithms.algorithm import Algorithm, Walk
from gsdec_gpu.algorithms.entry import Entry
from gsdec_gpu.codes.arikan import ArikanCode
from gsdec_gpu.codes.code import Code, PuncturedCode, RepeatedCode, base_of
from gsdec_gpu.codes.crc import Crc
from gsdec_gpu.codes.light_words import LightWords, light_words
from gsdec_gpu.codes.positions import format_positions
from gsdec_gpu.codes.reed_muller import ReedMuller
from gsdec_gpu.codes.subcode import Subcode, subcode
from gsdec_gpu.codes.tree import Node, tree_of


@dataclass(frozen=True)
class Plan:
    """Everything that decides a decoder's output: the code, the decoder with its settings, and the CRC.

    Back ends always decode the full-length `code`. If `punctured` is given, its missing positions get LLRs of zero.
    If `code` is a repeated code, the back end adds up the copies and then follows the plan `once`.
    """

    code: Code
    algorithm: Algorithm
    crc: Crc | None = None
    convention: str = "plotkin"
    punctured: PuncturedCode | None = None
    # Whether uneven frames are clipped before decoding. Splitting turns this off, since its frames stand for the
    # integer frames of a plain simulation, which are never clipped.
    clips: bool = True

    def __hash__(self) -> int:
        # Caches look a plan up several times a call, and hashing every field takes longer than a short frame.
        return hash((self.code.n, self.entry.name, self.walk.iterations))

    @property
    def entry(self) -> Entry:
        return self.algorithm.entry

    @property
    def is_repeated(self) -> bool:
        return type(self.code) is RepeatedCode

    @cached_property
    def once(self) -> "Plan":
        """The plan for the code without its repetition, which is this plan if the code is not repeated."""
        return replace(self, code=base_of(self.code), punctured=None) if self.is_repeated else self

    @property
    def reed_muller(self) -> ReedMuller:
        """The code without its repetition, for a decoder that takes only Reed-Muller codes."""
        code = self.once.code
        assert isinstance(code, ReedMuller)
        return code

    @property
    def arikan(self) -> ArikanCode:
        """The code without its repetition, for a decoder that takes only Reed-Muller or polar codes."""
        code = self.once.code
        assert isinstance(code, ArikanCode)
        return code

    @property
    def tree(self) -> Node:
        """The tree that the decoder's recursion follows."""
        return tree_of(self.arikan, self.entry.has_first_order_leaves)

    @cached_property
    def is_tabulated(self) -> bool:
        """Whether the kernels read the tree and the automorphisms from tables. They have those of RM(r, m) built in."""
        return not (self.arikan.is_reed_muller and self.entry.has_first_order_leaves)

    @property
    def sent_code(self) -> Code:
        return self.punctured or self.code

    @property
    def subcode(self) -> Subcode:
        return subcode(self.code, self.crc, self.convention)

    @property
    def light_words(self) -> LightWords:
        """The code's light words. If they are not known, the first use searches for them."""
        return light_words(self.subcode, self.punctured)

    @property
    def behaviour(self) -> int:
        return self.entry.behaviour + (self.entry.behaviour_with_crc if self.crc else 0)

    @property
    def chooses_by_crc(self) -> bool:
        return self.crc is not None and self.entry.chooses_by_crc

    def messages(self, words: Array) -> Array:
        return self.code.message(words, self.convention)

    @property
    def payload_bits(self) -> int:
        return self.code.k - (self.crc.length if self.crc else 0)

    @property
    def settings(self) -> dict[str, object]:
        convention = None if self.convention == "plotkin" else self.convention
        others = {
            "crc": self.crc,
            "convention": convention,
            "puncture": self.punctured and format_positions(self.punctured.positions),
        }
        if isinstance(self.code, RepeatedCode) and self.entry.backends:
            others["repeat"] = str(self.code.times)
        return self.algorithm.settings | {name: value for name, value in others.items() if value}

    @property
    def rate(self) -> float:
        return self.payload_bits / self.sent_code.n

    @property
    def walk(self) -> Walk:
        return self.algorithm.walk

    @property
    def weak_positions(self) -> int:
        """The number of a frame's least reliable positions that clipping must leave intact, or 0 for no clipping.

        It is the number of parity checks plus d.
        """
        if not (self.clips and self.entry.clips) or self.entry.takes_floats:
            return 0
        return self.code.n - (self.payload_bits if self.chooses_by_crc else self.code.k) + self.arikan.d

    @property
    def cap_rank(self) -> int:
        """The rank, among a frame's magnitudes in ascending order, of the cap for steering, or 0 for plain steering.

        A rank of n - k + d makes the most reliable positions, which could form an information set, look equally
        reliable. On a code of high rate so low a cap would hide close neighbours, so the rank is at least 3n/8.
        """
        return self._cap_rank(3 * self.code.n // 8) if self.walk.steering == "capped" else 0

    @property
    def uneven_cap_rank(self) -> int:
        """The rank of the graph search's cap on an uneven frame, whose magnitudes rise faster with their rank."""
        return self._cap_rank(self.code.n // 5)

    def _cap_rank(self, least: int) -> int:
        return min(max(self.code.n - self.code.k + self.arikan.d, least), self.code.n)

    @property
    def tail_share(self) -> int:
        """The share of a frame's magnitude, in 256ths, that must lie above 1.5 times the mean for a long tail.

        That share is 14% for pure Gaussian noise, and about 20% for 16-QAM. A code of higher rate is used at a higher
        SNR, where the share on AWGN is far smaller, so such a code gets a lower threshold. Below length 128 the share
        varies too much to tell the channels apart, so the threshold is one that no frame exceeds.
        """
        return 256 if self.code.n < 128 else 51 - 16 * self.code.k // self.code.n

    @property
    def wide(self) -> bool:
        """Whether integer LLRs take 32 bits, because rounding to 16 bits would cost this code more than 0.01 dB."""
        r, m = self.arikan.degree, self.arikan.m
        return m == 12 or (m == 11 and r > 2) or (m == 10 and r > 5)

    @property
    def budget(self) -> int:
        """The largest sum of |LLR| that a frame may have after it has been scaled to integers."""
        if not isinstance(self.code, ArikanCode):
            # Such frames are decoded as floats, so their sums need only be exact in float32.
            return 1 << 24
        return 262143 if self.wide else 16383
