"""Converting a record to and from the cells of one row. docs/results.md gives the format, which every release reads."""

import math
import re
from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal
from functools import lru_cache
from typing import Any, TypeVar

from gsdec_gpu._text import is_plain_name
from gsdec_gpu.algorithms.names import COST_NAME, ESTIMATOR_VERSION, OUR_SETTINGS
from gsdec_gpu.algorithms.registry import BUILT_IN
from gsdec_gpu.channels.axes import axis_of
from gsdec_gpu.channels.setting import Setting
from gsdec_gpu.codes.code import MAX_REPEATED_LENGTH
from gsdec_gpu.codes.identity import HASH_PATTERN, CodeIdentity
from gsdec_gpu.codes.reed_muller import ReedMuller
from gsdec_gpu.errors import InputError
from gsdec_gpu.frames.judging import Counts
from gsdec_gpu.results.bridge_run import FIRST_KEY, BridgeRun
from gsdec_gpu.results.records import Experiment, Paired, Record, Total
from gsdec_gpu.results.smc_run import STEP_DB, SmcRun

# A row of format 1 holds counts, and a row of format 2 holds a run of splitting. A row of format 3 may hold either.
COUNTED, WITH_CURVE, ANY_CODE = FORMATS = (1, 2, 3)
_COUNTS = ("frames", "errors", "bit_errors", "ml_errors", "ml_ties", "moves")
SQUARES, CURVE, FINGERPRINT, CODE_HASH = "bit_errors_squared", "curve", "fingerprint", "code_hash"
COLUMNS_OF_FORMAT_2 = (
    *("gsdec_format", "r", "m", "decoder", "settings", "behaviour", "axis", "x", "seed", "first_frame"),
    *(*_COUNTS, SQUARES, "seconds", "backend", CURVE),
)
REQUIRED = tuple(column for column in COLUMNS_OF_FORMAT_2 if column not in (SQUARES, CURVE))
# The hash comes last because it has a fixed length, so that a row which a crash has cut short is always detected.
COLUMNS = (
    *(
        *COLUMNS_OF_FORMAT_2,
        FINGERPRINT,
        "channel_settings",
        "channel_check",
        "costs",
        "undetected_errors",
        *Paired._fields,
    ),
    *("code", "n", "k", "d", "minimum_words", CODE_HASH),
)
# These columns are often empty, but a cell in one of them changes what the row's counts mean.
_MEANING = (CURVE, "channel_settings", "versus")
# What R and others write in an empty cell.
_EMPTY = {"na", "n/a", "nan", "<na>", "#n/a", "none", "null"}
_Value = TypeVar("_Value")


def cells_of(record: Record, decimal_mark: str, is_format_3: bool) -> dict[str, object]:
    """Return the record's cells by column. A cell that is None or missing is left empty."""
    experiment, counts, code = record.experiment, record.total.counts, record.experiment.code
    x, seconds = (
        text.replace(".", decimal_mark) for text in (f"{record.setting.x:.12g}", f"{record.total.seconds:.4f}")
    )
    cells: dict[str, object] = {
        "gsdec_format": ANY_CODE if is_format_3 else WITH_CURVE if record.smc_run else COUNTED,
        **{name: getattr(code, name) for name in ("r", "m", "n", "k", "d")},
        **{name: getattr(experiment, name) for name in ("decoder", "settings", "behaviour")},
        "code": code.label,
        "minimum_words": code.minimum_words and _unroundable(code.minimum_words),
        CODE_HASH: code.hash,
        "axis": record.setting.axis.name,
        "channel_settings": record.setting.axis.settings,
        # The letter keeps a spreadsheet from rounding the number.
        "channel_check": None if record.channel_check is None else f"c{record.channel_check:.9g}",
        "x": x,
        "seed": _unroundable(record.seed),
        "first_frame": record.first_frame,
        "seconds": seconds,
        "backend": "+".join(sorted(record.total.backends)),
        CURVE: record.run or _asked_cell(record),
        FINGERPRINT: record.fingerprint,
    }
    if record.paired:
        return cells | {"frames": counts.frames, "errors": counts.errors} | record.paired._asdict()
    cells |= {name: getattr(counts, name) for name in _COUNTS} | {SQUARES: _unroundable(counts.bit_errors_squared)}
    if counts.costed_frames == counts.frames:
        cells["costs"] = " ".join([*(f"{name}={total}" for name, total in counts.costs.items()), "end"])
        cells["undetected_errors"] = counts.undetected_errors if experiment.setting("crc") else None
    return cells


def fits_older_formats(record: Record) -> bool:
    """Return whether the record's errors can be saved without the columns of format 3."""
    axis = record.setting.axis
    is_old_channel = not axis.settings and axis.bits_per_symbol == 1
    return record.experiment.code.is_reed_muller and is_old_channel and not (record.paired or record.bridge_run)


def _asked_cell(record: Record) -> str:
    return " ".join(["asked=", *(f"{p:.12g}" for p in record.asked), "end"]) if record.asked else ""


def _unroundable(number: int) -> int | str:
    # A spreadsheet rounds numbers of 12 digits or more, but leaves hexadecimal alone.
    return number if number < 10**11 else hex(number)


def _whole(text: str) -> int:
    if re.fullmatch(r"0x[0-9a-f]{1,256}", text.lower()):
        return int(text, 16)
    # R writes a round number in this form, and only if that is exact.
    if re.fullmatch(r"\d(?:[.,]\d{1,4})?e\+\d\d", text) and (number := Decimal(text.replace(",", "."))) == int(number):
        return int(number)
    digits = re.fullmatch(r"(\d{1,20})(?:[.,]00?)?", text)
    if not digits:
        rounded = re.fullmatch(r"[\d.,]+[eE]\+?\d+", text)
        raise InputError("a spreadsheet has rounded it; use the original file" if rounded else "expected plain digits")
    return int(digits[1])


def _real(text: str) -> float:
    try:
        value = float(text.replace(",", ".").replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError("expected a number, which a spreadsheet may have turned into something else")
    return value


def _experiment(code: CodeIdentity, decoder: str, settings: str, behaviour: int) -> Experiment:
    decoder = decoder.lower() if decoder.lower() in BUILT_IN else decoder
    pairs = [
        pair.lower().replace("crc=24c", "crc=24C")
        if decoder in BUILT_IN or pair.partition("=")[0].lower() in OUR_SETTINGS
        else pair
        for pair in settings.split()
    ]
    if not is_plain_name(decoder) or not all(re.fullmatch(r"\w+=[\w.+:-]+", pair) for pair in pairs):
        raise InputError(f"the decoder {decoder!r} or its settings {settings!r} are damaged")
    experiment = Experiment(code, decoder, " ".join(pairs), behaviour)
    if not 0 < experiment.payload_bits <= experiment.length <= experiment.code.n:
        raise InputError(f"the settings {settings[:80]!r} are damaged: they leave no code")
    return experiment


class _Cells:
    """The cells of one row. A value that cannot be read gives an error that names its column."""

    def __init__(self, cells: dict[str, str]) -> None:
        self._cells = {name: text for name, text in cells.items() if text.lower() not in _EMPTY}

    def __getitem__(self, column: str) -> str:
        return self._cells.get(column, "")

    def read(self, column: str, parse: Callable[[str], _Value]) -> _Value:
        try:
            return parse(self[column])
        except ValueError as error:
            raise InputError(f"{column} is {self[column][:40]!r}: {error}") from None

    def whole(self, column: str) -> int:
        return self.read(column, _whole)

    def whole_or_none(self, column: str) -> int | None:
        return self.whole(column) if self[column] else None


@lru_cache(maxsize=256)
def _reed_muller(r: int, m: int) -> CodeIdentity:
    return ReedMuller(r, m).identity


def _parse_code(cells: _Cells, version: int) -> CodeIdentity:
    if version < ANY_CODE:
        return _reed_muller(cells.whole("r"), cells.whole("m"))
    if not re.fullmatch(HASH_PATTERN, digest := cells[CODE_HASH].lower()):
        raise InputError(f"a row of format 3 needs a whole {CODE_HASH}, unlike {digest[:40]!r}")
    n, k = cells.whole("n"), cells.whole("k")
    d, minimum_words, r, m = map(cells.whole_or_none, ("d", "minimum_words", "r", "m"))
    code = CodeIdentity(digest, n, k, cells["code"], d, minimum_words, r, m)
    is_sound = is_plain_name(code.label) and 0 < k <= n <= MAX_REPEATED_LENGTH and (d is None or 0 < d <= n)
    if r is not None and m is not None:
        named = _reed_muller(r, m)
        if named.hash == digest and named == code:
            return named
        is_sound = is_sound and k == named.k and n > named.n and n % named.n == 0
    if not is_sound or (r is None) != (m is None):
        raise InputError(f"the columns that describe the code {code.label[:40]!r} are damaged: they do not agree")
    return code


def _parse_costs(text: str) -> dict[str, int]:
    if not re.fullmatch(rf"(?:{COST_NAME}=\d{{1,40}} +)*end", text.lower()):
        raise InputError("it is cut short or damaged")
    return {name: int(total) for name, _, total in (pair.partition("=") for pair in text.lower().split()[:-1])}


def _parse_counts(cells: _Cells, code: CodeIdentity) -> Counts:
    given: dict[str, Any] = {name: cells.whole(name) for name in _COUNTS[: 2 if cells["versus"] else None]}
    counts = Counts(**given)
    undetected = cells.whole_or_none("undetected_errors") or 0
    if not max(counts.ml_errors + counts.ml_ties, undetected) <= counts.errors <= counts.frames or not counts.frames:
        raise InputError("the counts contradict each other: ml_errors + ml_ties ≤ errors ≤ frames must hold")
    squares = cells.whole(SQUARES) if cells[SQUARES] else counts.bit_errors * code.k
    if cells["costs"]:
        costs = cells.read("costs", _parse_costs)
        counts = replace(counts, costed_frames=counts.frames, undetected_errors=undetected, costs=costs)
    return replace(counts, bit_errors_squared=squares)


def _parse_paired(cells: _Cells, counts: Counts) -> Paired:
    paired = Paired(" ".join(cells["versus"].lower().split()), cells.whole("only_versus"), cells.whole("only_decoder"))
    if paired.only_decoder > counts.errors or paired.only_versus + counts.errors > counts.frames:
        raise InputError("the paired counts contradict the errors and the frames")
    return paired


def _parse_setting(cells: _Cells, experiment: Experiment) -> Setting:
    setting = axis_of(cells["axis"].lower(), cells["channel_settings"]).at(cells.read("x", _real))
    if not setting.is_possible(experiment.length):
        raise InputError(f"x is {cells['x']!r}, which is no possible {setting.axis.name}")
    return setting


def _parse_run(cells: _Cells, record: Record) -> SmcRun:
    if not cells[CURVE] or record.setting.axis.channel != "awgn" or record.setting.x % STEP_DB:
        raise InputError(f"a run of splitting needs a {CURVE}, and an x in dB that is a multiple of {STEP_DB}")
    smc_run = cells.read(CURVE, lambda text: SmcRun.parse(text, _real))
    if bool(smc_run.snrs) != bool(record.experiment.setting(ESTIMATOR_VERSION)):
        raise InputError(f"the {CURVE} is not of the {ESTIMATOR_VERSION} that the settings give")
    return smc_run


def parse_record(texts: dict[str, str]) -> Record:
    cells = _Cells(texts)
    if (version := cells.whole(COLUMNS[0])) not in FORMATS:
        raise InputError(f"the row has format {version}, and this release reads up to {FORMATS[-1]}: upgrade gsdec-gpu")
    code = _parse_code(cells, version)
    if version == ANY_CODE and (missing := [column for column in _MEANING if column not in texts]):
        raise InputError(f"the header lacks the column {missing[0]}, without which a row of format 3 could be misread")
    experiment = _experiment(code, cells["decoder"], cells["settings"], cells.whole("behaviour"))
    setting, counts = _parse_setting(cells, experiment), _parse_counts(cells, code)
    total = Total(counts, cells.read("seconds", _real), frozenset(cells["backend"].lower().split("+")))
    if not re.fullmatch(r"(w[0-9a-f]{12})?", fingerprint := cells[FINGERPRINT].lower()):
        raise InputError(f"the {FINGERPRINT} {fingerprint[:40]!r} is damaged")
    record = Record(experiment, setting, cells.whole("seed"), cells.whole("first_frame"), total, None, fingerprint)
    if setting.axis.is_custom:
        check = cells.read("channel_check", lambda text: _real(text.lower().removeprefix("c")))
        record = replace(record, channel_check=check)
    if version == ANY_CODE and cells[CURVE].lower().startswith(FIRST_KEY):
        return replace(record, bridge_run=cells.read(CURVE, lambda text: BridgeRun.parse(text, _real)))
    if cells["versus"]:
        return replace(record, paired=_parse_paired(cells, counts))
    is_run = cells[CURVE] and not cells[CURVE].lower().startswith("asked=")
    if version == WITH_CURVE or (version == ANY_CODE and is_run):
        return replace(record, smc_run=_parse_run(cells, record))
    # The counts do not depend on this list, so it is ignored if it was cut short.
    listed = re.fullmatch(r"asked= ([\d.,e -]+) end", cells[CURVE].lower())
    return replace(record, asked=cells.read(CURVE, lambda _: tuple(map(_real, listed[1].split()))) if listed else ())
