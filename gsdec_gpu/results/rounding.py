"""Restoring values of x that a spreadsheet has rounded, which would otherwise pass for separate points."""

from collections.abc import Iterable
from dataclasses import replace

from gsdec_gpu._checks import warn
from gsdec_gpu.channels.setting import Setting
from gsdec_gpu.results.records import Experiment, Record

# A rounded x has this many significant digits: spreadsheets keep at least 6, and a results file holds 12.
_KEPT_DIGITS = range(6, 12)


def unrounded(records: list[Record], wanted: Iterable[tuple[Experiment, Setting]] = ()) -> list[Record]:
    """Return the records, with each x restored that is a rounded form of a `wanted` x or of another record's x."""
    present = {(record.experiment, record.setting) for record in records}
    originals = {}
    for experiment, setting in sorted(present.union(wanted), key=lambda point: (len(repr(point[1].x)), point[1].x)):
        for digits in _KEPT_DIGITS:
            short = Setting(setting.axis, float(f"{setting.x:.{digits}g}"))
            is_long = float(f"{short.x:.{_KEPT_DIGITS[0] - 1}g}") != short.x
            if short != setting and is_long and (experiment, short) in present:
                originals[experiment, short] = setting
    for (experiment, short), setting in list(originals.items()):
        if _disagree([record for record in records if record.experiment == experiment], short, setting):
            del originals[experiment, short]
        else:
            warn(f"x = {short.x!r} was taken for {setting.x!r}, which a spreadsheet seems to have rounded")
    return [
        replace(record, setting=original)
        if (original := originals.get((record.experiment, record.setting)))
        else record
        for record in records
    ]


def _disagree(records: list[Record], one: Setting, other: Setting) -> bool:
    """Return whether the same frames have different counts at the two settings, which shows that both are real."""
    first, second = (
        {(r.seed, r.first_frame, r.end_frame): r.total.counts for r in records if r.setting == setting and not r.paired}
        for setting in (one, other)
    )
    return any(first[frames] != second[frames] for frames in first.keys() & second.keys())
