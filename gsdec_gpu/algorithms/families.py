"""The families of codes that decoders take, and the refusal of a code that is outside a decoder's family."""

from collections.abc import Callable
from typing import NamedTuple

from gsdec_gpu.algorithms.entry import Entry
from gsdec_gpu.algorithms.registry import BUILT_IN
from gsdec_gpu.codes.arikan import ArikanCode
from gsdec_gpu.codes.code import Code, base_of
from gsdec_gpu.codes.reed_muller import ReedMuller
from gsdec_gpu.codes.row_order import missing_step
from gsdec_gpu.errors import InputError


class Family(NamedTuple):
    description: str
    contains: Callable[[Code], bool]


FAMILIES = {
    "reed_muller": Family("Reed-Muller codes", lambda code: isinstance(code, ReedMuller)),
    "decreasing": Family(
        "Reed-Muller and decreasing polar codes", lambda code: isinstance(code, ArikanCode) and code.is_decreasing
    ),
    "polar": Family("Reed-Muller and polar codes", lambda code: isinstance(code, ArikanCode)),
    "any": Family("any code", lambda _: True),
}


def check_family(entry: Entry, code: object) -> None:
    """Raise an error, which names the decoders that would do, unless the decoder takes this code."""
    base, family = base_of(code), FAMILIES[entry.codes]
    if not family.contains(base):
        others = [other for other in BUILT_IN.values() if FAMILIES[other.codes].contains(base)]
        names = ", ".join(f"{other.name} ({other.public_class})" for other in others)
        step = missing_step(base.mask) if isinstance(base, ArikanCode) and entry.codes == "decreasing" else None
        reason = f", which has row {step[0]} but lacks the more reliable row {step[1]}" if step else ""
        raise InputError(
            f"the {entry.name} decoder takes only {family.description}, and not {base}{reason}. "
            f"That code can be decoded by {names}, or by your own function (CustomDecoder)"
        )


def arikan_code_for(name: str, code: object) -> ArikanCode:
    """Return the code, before any puncturing and repetition, that the decoder of this name is to decode."""
    check_family(BUILT_IN[name], code)
    base = base_of(code)
    assert isinstance(base, ArikanCode)
    return base
