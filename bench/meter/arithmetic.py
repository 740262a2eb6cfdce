"""What each arithmetic instruction computes, on arrays with one value for each lane.

Each function takes the instruction's modifiers and source operands, and returns a value for each destination. Integers
arrive as int64 values below 2^32. The uniform instructions, whose names start with U, use the same functions.
"""

import operator
from collections.abc import Callable
from fractions import Fraction
from functools import reduce
from typing import Any

import numpy as np

MASK = 0xFFFFFFFF
_TESTS = {"EQ": "eq", "NE": "ne", "LT": "lt", "LE": "le", "GT": "gt", "GE": "ge"}
_JOINS = {"AND": operator.and_, "OR": operator.or_, "XOR": operator.xor}
Modifiers = tuple[str, ...]


def signed(value: Any, bits: int = 32) -> Any:
    return ((value & (1 << bits) - 1) ^ 1 << bits - 1) - (1 << bits - 1)


def _typed(mods: Modifiers, *values: Any) -> list[Any]:
    if "S64" in mods or "U64" in mods:
        return [np.asarray(value, np.int64).view(np.uint64 if "U64" in mods else np.int64) for value in values]
    return [value & MASK if "U32" in mods else signed(value) for value in values]


def _table(lookup: int, *inputs: Any) -> Any:
    rows = ([x if row >> 2 - i & 1 else ~x for i, x in enumerate(inputs)] for row in range(8) if lookup >> row & 1)
    return reduce(operator.or_, (a & b & c for a, b, c in rows), inputs[0] & ~inputs[0])


def _carried(total: Any) -> list[Any]:
    return [total, total >> 32 > 0, total >> 32 > 1]


def _imad(mods: Modifiers, a: Any, b: Any, c: Any, carry: Any = 0) -> list[Any]:
    product = operator.mul(*_typed(mods, a, b))
    if "WIDE" not in mods and "HI" not in mods:
        return [product + c + carry]
    total = product + c + carry
    overflows = np.asarray(total).view(np.uint64) < np.asarray(c + 0 * total).view(np.uint64)
    return [total >> 32 if "HI" in mods else total, overflows]


def _lea(mods: Modifiers, a: Any, b: Any, *rest: Any) -> list[Any]:
    if "HI" not in mods:
        return _carried(((a & MASK) << rest[0] & MASK) + b)
    high, shift, *carry = (signed(a) >> 32, *rest) if "SX32" in mods else rest
    return _carried(((high << 32 | a & MASK) >> 32 - shift & MASK) + b + sum(carry))


def _shift(mods: Modifiers, low: Any, count: Any, high: Any) -> list[Any]:
    width = 64 if "U64" in mods or "S64" in mods else 32
    count, both = count & width - 1 if "W" in mods else np.minimum(count, width), high << 32 | low
    if "L" in mods:
        shifted = np.left_shift(both, count)
    elif "S32" in mods or "S64" in mods:
        shifted = np.right_shift(both, count)
    else:
        shifted = np.right_shift(np.asarray(both).view(np.uint64), np.asarray(count).astype(np.uint64)).view(np.int64)
    return [shifted >> 32 if "HI" in mods else shifted]


def _compare(mods: Modifiers, a: Any, b: Any, other: Any, low: Any = None) -> list[Any]:
    a, b = _typed(mods, a, b)
    truth = getattr(operator, _TESTS[mods[0]])(a, b)
    truth = truth if low is None else np.where(a == b, low, truth)
    join = next(_JOINS[name] for name in mods if name in _JOINS)
    return [join(truth, other), join(np.logical_not(truth), other)]


def _compare_floats(mods: Modifiers, a: Any, b: Any, other: Any) -> list[Any]:
    test, is_unordered = mods[0], np.isnan(a) | np.isnan(b)
    if test in ("NAN", "NUM"):
        truth = is_unordered == (test == "NAN")
    else:
        truth = np.where(is_unordered, test.endswith("U"), getattr(operator, _TESTS[test[:2]])(a, b))
    return [_JOINS[mods[-1]](truth, other), _JOINS[mods[-1]](~truth, other)]


def _permute(mods: Modifiers, a: Any, picks: Any, b: Any) -> list[Any]:
    result = 0
    for place in range(4):
        byte = (np.int64(b) << 32 | a) >> 8 * (picks >> 4 * place & 7) & 0xFF
        result |= np.where(picks >> 4 * place & 8, (byte >> 7) * 0xFF, byte) << 8 * place
    return [result]


def _logic(mods: Modifiers, a: Any, b: Any, c: Any, lookup: int, other: Any) -> list[Any]:
    result = _table(lookup, a, b, c) & MASK
    return [result, (result != 0) | other]


def _dot(mods: Modifiers, values: Any, weights: Any, total: Any) -> list[Any]:
    def part(word: Any, kind: str, place: int) -> Any:
        bits = int(kind[1:])
        return signed(word >> bits * place, bits) if kind[0] == "S" else word >> bits * place & (1 << bits) - 1

    first = 2 * ("HI" in mods)
    return [total + sum(part(values, mods[-2], i) * part(weights, mods[-1], first + i) for i in range(int(mods[0][0])))]


def _extreme_halves(mods: Modifiers, a: Any, b: Any, least: Any) -> list[Any]:
    """Return the minimum or maximum of packed 16-bit floats. As in PTX, a NaN gives way to a number."""
    if mods:
        raise NotImplementedError(f"the extreme {mods}")
    a, b = (np.broadcast_to(value, 32).astype(np.uint32).view(np.float16) for value in (a, b))
    return [(np.fmin if np.all(least) else np.fmax)(a, b).view(np.uint32).astype(np.int64)]


def _extreme(mods: Modifiers, *operands: Any) -> list[Any]:
    """Return the minimum or maximum, as the last operand says, of two or three integers or of their halves."""
    *values, least = operands
    if mods[:1] in (("S16x2",), ("U16x2",)):
        read = (lambda half: signed(half, 16)) if mods[0] == "S16x2" else (lambda half: half & 0xFFFF)
        low, high = (_extreme(mods[1:], *(read(value >> at) for value in values), least)[0] for at in (0, 16))
        return [low & 0xFFFF | high << 16]
    found = reduce(lambda a, b: np.where((a < b) == least, a, b), _typed(mods, *values))
    return [(np.maximum(found, 0) if "RELU" in mods else found).astype(np.int64)]


def _whole_words(function: Callable[..., list[Any]]) -> Callable[..., list[Any]]:
    def checked(mods: Modifiers, *operands: Any) -> list[Any]:
        if any(mod.endswith("x2") for mod in mods):
            raise NotImplementedError(f"a sum of halves, {mods}")
        return function(mods, *operands)

    return checked


def _ones(value: Any) -> Any:
    return (np.asarray(value)[..., None] >> np.arange(32) & 1).sum(-1)


def _highest(mods: Modifiers, value: Any) -> list[Any]:
    place = np.frexp(value & MASK)[1].astype(np.int64) - 1
    return [np.where(place < 0, -1, 31 - place) if "SH" in mods else place]


def _to_float(mods: Modifiers, value: Any) -> list[Any]:
    exact = np.asarray(_typed(mods, value)[0], np.float64)
    near = exact.astype(np.float32)
    return [np.where(near < exact, np.nextafter(near, np.float32("inf")), near) if "RP" in mods else exact]


def _to_integer(mods: Modifiers, value: Any) -> list[Any]:
    limits = (0, MASK) if "U32" in mods else (-(1 << 31), (1 << 31) - 1)
    return [np.clip(np.trunc(np.nan_to_num(value)), *limits).astype(np.int64)]


def _high_reciprocal(value: Any) -> Any:
    """Return the high word of a double's reciprocal, from the double's high word. Both words are read as float32."""
    double = (np.asarray(value, np.float32).view(np.uint32).astype(np.uint64) << np.uint64(32)).view(np.float64)
    return ((1 / double).view(np.uint64) >> np.uint64(32)).astype(np.uint32).view(np.float32)


def _fused(a: float, b: float, c: float) -> float:
    """Return a * b + c with a single rounding."""
    return float(Fraction(a) * Fraction(b) + Fraction(c)) if np.isfinite(a * b + c) else a * b + c


INTEGER: dict[str, Callable[..., list[Any]]] = {
    "MOV": lambda _, value, *__: [value],
    "CS2R": lambda _, value: [value],
    "S2R": lambda _, value: [value],
    "S2UR": lambda _, value: [value],
    "R2UR": lambda _, value: [value],
    **dict.fromkeys(("IADD", "IADD3", "VIADD"), _whole_words(lambda _, *terms: _carried(sum(terms)))),
    "IMAD": _imad,
    "LEA": _lea,
    "SHF": _shift,
    "ISETP": _compare,
    "LOP3": _logic,
    "PLOP3": lambda _, a, b, c, first, second: [_table(first, a, b, c), _table(second, a, b, c)],
    "SEL": lambda _, a, b, truth: [np.where(truth, a, b)],
    **dict.fromkeys(("IMNMX", "VIMNMX", "VIMNMX3"), _extreme),
    "VIADDMNMX": _whole_words(lambda mods, a, b, *rest: _extreme(mods, a + b, *rest)),
    "HMNMX2": _extreme_halves,
    "IABS": lambda _, value: [abs(signed(value))],
    "IDP": _dot,
    "PRMT": _permute,
    "POPC": lambda _, value: [_ones(value)],
    "FLO": _highest,
    "BREV": lambda _, value: [sum((value >> bit & 1) << 31 - bit for bit in range(32))],
    "SGXT": lambda mods, value, bits: [value & (1 << bits) - 1 if "U32" in mods else signed(value, bits)],
    "BMSK": lambda _, first, count: [((1 << count) - 1) << first],
}
# The floating-point instructions compute in float64, which holds any product of two float32 values exactly. The result
# is rounded when it is stored.
REAL: dict[str, Callable[..., list[Any]]] = {
    **dict.fromkeys(("FADD", "DADD"), lambda _, a, b: [a + b]),
    **dict.fromkeys(("FMUL", "DMUL"), lambda _, a, b: [a * b]),
    "FFMA": lambda _, a, b, c: [a * b + c],
    "DFMA": lambda _, a, b, c: [np.vectorize(_fused)(a, b, c)],
    "F2F": lambda _, value: [value],
    "MUFU": lambda mods, value: [{"RCP": np.reciprocal, "RCP64H": _high_reciprocal}[mods[0]](value)],
    **dict.fromkeys(("FSETP", "DSETP"), _compare_floats),
    # This instruction asks whether a division needs the slow path. Scaling a frame that has a nonzero LLR never does.
    "FCHK": lambda _, a, b: [~((abs(np.log2(abs(a))) < 60) & (abs(np.log2(abs(b))) < 60))],
    "F2I": _to_integer,
}
FROM_INTEGER = dict.fromkeys(("I2F", "I2FP"), _to_float)
