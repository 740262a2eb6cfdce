"""Writing points as a CSV table that both pandas and pgfplots can read without options."""

import re
from dataclasses import asdict, fields
from pathlib import Path

from gsdec_gpu._checks import warn
from gsdec_gpu.errors import InputError
from gsdec_gpu.results.guard import check_output, replacing_output
from gsdec_gpu.results.point import Point

# No cell may hold these characters. pgfplots cannot read quoted cells, and TeX gives the others a special meaning.
_UNSAFE = re.compile(r'[,"%#{}\\]')


def fields_of(point: Point) -> dict[str, object]:
    """Return the fields that `--json` prints. `x_low` and `x_high` are included only for a found crossing."""
    is_crossing = point.x_low is not None or point.x_high is not None
    return {name: value for name, value in asdict(point).items() if is_crossing or not name.startswith("x_")}


def write_table(points: list[Point], path: Path) -> None:
    check_output(path)
    if path.suffix.lower() != ".csv":
        raise InputError(f"a table's name must end in .csv, unlike {path.name!r}")
    costs = list(dict.fromkeys(name for point in points for name in point.mean_costs))
    names = [field.name for field in fields(Point) if field.name not in ("x_low", "x_high", "mean_costs")]
    rows = [[*names, *(f"mean_cost_{name}" for name in costs)]]
    for point in points:
        texts = {"doubts": "; ".join(point.doubts).replace(",", ":"), "code": point.code.replace(",", ";")}
        cells = [*map((vars(point) | texts).get, names), *map(point.mean_costs.get, costs)]
        rows.append(["" if cell is None else _UNSAFE.sub("_", str(cell)) for cell in cells])
    with replacing_output(path) as draft:
        draft.write_text("".join(",".join(row) + "\n" for row in rows), encoding="utf-8")
    for name in sorted(
        filter(
            _UNSAFE.search, {name for p in points for name in (p.decoder, p.channel_settings, p.code.replace(",", ";"))}
        )
    ):
        warn(f"The table has {_UNSAFE.sub('_', name)!r} for {name!r}, which pgfplots could not read")
