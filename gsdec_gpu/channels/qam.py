"""Gray-labelled square QAM."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from gsdec_gpu._checks import one_of, whole_number
from gsdec_gpu.channels.setting import Setting
from gsdec_gpu.channels.transmission import ByDecibels, Transmission
from gsdec_gpu.errors import InputError, InputTypeError

ORDERS = (4, 16, 64, 256)


@dataclass(frozen=True, repr=False)
class Qam(ByDecibels):
    """Square QAM with the Gray labels of 3GPP TS 38.211, on AWGN or Rayleigh fading. Each bit gets its exact LLR.

    If n is no multiple of the bits in a symbol, random filler bits complete the last symbol. The receiver does not know
    them, and Eb/N0 includes their energy: Es/N0 is Eb/N0 times the payload bits, divided by the symbols of a frame.

    Args:
        order: The number of points: 4, 16, 64 or 256.
        ebn0_db: Eb/N0 in dB.
        esn0_db: Es/N0 in dB, where Es is the mean energy of a QAM symbol. Give exactly one of the two.
        fading: None for AWGN, or "rayleigh" for gains with a mean square of 1, which the receiver knows.
        block: With fading, the number of consecutive symbols that share one gain.
        interleave: Whether the bits are sent in a fixed random order, which depends on n alone.
        llr_bits: The number of bits of a uniform quantiser on the LLRs, as in `Awgn`.
        llr_step: The quantiser's step.

    Examples:
        >>> Qam(16, 6.0, fading="rayleigh")
        Qam(order=16, ebn0_db=6.0, esn0_db=None, fading='rayleigh')
    """

    order: int
    ebn0_db: float | None = None
    esn0_db: float | None = None
    _: KW_ONLY
    fading: str | None = None
    block: int = 1
    interleave: bool = True
    llr_bits: int | None = None
    llr_step: float | None = None

    def __post_init__(self) -> None:
        if (order := whole_number("order", self.order, ORDERS[0], ORDERS[-1])) not in ORDERS:
            raise InputError(f"order must be one of {', '.join(map(str, ORDERS))}, not {order}")
        if not isinstance(self.interleave, bool | np.bool_):
            raise InputTypeError(f"interleave must be True or False, not {self.interleave!r}")
        vars(self).update(order=order, interleave=bool(self.interleave))
        super().__post_init__()
        if self.fading is not None:
            one_of("fading", self.fading, ["rayleigh"])
        elif self.block > 1:
            raise InputError('block is the length of a fade, so it needs fading="rayleigh"')

    def _setting(self) -> Setting:
        bits, is_faded = self.order.bit_length() - 1, self.fading is not None
        return self._setting_with(
            Transmission(bits, is_faded, self.block, self.interleave, self.llr_bits, self.llr_step)
        )
