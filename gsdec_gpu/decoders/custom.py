import numbers
import re
from collections.abc import Callable, Mapping
from typing import Any

from gsdec_gpu._checks import whole_number
from gsdec_gpu._text import NAME_RULE, is_plain_name
from gsdec_gpu.algorithms.algorithm import Algorithm
from gsdec_gpu.algorithms.names import OUR_SETTINGS, UNNAMED
from gsdec_gpu.algorithms.registry import BUILT_IN, custom_entry
from gsdec_gpu.backends.custom.backend import FunctionBackend
from gsdec_gpu.backends.placement import Placement
from gsdec_gpu.backends.protocol import BackendFactory
from gsdec_gpu.codes.code import Code
from gsdec_gpu.codes.crc import Crc
from gsdec_gpu.decoders.base import Decoder
from gsdec_gpu.errors import InputError, InputTypeError


class CustomDecoder(Decoder):
    """A wrapper that lets your own decoding function use the simulator, results files, plots and rare-error methods.

    Args:
        code: The code to decode.
        function: A function from (frames, n) float32 LLRs at their true scale, where **a positive LLR means bit 0**, to
            (frames, n) codeword bits in a NumPy, torch or CuPy array. It is given a NumPy array, or a tensor if it is a
            `torch.nn.Module`. The word for a frame must depend on that frame alone. The function may also return a pair
            `(codewords, {"queries": counts})`, whose (frames,) whole numbers are then reported as the decoder's costs.
        name: The decoder's name in files and plots. The default is the function's own name.
        version: A number to raise whenever you change the function. Counts of different versions are kept apart, and a
            results file refuses a function whose words have changed under the same name, version and settings.
        settings: Keyword arguments for the function, each a number or a short word. Files and plots show them.
        crc: The CRC that `simulate` attaches to each message.
        convention: How a message maps to a codeword, which decides the bit errors that `simulate` counts.
        threads: How many calls of the function a simulation may make at once. By default it makes one at a time, on the
            caller's thread.

    Examples:
        >>> slicer = CustomDecoder(ReedMuller(2, 2), lambda llrs: llrs < 0, "slicer")
        >>> slicer.decode([1.5, -2, 0.3, -1]).codewords
        array([0, 1, 0, 1], dtype=uint8)
    """

    def __init__(
        self,
        code: Code,
        function: Callable[..., Any],
        name: str | None = None,
        *,
        version: int = 1,
        settings: Mapping[str, object] | None = None,
        crc: Crc | None = None,
        convention: str = "plotkin",
        threads: int | None = None,
    ) -> None:
        if not callable(function):
            raise InputTypeError(f"function must be callable, not {function!r}")
        if name is None:
            own = getattr(function, "__name__", "")
            name = UNNAMED if _fault_of(own) else own
        elif fault := _fault_of(name):
            raise InputError(f"a decoder cannot be named {name!r}: {fault}")
        self._function = function
        version, pairs = whole_number("version", version, 1, 10**9), _checked_settings(settings or {})
        algorithm = Algorithm(custom_entry(name, version), pairs)
        super().__init__(code, algorithm, crc, convention, Placement.checked("auto", threads, None))

    def backend_factory(self) -> BackendFactory:
        return FunctionBackend(self._plan, self._function, self.threads or 0)

    def __repr__(self) -> str:
        algorithm = self._plan.algorithm
        chosen = {
            "name": algorithm.name,
            "version": algorithm.entry.behaviour,
            "settings": algorithm.settings,
            "crc": self.crc,
        }
        return f"CustomDecoder({self.code!r}, {', '.join(f'{k}={v!r}' for k, v in chosen.items() if v and v != 1)})"


def _checked_settings(settings: Mapping[str, object]) -> tuple[tuple[str, object], ...]:
    for name, value in settings.items():
        if not isinstance(name, str) or not name.isidentifier() or name.lower() in (*OUR_SETTINGS, "gsdec_format"):
            raise InputError(f"a setting cannot be named {name!r}: results files reserve {', '.join(OUR_SETTINGS)}")
        if not isinstance(value, str | numbers.Real) or not re.fullmatch(r"[\w.+:-]{1,100}", str(value)):
            raise InputError(
                f"the setting {name} must be a number, or a word of letters, digits and .+:-, not {value!r}"
            )
    return tuple(sorted(settings.items()))


def _fault_of(name: object) -> str | None:
    if not is_plain_name(name):
        return NAME_RULE
    return "that is one of this package's decoders" if str(name).lower() in BUILT_IN else None
