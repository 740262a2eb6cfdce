"""A user's own channel."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import Any
from urllib.parse import quote

import numpy as np

from gsdec_gpu._arrays import Bits, as_array, kind_of, to_numpy
from gsdec_gpu._checks import real_number, whole_number
from gsdec_gpu._text import NAME_RULE, is_plain_name
from gsdec_gpu._user_code import definition_of, raised
from gsdec_gpu.algorithms.plan import Plan
from gsdec_gpu.channels.setting import CUSTOM, Axis, Channel, Setting, linked_source, tidy_probability
from gsdec_gpu.codes.code import PuncturedCode
from gsdec_gpu.errors import InputError, InputTypeError
from gsdec_gpu.frames.log_domain import Floats

_LARGEST_X, _MOST_NORMALS = 1e30, 1 << 18


@dataclass(frozen=True)
class CustomChannel(Channel):
    """Your own channel, written as a function of the codewords, one parameter and standard normal numbers.

    Counts are pooled only if `name`, `version`, `normals` and `axis` all agree.

    Args:
        function: `function(codewords, x, normals)` gets NumPy arrays of (frames, n) int8 bits and of (frames, normals)
            float64 independent standard normal numbers. It returns (frames, n) LLRs, where **a positive LLR means bit
            0**. A frame's LLRs must depend only on `x` and on that frame's two rows, so the function draws no random
            numbers itself. Several threads may call it at once.
        x: The channel's parameter, such as an SNR or a probability.
        normals: How many normal numbers one frame needs. The default is n.
        name: The channel's name in files and plots. The default is the function's own name.
        version: A number to raise whenever you change the function. A results file refuses a function whose LLRs have
            changed under the same name and version.
        axis: The name of `x` in tables and plots.

    Examples:
        >>> def gaussian(codewords, sigma, normals):
        ...     return 2 * (1 - 2 * codewords + sigma * normals) / sigma**2
        >>> simulate(RecursiveDecoder(ReedMuller(1, 4)), CustomChannel(gaussian, 1.0, axis="sigma"))[0].errors
        100
    """

    function: Callable[..., Any]
    x: float
    _: KW_ONLY
    normals: int | None = None
    name: str | None = None
    version: int = 1
    axis: str = "x"

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise InputTypeError(f"function must be callable, not {self.function!r}")
        own = getattr(self.function, "__name__", "")
        vars(self).update(
            x=tidy_probability(real_number("x", self.x, -_LARGEST_X, _LARGEST_X)),
            normals=None if self.normals is None else whole_number("normals", self.normals, 1, _MOST_NORMALS),
            name=(own if is_plain_name(own) else CUSTOM) if self.name is None else self.name,
            version=whole_number("version", self.version, 1, 10**9),
        )
        for what, text in (("name", self.name), ("axis", self.axis)):
            if not is_plain_name(text):
                raise InputError(f"a channel's {what} cannot be {text!r}: {NAME_RULE}")

    def _setting(self) -> Setting:
        values = {"name": self.name, "version": self.version, "normals": self.normals, "axis": self.axis}
        label = self.axis.replace("{", "{{").replace("}", "}}")
        axis = Axis(
            name=CUSTOM,
            channel=CUSTOM,
            channel_title=f"{self.name}" + f", version {self.version}" * (self.version > 1),
            label=f"{label} {{:g}}",
            heading=self.axis,
            plot_label=self.axis,
            lowest=-_LARGEST_X,
            highest=_LARGEST_X,
            source=linked_source,
            link=partial(_link, self),
            has_uneven_frames=True,
            settings=" ".join(f"{name}={quote(str(value), '()/:')}" for name, value in values.items() if value),
        )
        return Setting(axis, self.x)


def _link(channel: CustomChannel, plan: Plan, setting: Setting) -> "_FunctionLink":
    return _FunctionLink(channel, setting.x, channel.normals or plan.sent_code.n, plan.punctured)


@dataclass(frozen=True)
class _FunctionLink:
    """The link that calls a user's function at one value of x, and checks what the function returns."""

    channel: CustomChannel
    x: float
    normal_count: int
    punctured: PuncturedCode | None
    llr_per_unit = 1.0

    def llrs(self, words: Bits, normals: Floats) -> Floats:
        sent = self.punctured.puncture(words) if self.punctured else words
        try:
            # The bits are signed, so that 1 - 2 * codewords does not wrap round. Both arrays are copies.
            output = self.channel.function(sent.astype(np.int8), self.x, normals.astype(np.float64))
        except (Exception, SystemExit) as error:
            raise InputError(f"the channel {self.channel.name!r} at x = {self.x:g} {raised(error)}") from error
        llrs = self._checked(output, sent.shape)
        return np.ascontiguousarray(self.punctured.with_erasures(llrs) if self.punctured else llrs)

    def _checked(self, output: object, shape: tuple[int, ...]) -> Floats:
        try:
            values = as_array("its result", output)
        except (ValueError, TypeError, RuntimeError) as error:
            raise self._fault(f"must return one array of LLRs ({error})") from None
        if kind_of(values) not in "if":
            raise self._fault(f"returned {values.dtype if values.ndim else type(output).__name__}, not real LLRs")
        if tuple(values.shape) != shape:
            raise self._fault(f"returned the shape {tuple(values.shape)} for codewords of shape {shape}")
        with np.errstate(over="ignore"):
            llrs = np.asarray(to_numpy(values), np.float32)
        if np.isnan(llrs).any():
            raise self._fault("returned NaN")
        return llrs

    def _fault(self, what: str) -> InputError:
        where = definition_of(self.channel.function)
        return InputError(f"the channel {self.channel.name!r} at x = {self.x:g} {what}{where}")
