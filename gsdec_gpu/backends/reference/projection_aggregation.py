"""Recursive projection-aggregation (Ye and Abbe). Arrays have a row for each position and a column for each frame."""

import numpy as np
from numpy.typing import NDArray

from gsdec_gpu._arrays import Bits, Integers
from gsdec_gpu.algorithms.plan import Plan
from gsdec_gpu.algorithms.work import Counter
from gsdec_gpu.backends.reference.recursive import hadamard
from gsdec_gpu.backends.reference.reed import decode_with_list
from gsdec_gpu.backends.reference.soft import box_plus
from gsdec_gpu.codes.bits import parity
from gsdec_gpu.codes.reed_muller import ReedMuller
from gsdec_gpu.frames.log_domain import Floats

_VALUES_AT_ONCE = 1 << 18


def signs(llrs: Floats) -> Floats:
    return np.where(llrs < 0, np.float32(-1), np.float32(1))


def decode_first_order(r: int, llrs: Floats) -> Floats:
    """Return the ML codewords of a code of order 0 or 1, with +1 for bit 0 and -1 for bit 1."""
    spectrum = hadamard(llrs)
    u = np.argmax(abs(spectrum), axis=0) * r
    sign = signs(spectrum[u, np.arange(llrs.shape[1])])
    return np.where(parity(np.arange(len(llrs))[:, None] & u), -sign, sign)


def has_moved(old: Floats, new: Floats) -> NDArray[np.bool_]:
    """Return, for each frame, whether any LLR has changed by more than 5%."""
    return np.asarray((abs(new - old) > 0.05 * abs(old)).any(axis=0))


def may_change(r: int, llrs: Floats) -> NDArray[np.bool_]:
    """Return, for each frame, whether another pass could change its hard decisions.

    No pass changes hard decisions that form a codeword, unless an LLR is zero.
    """
    return np.asarray(~(ReedMuller(r, len(llrs).bit_length() - 1).contains((llrs < 0).T) & llrs.all(axis=0)))


def lower_positions(n: int, directions: Integers) -> Integers:
    """Return the lower position of each pair {x, x xor z}, as an (n / 2, directions) array with a column for each z."""
    pairs = np.arange(n // 2)[:, None]
    return pairs + (pairs & -(1 << np.log2(directions).astype(np.int64)))


class Rpa:
    """The RPA decoder for one frame. If all LLRs have the same magnitude, it uses the hard-decision form of RPA."""

    stops_at_codewords = False

    def __init__(self, code: ReedMuller, llrs: Floats, work: Integers) -> None:
        self._work = work
        self._r, self._passes, self._is_hard = code.r, (code.m + 1) // 2, bool((abs(llrs) == abs(llrs[0])).all())
        self._frame = (signs(llrs) if self._is_hard else llrs)[:, None]

    def word(self, decoder: int = 0) -> Bits:
        return (self.decode(self._r, self._frame, decoder)[:, 0] < 0).astype(np.uint8)

    def directions(self, n: int, decoder: int, turn: int) -> Integers:
        """Return the directions z along which decoder number `decoder` projects in pass number `turn`."""
        return np.arange(1, n)

    def decode_projections(self, r: int, llrs: Floats) -> Floats:
        return self.decode(r, llrs, 0)

    def decode(self, r: int, llrs: Floats, decoder: int) -> Floats:
        """Decode frames of order r, and return the words with +1 for bit 0 and -1 for bit 1."""
        n, frames = llrs.shape
        if n == 1 << r:
            return signs(llrs)
        if r <= 1:
            self._work[Counter.CONSTITUENTS] += frames
            return decode_first_order(r, llrs)
        llrs, active = llrs.copy(), np.arange(frames)
        for turn in range(self._passes):
            active = active[may_change(r, llrs[:, active])] if self.stops_at_codewords else active
            if not len(active):
                break
            old, directions = llrs[:, active], self.directions(n, decoder, turn)
            self._work[Counter.PROJECTING] += len(active) * len(directions) * 3 * n // 2
            sums = self._aggregate(r, old, directions)
            # With hard decisions, the sum's sign flips each bit for which more than half of the projections were
            # corrected.
            new = signs(np.asarray(sums + old / 2, np.float32)) if self._is_hard else sums / np.float32(len(directions))
            llrs[:, active], active = new, active[has_moved(old, new)]
        return signs(llrs)

    def _aggregate(self, r: int, llrs: Floats, directions: Integers) -> Floats:
        """Return Σ_z ±L(x xor z) for each position x. The sign is minus if the pair {x, x xor z} is decoded to 1."""
        (n, frames), sums, group = llrs.shape, np.zeros_like(llrs), max(1, _VALUES_AT_ONCE // llrs.size)
        for first in range(0, len(directions), group):
            z = directions[first : first + group]
            lower = lower_positions(n, z)
            a, b = llrs[lower], llrs[lower ^ z]
            projections = (a * b if self._is_hard else box_plus(a, b)).reshape(n // 2, -1)
            decoded = self.decode_projections(r - 1, projections).reshape(n // 2, len(z), frames)
            for i in range(len(z)):
                sums[lower[:, i]] += decoded[:, i] * b[:, i]
                sums[lower[:, i] ^ z[i]] += decoded[:, i] * a[:, i]
        return sums


def decode_frame(plan: Plan, llrs: Floats, work: Integers) -> Bits:
    return decode_with_list(plan, llrs, lambda tried: Rpa(plan.reed_muller, tried, work).word())
