"""The subcode of the words whose messages pass a CRC, which are the words that a simulation sends."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from gsdec_gpu._arrays import Array, Bits, Integers, library_of, like
from gsdec_gpu.codes.arikan import ArikanCode, on_codeword
from gsdec_gpu.codes.bits import eliminate, product
from gsdec_gpu.codes.code import Code
from gsdec_gpu.codes.crc import Crc, parity_matrix


@dataclass(frozen=True, eq=False)
class Subcode:
    """The codewords whose messages pass a CRC, or the whole code if there is no CRC.

    The subcode is described on the messages of the code's own encoder, whatever convention the CRC applies to. For a
    Reed-Muller or a polar code, those are the bits of the transform's input u at the information set.

    Attributes:
        code: The whole code.
        order: The k bits of the message. The free bits come first, and then the bit that each check determines.
        message_checks: The (checks, k) parity checks that the message of a passing word satisfies.
    """

    code: Code
    order: Integers
    message_checks: Bits

    @property
    def dimension(self) -> int:
        return self.code.k - len(self.message_checks)

    @property
    def positions(self) -> Integers:
        """The index of each bit of `order` among a frame's random bits, which for an Arikan code is its index in u."""
        return self.code.information[self.order] if isinstance(self.code, ArikanCode) else self.order

    @cached_property
    def masks(self) -> Bits:
        """The CRC's (checks, n) parity checks on u, for a Reed-Muller or a polar code."""
        masks = np.zeros((len(self.message_checks), self.code.n), np.uint8)
        masks[:, self.positions] = self.message_checks[:, self.order]
        return masks

    @cached_property
    def word_checks(self) -> Bits:
        """The CRC's (checks, n) parity checks on the codeword, for a Reed-Muller or a polar code."""
        return on_codeword(self.masks)

    @cached_property
    def generator(self) -> Bits:
        """The (dimension, n) generator matrix that `words` multiplies by."""
        return np.asarray(self.words(np.eye(self.dimension, dtype=np.uint8)))

    def words(self, free_bits: Array) -> Array:
        """Return the (frames, n) codewords whose messages have these (frames, dimension) uint8 free bits."""
        if len(self.message_checks):
            checks = product(free_bits, self.message_checks[:, self.order[: self.dimension]].T)
            free_bits = library_of(free_bits).concatenate([free_bits, checks], -1)
        return self.code.encode(free_bits[:, like(free_bits, np.argsort(self.order))])


@lru_cache(maxsize=16)
def subcode(code: Code, crc: Crc | None, convention: str) -> Subcode:
    bits = np.arange(code.k)
    if crc is None:
        return Subcode(code, bits, np.zeros((0, code.k), np.uint8))
    checks = np.concatenate([parity_matrix(crc, code.k - crc.length), np.eye(crc.length, dtype=np.uint8)])
    if convention != "plotkin":
        checks = product(code.message(code.generator, convention), checks)
    rows, pivots = eliminate(checks.T, reversed(range(code.k)))
    return Subcode(code, np.concatenate([np.delete(bits, pivots), pivots[::-1]]), rows[::-1])
