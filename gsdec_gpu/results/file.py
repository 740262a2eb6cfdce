"""Writing a results file so that a crash loses at most its last line, and saving it in an editor loses nothing."""

import itertools
from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from gsdec_gpu._checks import warn
from gsdec_gpu._files import PathLike
from gsdec_gpu.errors import InputError
from gsdec_gpu.results.format import Dialect, read_contents
from gsdec_gpu.results.locked import LockedFile
from gsdec_gpu.results.records import Record, remainder
from gsdec_gpu.results.rounding import unrounded
from gsdec_gpu.results.rows import CURVE, fits_older_formats

# Consecutive rows are merged once that would save this many rows.
_SPARE_ROWS = 30


class ResultsFile:
    """An open results file, locked against other runs. `records` holds the rows that it had when it was opened."""

    def __init__(self, path: PathLike) -> None:
        self.path = path
        self.records: list[Record]
        self._dialect: Dialect
        self._header_end: int
        # These are this run's rows in merged form, the offset at which they begin, and the rows that merging would
        # save.
        self._added: list[Record]
        self._added_from: int
        self._spare_rows: int
        self._open(Path(path))

    def append(self, record: Record, continues: bool = False) -> None:
        """Add a row. If the record `continues` the previous one, the two rows are merged later."""
        self._follow_changes()
        self.make_room(record.run is not None, fits_older_formats(record))
        self._file.append(self._dialect.row(record))
        if continues and self._added and (joined := self._added[-1].joined(record)):
            self._added[-1], self._spare_rows = joined, self._spare_rows + 1
            if self._spare_rows % _SPARE_ROWS == 0:
                self._join_rows()
        else:
            self._added.append(record)

    def make_room(self, has_curve: bool, fits_older_formats: bool) -> None:
        """Give the header the columns of format 3 that it lacks. The rows stay as they are.

        If the file cannot be rewritten, new rows keep its older format where they can, and lose only their costs.
        """
        if not (missing := self._dialect.missing_columns):
            return
        data = self._file.read(self._file.length)
        columns = self._dialect.encode("".join(self._dialect.delimiter + name for name in missing))
        try:
            self._file.rewrite(data[: self._header_end] + columns + data[self._header_end :])
        except OSError as error:
            if fits_older_formats and not (has_curve and CURVE in missing):
                return
            raise InputError(
                f"{self._file.path} has an older format and cannot be upgraded for this run ({error.strerror}). "
                "Give this run a new file: `gsdec report` and `gsdec plot` merge the two"
            ) from None
        self._dialect = replace(self._dialect, columns=(*self._dialect.columns, *missing))
        self._added_from, self._header_end = self._added_from + len(columns), self._header_end + len(columns)

    def sync(self) -> None:
        self._follow_changes()
        self._file.sync()

    def close(self) -> None:
        if self._spare_rows:
            self._join_rows()
        self._file.close()

    def _open(self, path: Path) -> None:
        file = LockedFile(path)
        try:
            contents = read_contents(file.file, str(path))
            if contents.remark and contents.whole_bytes and contents.mending:
                warn(f"{path} {contents.remark}")
            file.append(contents.mending, contents.whole_bytes)
        except BaseException:
            file.close()
            raise
        self._file, self._dialect, self._header_end = file, contents.dialect, contents.header_end
        self.records, self._added, self._added_from, self._spare_rows = contents.records, [], file.length, 0

    def _join_rows(self) -> None:
        # If the file cannot be replaced, its unmerged rows are still right.
        with suppress(OSError, ValueError):
            self._file.rewrite(self._file.read(self._added_from) + b"".join(map(self._dialect.row, self._added)))
            self._spare_rows = 0

    def _follow_changes(self) -> None:
        """If another program has saved or deleted the file, reopen it and put back the rows that it now lacks."""
        if not self._file.has_changed():
            return
        path, known = self._file.path, [*self.records, *self._added]
        self._file.close()
        try:
            self._open(path)
        except (OSError, ValueError) as error:
            names = (path.with_name(f"{path.stem}.recovered{number}.csv") for number in itertools.count(1))
            self._open(next(name for name in names if not name.exists()))
            warn(f"{path} was changed during the run ({error}). All rows are now in {self._file.path}")
        present = defaultdict(list)
        for record in unrounded(self.records, [record.point[:2] for record in known]):
            present[record.point].append(record)
        lost = list(filter(None, (remainder(record, present[record.point]) for record in known)))
        for record in lost:
            self.append(record)
        if lost and self._file.path == path:
            warn(f"{path} was changed during the run. The rows that it lacked have been put back")
