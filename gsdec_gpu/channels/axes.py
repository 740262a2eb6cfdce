"""Finding an axis from its description in a results file. An axis is a channel's parameter, such as Eb/N0."""

import re
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any, NoReturn
from urllib.parse import unquote

from gsdec_gpu.channels.awgn import Awgn
from gsdec_gpu.channels.bec import ERASURE, ERASURES
from gsdec_gpu.channels.bsc import CROSSOVER, WEIGHT
from gsdec_gpu.channels.custom import CustomChannel
from gsdec_gpu.channels.qam import Qam
from gsdec_gpu.channels.rayleigh import Rayleigh
from gsdec_gpu.channels.setting import CUSTOM, Axis, Channel, setting_of
from gsdec_gpu.errors import InputError

# This maps each axis of probabilities to the axis of its strata, which is the number of flipped or erased bits.
STRATA = {CROSSOVER: WEIGHT, ERASURE: ERASURES}
_DISCRETE = {axis.name: axis for axis in (*STRATA, *STRATA.values())}
_PARSERS: dict[str, Callable[[str], Any]] = {
    **dict.fromkeys(("block", "llr_bits", "normals", "version"), int),
    **dict.fromkeys(("name", "axis"), unquote),
    "llr_step": lambda text: float(text.replace(",", ".")),
    "interleave": lambda text: {"no": False}[text.lower()],
}


@lru_cache(maxsize=256)
def axis_of(name: str, settings: str = "") -> Axis:
    """Return the axis with this name and these channel settings. No user's function is imported or called."""
    make: Callable[..., Channel]
    if name in _DISCRETE and not settings:
        return _DISCRETE[name]
    if name == CUSTOM and settings:
        make = partial(CustomChannel, _unknown_function, 0)
    elif found := re.fullmatch(r"(?:qam(\d{1,3})_)?(?:(rayleigh)_)?(ebn0_db|esn0_db)", name):
        order, fading, unit = found.groups()
        kind: Any = partial(Qam, int(order), fading=fading) if order else Rayleigh if fading else Awgn
        make = partial(kind, **{unit: 0})
    else:
        raise InputError(
            f"axis is {name[:40]!r}, with the channel_settings {settings[:80]!r}: expected one of "
            f"{', '.join(_DISCRETE)}, {CUSTOM} with its settings, or ebn0_db or esn0_db with a prefix such as "
            f"rayleigh_ or qam16_"
        )
    try:
        pairs = [pair.split("=") for pair in settings.split()]
        axis = setting_of(make(**{key.lower(): _PARSERS[key.lower()](text) for key, text in pairs})).axis
    except (KeyError, TypeError, ValueError):
        axis = None
    if axis is None or len(axis.settings.split()) != len(pairs):
        raise InputError(f"the channel_settings {settings[:80]!r} of {name} are damaged, or need a newer gsdec-gpu")
    return axis


def _unknown_function(*arguments: object) -> NoReturn:
    raise InputError("a results file does not hold its channel's function")
