"""Turns each instruction that is not a branch into a function of a warp. An unknown instruction is an error."""

from collections.abc import Callable
from typing import Any

import numpy as np

from meter.arithmetic import FROM_INTEGER, INTEGER, MASK, REAL, signed
from meter.listing import Instruction
from meter.operands import (
    LANES,
    ZERO,
    address_reader,
    consecutive,
    is_predicate,
    reader,
    real_bits,
    real_reader,
    writer,
)

Action = Callable[[Any], object]
_WIDTHS = {"U8": "u1", "S8": "i1", "U16": "u2", "S16": "i2"}
_REDUCTIONS = {"MAX": np.max, "MIN": np.min, "SUM": np.sum, "OR": np.bitwise_or.reduce, "XOR": np.bitwise_xor.reduce}


def action_of(instruction: Instruction) -> Action:
    name, mods, operands = instruction.name, instruction.modifiers, list(instruction.operands)
    name = name[1:] if name[0] == "U" and (name[1:] in INTEGER or name == "ULDC") else name
    if name in ("NOP", "YIELD"):
        return lambda _: None
    if name == "BMOV":
        # A function of sm_75 saves and restores its caller's convergence barriers.
        target, source = operands
        if target[0] == "B":
            read = reader(source)
            return lambda warp: warp.members.update({target: int(read(warp)[warp.active][0])})
        write = writer(target)
        return lambda warp: write(warp, warp.members.get(source, 0))
    if name in ("LD", "ST"):
        return _access(name + "G", mods, operands)
    if name in ("LDS", "LDG", "LDL", "STS", "STG", "STL", "ATOMG"):
        return _access(name, mods, operands)
    if name in INTEGER or name in REAL or name in FROM_INTEGER:
        return _compute(name, mods, operands)
    if name == "HFMA2" and operands[1:3] == ["-RZ", "RZ"]:
        # The compiler's other way to load a constant.
        write, bits = writer(operands[0]), np.array(operands[:2:-1], np.float64).astype(np.float16).view(np.uint32)[0]
        return lambda warp: write(warp, int(bits))
    if name == "LDCU" and "128" in mods:
        bank, place = operands[1][:-1].rsplit("[", 1)
        reads = [reader(f"{bank}[{int(place, 16) + 4 * word:#x}]") for word in range(4)]
        copies = list(zip(map(writer, consecutive(operands[0], 4)), reads, strict=True))
        return lambda warp: [write(warp, read(warp)) for write, read in copies]
    if name in ("LDC", "LDCU"):
        read, write = reader(operands[1], "64" in mods), writer(operands[0], "64" in mods)
        kind = next((_WIDTHS[mod] for mod in mods if mod in _WIDTHS), "i8")
        return lambda warp: write(warp, np.array(read(warp)).astype(kind).astype(np.int64))
    if name == "FSEL":
        singles, truth, write = [_single_bits(text) for text in operands[1:3]], reader(operands[3]), writer(operands[0])
        return lambda warp: write(warp, np.where(truth(warp), *(read(warp) for read in singles)))
    if name == "R2P":
        register, _, byte = operands[1].partition(".B")
        read, first = reader(register), 8 * int(byte or 0)
        writes = {bit: writer(f"P{bit}") for bit in range(7) if int(operands[2], 16) >> bit & 1}
        return lambda warp: [write(warp, read(warp) >> first + bit & 1 > 0) for bit, write in writes.items()]
    if name == "P2R":
        write, read, mask = writer(operands[0]), reader(operands[2]), int(operands[3], 16)
        return lambda warp: write(warp, read(warp) & ~mask | sum(warp.registers[f"P{i}"] << i for i in range(7)) & mask)
    return _collective(name, mods, operands)


def _single_bits(text: str) -> Callable[[Any], Any]:
    if not text.lstrip("-").startswith(("R", "c", "UR")):
        value = real_reader(text, False, False)
        return lambda warp: real_bits(value(warp), False, False)
    read = reader(text.lstrip("-"))
    return lambda warp: read(warp) ^ (text[0] == "-") << 31


def _compute(name: str, mods: tuple[str, ...], operands: list[str]) -> Action:
    if name == "LOP3" and is_predicate(operands[0]):
        operands[:2] = operands[1::-1]
    if name == "IMNMX" and is_predicate(operands[0]):
        operands = operands[2:6]
    count = (
        2 if name == "PLOP3" else 1 if name == "FCHK" else next(i for i in range(1, 4) if not is_predicate(operands[i]))
    )
    targets, sources, flush = operands[:count], operands[count:], "FTZ" in mods
    takes_wide = name != "SHF" and name in INTEGER and bool({"64", "S64", "U64"} & set(mods))
    is_wide = (takes_wide and name != "ISETP") or "WIDE" in mods or (name == "CS2R" and "32" not in mods)
    gives_double = name in ("DADD", "DMUL", "DFMA") or mods[:1] == ("F64",)
    if name in REAL:
        function, takes_double = REAL[name], name[0] == "D" or mods[1:2] == ("F64",)
        reads = [reader(text) if is_predicate(text) else real_reader(text, takes_double, flush) for text in sources]
    else:
        function = INTEGER.get(name) or FROM_INTEGER[name]
        wide_addend = 2 if name == "IMAD" and (is_wide or "HI" in mods) else None
        reads = [
            reader(text, (takes_wide or i == wide_addend) and not is_predicate(text)) for i, text in enumerate(sources)
        ]
    is_real = name not in INTEGER and name != "F2I" and not is_predicate(targets[0])
    writes = [writer(text, i == 0 and (is_wide or gives_double)) for i, text in enumerate(targets)]

    def act(warp: Any) -> None:
        results = function(mods, *[read(warp) for read in reads])
        for write, result in zip(writes, results, strict=False):
            write(warp, real_bits(result, gives_double, flush) if is_real else result)

    return act


def _access(name: str, mods: tuple[str, ...], operands: list[str]) -> Action:
    space, words = name[-1], 4 if "128" in mods else 2 if "64" in mods else 1
    kind, address = (
        np.dtype(next((_WIDTHS[mod] for mod in mods if mod in _WIDTHS), "u4")),
        address_reader(next(text for text in operands if "[" in text), space == "G"),
    )
    if name == "ATOMG":
        if "ADD" not in mods or words != 2:
            raise NotImplementedError(f"the atomic {mods}")
        amount, write = reader(operands[3], True), writer(operands[1], True)

        def add(warp: Any) -> None:
            memory, places = warp.reach("G", address(warp), np.dtype("i8"), 1, True)
            before = ZERO.copy()
            for lane, place in zip(np.flatnonzero(warp.active), places, strict=True):
                before[lane], memory[place] = memory[place], memory[place] + amount(warp)[lane]
            write(warp, before)

        return add
    is_store = name.startswith("ST")
    names = consecutive(operands[is_store], words)
    if "256" in mods:
        # Two runs of four registers, the upper one first, and which of the words are wanted.
        (upper, lower), wanted = operands[is_store : is_store + 2], int(operands[3], 16) if operands[3:] else 0xFF
        names, words = [*consecutive(lower, 4), *consecutive(upper, 4)], 8
        names = [name if wanted >> word & 1 else "RZ" for word, name in enumerate(names)]
        if is_store and wanted != 0xFF:
            raise NotImplementedError("a store of some of eight words")
    registers = [(reader if is_store else writer)(text) for text in names]

    def act(warp: Any) -> None:
        memory, places = warp.reach(space, address(warp), kind, words, is_store)
        for word, register in enumerate(registers):
            if is_store:
                memory[places + word] = register(warp)[warp.active]
            else:
                values = ZERO.copy()
                values[warp.active] = memory[places + word]
                register(warp, values)

    return act


def _collective(name: str, mods: tuple[str, ...], operands: list[str]) -> Action:
    if name == "SHFL" and mods[0] in ("IDX", "BFLY"):
        write, (value, lane, clamp) = writer(operands[1]), map(reader, operands[2:])

        def shuffle(warp: Any) -> None:
            sources = ZERO + (lane(warp) ^ LANES * (mods[0] == "BFLY")) & 31
            if np.any(clamp(warp) != 31) or not warp.active[sources[warp.active]].all():
                raise RuntimeError("a shuffle reads part of a warp, or a lane that is not there")
            write(warp, value(warp)[sources])

        return shuffle
    if name in ("VOTE", "VOTEU") and mods[0] in ("ANY", "ALL"):
        *writes, truth = *map(writer, operands[:-1]), reader(operands[-1])

        def vote(warp: Any) -> None:
            votes = truth(warp) & warp.active
            results = [int((votes << LANES).sum()), votes.any() if mods[0] == "ANY" else (votes == warp.active).all()]
            for write, result in zip(writes, results[-len(writes) :], strict=True):
                write(warp, result)

        return vote
    if name == "REDUX":
        write, read, combine = writer(operands[0]), reader(operands[1]), _REDUCTIONS[mods[0]]
        return lambda warp: write(
            warp, combine((signed(read(warp)) if "S32" in mods else read(warp) & MASK)[warp.active])
        )
    raise NotImplementedError(f"the instruction {'.'.join([name, *mods])} {', '.join(operands)}")
