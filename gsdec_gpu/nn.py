"""A `torch.nn.Module` with the conventions of Sionna's decoders. Importing this module loads torch."""

from typing import TYPE_CHECKING

from gsdec_gpu._checks import import_extra
from gsdec_gpu.codes.code import Code
from gsdec_gpu.decoders.base import Decoder
from gsdec_gpu.decoders.ensemble import EnsembleDecoder
from gsdec_gpu.errors import InputTypeError

if TYPE_CHECKING:
    import torch
else:
    torch = import_extra("torch", "torch", "gsdec_gpu.nn")

__all__ = ["LogitDecoder"]


class LogitDecoder(torch.nn.Module):
    """A replacement for Sionna's `PolarSCDecoder` or `PolarSCLDecoder`, for a Reed-Muller code.

    The module takes (..., n) logits, where **a positive logit means bit 1**, unlike in the rest of this package. It
    returns the (..., k) message bits, including any CRC, as floats of the same type on the same device. No gradient
    flows through it.

    Args:
        decoder: Any of this package's decoders, or a code, which is then decoded by an `EnsembleDecoder`.
    """

    def __init__(self, decoder: Decoder | Code) -> None:
        super().__init__()
        if not isinstance(decoder, Decoder | Code):
            raise InputTypeError(f"decoder must be one of this package's decoders or a code, not {decoder!r}")
        self.decoder = EnsembleDecoder(decoder) if isinstance(decoder, Code) else decoder
        self.n, self.k = self.decoder.code.n, self.decoder.code.k

    def extra_repr(self) -> str:
        return repr(self.decoder)

    # torch.compile must call the decoder rather than trace it.
    @torch.compiler.disable  # type: ignore[untyped-decorator,unused-ignore]
    def forward(self, logits: torch.Tensor) -> torch.Tensor:
        if not isinstance(logits, torch.Tensor) or not logits.is_floating_point():
            raise InputTypeError(
                f"logits must be a real floating-point tensor, not {getattr(logits, 'dtype', type(logits))}"
            )
        bits: torch.Tensor = self.decoder.decode(-logits).messages
        return bits.to(logits.dtype)
