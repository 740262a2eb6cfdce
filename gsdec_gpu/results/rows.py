"""A record to and from the cells of one row. docs/results.md describes them, and every release must read them."""

import math
import re
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import TypeVar

from gsdec_gpu.backends.algorithms import BUILT_IN, is_decoder_name
from gsdec_gpu.backends.tally import Counts
from gsdec_gpu.channels.axes import AXES
from gsdec_gpu.channels.setting import Setting, tidy
from gsdec_gpu.codes.reed_muller import ReedMuller
from gsdec_gpu.results.climb import STEP_DB, Climb
from gsdec_gpu.results.records import Experiment, Record, Total

COUNTED, CLIMBED = FORMATS = (1, 2)
_COUNTS = ("frames", "errors", "bit_errors", "ml_errors", "ml_ties", "moves")
SQUARES, CURVE = "bit_errors_squared", "curve"
COLUMNS = (
    *("gsdec_format", "r", "m", "decoder", "settings", "behaviour", "axis", "x", "seed", "first_frame"),
    *(*_COUNTS, SQUARES, "seconds", "backend", CURVE),
)
REQUIRED = tuple(column for column in COLUMNS if column not in (SQUARES, CURVE))
_Value = TypeVar("_Value")


def cells_of(record: Record, decimal_mark: str) -> dict[str, object]:
    experiment, total = record.experiment, record.total
    x, seconds = (text.replace(".", decimal_mark) for text in (f"{record.setting.x:.12g}", f"{total.seconds:.4f}"))
    values = (
        *(CLIMBED if record.climb else COUNTED, experiment.code.r, experiment.code.m, experiment.decoder),
        *(experiment.settings, experiment.behaviour, record.setting.axis.name, x, _unroundable(record.seed)),
        *(record.first_frame, *(getattr(total.counts, name) for name in _COUNTS)),
        *(_unroundable(total.counts.bit_errors_squared), seconds, "+".join(sorted(total.backends)), record.climb or ""),
    )
    return dict(zip(COLUMNS, values, strict=True))


def _unroundable(number: int) -> int | str:
    # A spreadsheet rounds numbers of 12 digits or more, but leaves hexadecimal alone.
    return number if number < 10**11 else hex(number)


def _whole(text: str) -> int:
    if re.fullmatch(r"0x[0-9a-f]{1,16}", text.lower()):
        return int(text, 16)
    digits = re.fullmatch(r"(\d{1,20})(?:[.,]00?)?", text)
    if not digits:
        rounded = re.fullmatch(r"[\d.,]+[eE]\+?\d+", text)
        raise ValueError("a spreadsheet has rounded it; use the original file" if rounded else "expected plain digits")
    return int(digits[1])


def _real(text: str) -> float:
    try:
        value = float(text.replace(",", ".").replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise ValueError("expected a number, which a spreadsheet may have turned into something else")
    return value


@lru_cache(maxsize=256)
def _experiment(r: int, m: int, decoder: str, settings: str, behaviour: int) -> Experiment:
    pairs = settings.lower().replace("crc=24c", "crc=24C").split()
    decoder = decoder.lower() if decoder.lower() in BUILT_IN else decoder
    if not is_decoder_name(decoder) or not all(re.fullmatch(r"\w+=[\w.+:-]+", pair) for pair in pairs):
        raise ValueError(f"the decoder {decoder!r} or its settings {settings!r} are damaged")
    experiment = Experiment(ReedMuller(r, m), decoder, " ".join(pairs), behaviour)
    if not 0 < experiment.payload_bits <= experiment.length <= experiment.code.n:
        raise ValueError(f"the settings {settings[:80]!r} are damaged: they leave no code")
    return experiment


def parse_record(cells: dict[str, str]) -> Record:
    def read(column: str, parse: Callable[[str], _Value]) -> _Value:
        try:
            return parse(cells[column])
        except ValueError as error:
            raise ValueError(f"{column} is {cells[column][:40]!r}: {error}") from None

    if (version := read(COLUMNS[0], _whole)) not in FORMATS:
        raise ValueError(f"the row has format {version}, and this release reads up to {CLIMBED}: upgrade gsdec-gpu")
    r, m, behaviour, seed, first_frame = (read(key, _whole) for key in ("r", "m", "behaviour", "seed", "first_frame"))
    experiment = _experiment(r, m, cells["decoder"], cells["settings"], behaviour)
    if cells["axis"].lower() not in AXES:
        raise ValueError(f"axis is {cells['axis'][:40]!r}: expected one of {', '.join(AXES)}")
    setting = Setting(AXES[cells["axis"].lower()], tidy(read("x", _real)))
    if not setting.is_possible(experiment.length):
        raise ValueError(f"x is {cells['x']!r}, which is no possible {setting.axis.name}")
    counts = Counts(*(read(column, _whole) for column in _COUNTS))
    if not counts.ml_errors + counts.ml_ties <= counts.errors <= counts.frames or not counts.frames:
        raise ValueError("the counts contradict each other: ml_errors + ml_ties ≤ errors ≤ frames must hold")
    squares = read(SQUARES, _whole) if cells.get(SQUARES) else counts.bit_errors * experiment.code.k
    counts = replace(counts, bit_errors_squared=squares)
    total = Total(counts, read("seconds", _real), frozenset(cells["backend"].lower().split("+")))
    if version == COUNTED:
        return Record(experiment, setting, seed, first_frame, total)
    if not cells.get(CURVE) or setting.axis.channel != "awgn" or setting.x % STEP_DB:
        raise ValueError(f"a row of format 2 needs a {CURVE}, and an x in dB that is a multiple of {STEP_DB}")
    return Record(experiment, setting, seed, first_frame, total, read(CURVE, lambda text: Climb.parse(text, _real)))
