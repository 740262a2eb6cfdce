"""The families of codes that decoders take, and the refusal of a code that is outside a decoder's family."""

from collections.abc import Callable
from typing import NamedTuple

from gsdec_gpu.algorithms.entry import Entry
from gsdec_gpu.algorithms.registry import BUILT_IN
from gsdec_gpu.codes.code import Code, base_of
from gsdec_gpu.codes.reed_muller import ReedMuller
from gsdec_gpu.errors import InputError


class Family(NamedTuple):
    description: str
    contains: Callable[[Code], bool]


FAMILIES = {
    "reed_muller": Family("Reed-Muller codes", lambda code: isinstance(code, ReedMuller)),
    "any": Family("any code", lambda _: True),
}


def check_family(entry: Entry, code: object) -> None:
    """Raise an error, which names the decoders that would do, unless the decoder takes this code."""
    base, family = base_of(code), FAMILIES[entry.codes]
    if not family.contains(base):
        others = [other for other in BUILT_IN.values() if FAMILIES[other.codes].contains(base)]
        names = ", ".join(f"{other.name} ({other.public_class})" for other in others)
        raise InputError(
            f"the {entry.name} decoder takes only {family.description}, and not {base}. "
            f"That code can be decoded by {names}, or by your own function (CustomDecoder)"
        )


def reed_muller_for(name: str, code: object) -> ReedMuller:
    """Return the Reed-Muller code, before any puncturing and repetition, that the decoder of this name is to decode."""
    check_family(BUILT_IN[name], code)
    base = base_of(code)
    assert isinstance(base, ReedMuller)
    return base
