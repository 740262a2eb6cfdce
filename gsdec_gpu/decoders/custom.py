from collections.abc import Callable
from typing import Any

from gsdec_gpu._checks import whole_number
from gsdec_gpu.backends.algorithms import BUILT_IN, MAX_NAME_LENGTH, UNNAMED, Custom, is_decoder_name
from gsdec_gpu.backends.function import FunctionBackend
from gsdec_gpu.backends.placement import Placement
from gsdec_gpu.backends.protocol import Subject
from gsdec_gpu.codes.crc import Crc
from gsdec_gpu.codes.punctured import Code
from gsdec_gpu.decoders.base import Decoder

# pandas and spreadsheets would not keep these as text.
_NOT_TEXT = {"na", "n/a", "nan", "none", "null", "inf", "true", "false"}


class CustomDecoder(Decoder):
    """Your own decoder, which gets the same frames, files, plots and methods as ours.

    Args:
        function: from (frames, n) float32 LLRs at their true scale, where **positive means bit 0**, to (frames, n)
            codeword bits as a NumPy, torch or CuPy array. It is given a NumPy array, or a tensor if it is a
            `torch.nn.Module`. A frame's word must depend on that frame alone.
        name: what files and plots call it; by default the function's own name.
        version: counts of different versions are kept apart. Raise it when you change the function.
        crc, convention: set what `simulate` sends, and which bits it counts.
        threads: how many calls a simulation may make at once. By default it makes one, on the caller's thread.
    """

    def __init__(
        self,
        code: Code,
        function: Callable[[Any], Any],
        name: str | None = None,
        *,
        version: int = 1,
        crc: Crc | None = None,
        convention: str = "plotkin",
        threads: int | None = None,
    ) -> None:
        if not callable(function):
            raise TypeError(f"function must be callable, not {function!r}")
        if name is None:
            own = getattr(function, "__name__", "")
            name = UNNAMED if _fault_of(own) else own
        elif fault := _fault_of(name):
            raise ValueError(f"a decoder cannot be named {name!r}: {fault}")
        self._function = function
        algorithm = Custom(name=name, behaviour=whole_number("version", version, 1, 10**9))
        super().__init__(code, algorithm, crc, convention, Placement.checked("auto", threads, None))

    def subject(self) -> Subject:
        return FunctionBackend(self._plan, self._function, self.threads or 0)

    def __repr__(self) -> str:
        crc = f", crc={self.crc!r}" if self.crc else ""
        return f"CustomDecoder({self.code!r}, name={self._plan.algorithm.name!r}{crc})"


def _fault_of(name: object) -> str | None:
    if (
        not isinstance(name, str)
        or not is_decoder_name(name)
        or name.lower() in _NOT_TEXT
        or "gsdec_format" in name.lower()
    ):
        return f"a name is one line of up to {MAX_NAME_LENGTH} characters that starts with a letter, and reads as text"
    return "that is one of this package's decoders" if name.lower() in BUILT_IN else None
