"""One warp running a listing: its branches and reconvergence, its memory, and its counters."""

from collections import Counter, defaultdict
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from meter.caches import SECTOR_BYTES, Access
from meter.execute import Action, action_of
from meter.listing import Instruction, Listing
from meter.operands import LANES, TRUE, ZERO, reader
from meter.readings import Readings

FULL = 0xFFFFFFFF
# Where shared memory appears among generic addresses. No allocation is there.
SHARED_WINDOW = 1 << 52
_BRANCHES = {"BRA", "BSSY", "BSYNC", "BREAK", "WARPSYNC", "CALL", "RET", "EXIT"}


def pipe_of(name: str) -> str:
    if name in _BRANCHES or name in ("NOP", "YIELD"):
        return "control"
    if name[:2] in ("LD", "ST") or name in ("SHFL", "ATOMG"):
        return "memory"
    if name[0] == "U" or name in ("VOTEU", "REDUX"):
        return "uniform"
    if name in ("POPC", "FLO", "BREV", "MUFU", "I2F", "F2I", "F2F", "DADD", "DMUL", "DFMA"):
        return "slow"
    return "multiply" if name in ("IMAD", "IDP", "FFMA", "FMUL", "FADD") else "integer"


@cache
def _lanes(mask: int) -> Any:
    return TRUE if mask == FULL else mask >> LANES & 1 > 0


@cache
def _compiled(instruction: Instruction) -> tuple[Callable[[Any], Any] | None, Action | None]:
    guard = reader(instruction.guard) if instruction.guard else None
    return guard, None if instruction.name in _BRANCHES else action_of(instruction)


class Warp:
    """The state of one warp of 32 lanes.

    `find` looks up the device allocation that holds an address, and returns its start, its bytes and whether it is a
    table.
    """

    def __init__(
        self,
        listing: Listing,
        banks: dict[int, bytes],
        shared: Any,
        find: Callable[[int], Any],
        block: int,
        number: int,
        readings: Readings,
    ) -> None:
        self.banks, self.active = banks, TRUE
        # A register that was never written holds rubbish, as on a GPU.
        self.registers: dict[str, Any] = defaultdict(lambda: ZERO + 0x5A5A5A5A)
        self.registers |= dict.fromkeys(("RZ", "URZ", "SRZ"), ZERO) | dict.fromkeys(("PT", "UPT"), TRUE)
        self.registers |= {f"{kind}{i}": ~TRUE for kind in ("P", "UP") for i in range(7)}
        self.registers |= {
            "SR_TID.X": 32 * number + LANES,
            "SR_CTAID.X": ZERO + block,
            "SR_LANEID": LANES,
            "SR_CgaCtaId": ZERO,
            "SR_SWINHI": ZERO + (SHARED_WINDOW >> 32),
            "SR_LTMASK": (1 << LANES) - 1,
        }
        self._listing, self._shared, self._find, self._readings = listing, shared, find, readings
        self._alive, self.members = FULL, dict[str, int]()
        self._ready: list[tuple[int, int]] = [(0, FULL)]
        self._waiting: dict[str, dict[int, int]] = defaultdict(dict)

    def reach(self, space: str, addresses: Any, kind: Any, words: int, is_store: bool) -> tuple[Any, Any]:
        """Return the memory that the active lanes address, and the lanes' indices in that memory."""
        addresses = addresses[self.active]
        if space == "L":
            raise NotImplementedError("local memory, which no kernel should need")
        if space == "S" or addresses[0] >> 32 == SHARED_WINDOW >> 32:
            start, memory, addresses = 0, self._shared, addresses & 0xFFFFFF
            cells = {cell + word for cell in (addresses >> 2).tolist() for word in range(words)}
            self._readings.bank_conflicts += (
                max(Counter(cell & 31 for cell in cells).values()) - (len(cells) + 31) // 32
            )
        else:
            start, memory, is_table = self._find(int(addresses[0]))
            self._readings.accesses.append(Access(tuple(set((addresses // SECTOR_BYTES).tolist())), is_store, is_table))
            self._readings.path[-1] = self._readings.path[-1][0], True
        if (addresses & kind.itemsize * words - 1).any() or addresses.min() < start:
            raise RuntimeError("a misaligned or stray address")
        return memory[: len(memory) // kind.itemsize * kind.itemsize].view(kind), (addresses - start) // kind.itemsize

    def run(self) -> None:
        instructions, readings, times = self._listing.instructions, self._readings, Counter[int]()
        steps = [(instruction, False) for instruction in instructions]
        compiled: dict[int, Any] = {}
        while self._ready:
            place, mask = self._ready.pop()
            while mask:
                instruction = instructions[place]
                guard, action = compiled.get(place) or compiled.setdefault(place, _compiled(instruction))
                times[place] += 1
                readings.path.append(steps[place])
                taking = mask & self._bits(guard) if guard else mask
                if action is None:
                    place, mask = self._branch(instruction, place + 1, mask, taking)
                    continue
                if taking:
                    self.active = _lanes(taking)
                    try:
                        action(self)
                    except Exception as error:
                        error.add_note(f"at {place * 16:#x}: {instruction}")
                        raise
                place += 1
        if self._alive:
            raise RuntimeError("some lanes wait for ever")
        readings.shared_bytes = len(self._shared)
        for place, count in times.items():
            readings.by_pipe[pipe_of(instructions[place].name)] += count
            readings.by_function[instructions[place].function] += count
            readings.stalls += count * instructions[place].stall

    def _bits(self, read: Callable[[Any], Any]) -> int:
        return int.from_bytes(np.packbits(read(self), bitorder="little").tobytes(), "little")

    def _branch(self, instruction: Instruction, after: int, mask: int, taking: int) -> tuple[int, int]:
        """Return the next instruction, and the lanes that go on to it. The other lanes are left ready or waiting."""
        name, (*conditions, last) = instruction.name, instruction.operands or ("",)
        if instruction.modifiers[:1] in (("DIV",), ("CONV",)):
            is_whole = mask == self._alive & (int(reader(conditions[-1])(self)[0]) if conditions else FULL)
            taking *= is_whole == (instruction.modifiers[0] == "CONV")
        elif name in ("BRA", "BREAK") and conditions:
            taking &= self._bits(reader(conditions[0]))
        if not taking:
            return after, mask
        if name == "BSSY":
            self.members[conditions[0]] = taking
            return after, mask
        if name == "BREAK":
            self.members[last] &= ~taking
            self._release()
            return after, mask
        if taking != mask:
            self._ready.append((after, mask & ~taking))
        if name in ("BRA", "CALL"):
            return self._listing.labels[last[2:-1]], taking
        if name == "RET":
            (target,) = set(self.registers[conditions[0]][_lanes(taking)].tolist())
            return target // 16, taking
        if name == "EXIT":
            self._alive &= ~taking
        else:
            barrier = last if name == "BSYNC" else "warp"
            if name == "WARPSYNC":
                self.members[barrier] = int((ZERO + reader(last or hex(FULL))(self))[_lanes(taking)][0])
            self._waiting[barrier][after] = self._waiting[barrier].get(after, 0) | taking
        self._release()
        return after, 0

    def _release(self) -> None:
        for barrier, groups in self._waiting.items():
            if groups and not self.members[barrier] & self._alive & ~sum(groups.values()):
                self._ready += groups.items()
                groups.clear()
