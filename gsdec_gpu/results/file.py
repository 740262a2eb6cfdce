"""Appending to a results file so that a crash loses no more than its last line."""

import fcntl
import os
import warnings
from contextlib import suppress
from pathlib import Path

from gsdec_gpu._files import PathLike
from gsdec_gpu.results.format import HEADER, format_record, read_contents
from gsdec_gpu.results.records import Record


class ResultsFile:
    """An open results file, locked against other runs. `records` is what it held when opened."""

    def __init__(self, path: PathLike) -> None:
        self._path = Path(path)
        if self._path.exists() and not self._path.is_file():
            raise ValueError(f"{path} is not a regular file, so it cannot hold results")
        self._file = open(path, "a+b", buffering=0)  # noqa: SIM115  (closed by `close`)
        try:
            self._lock()
            self._file.seek(0)
            contents = read_contents(self._file, str(path))
            self.records, self._dialect, self._length = contents.records, contents.dialect, contents.whole_bytes
            if contents.is_torn:
                self._file.truncate(self._length)
            if not self._length:
                self._write(HEADER)
            elif not contents.ends_in_newline:
                self._write(self._dialect.newline.encode(self._dialect.encoding))
        except BaseException:
            self._file.close()
            raise

    def append(self, record: Record) -> None:
        self._write(format_record(record, self._dialect))

    def close(self) -> None:
        self._file.close()

    def _lock(self) -> None:
        try:
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise ValueError(
                f"{self._path} is in use by another run. Give each run its own file: `gsdec report` merges them"
            ) from None
        except OSError as error:
            warnings.warn(
                f"{self._path} cannot be locked ({error.strerror}): let only one run write to it", stacklevel=2
            )

    def _write(self, data: bytes) -> None:
        try:
            self._check_still_there()
            written = 0
            while written < len(data):
                written += self._file.write(data[written:])
        except OSError as error:
            with suppress(OSError):
                self._file.truncate(self._length)
            advice = "the rows so far are safe, and the same command resumes"
            raise OSError(error.errno, f"{error.strerror}; {advice}", str(self._path)) from None
        self._length += len(data)

    def sync(self) -> None:
        """Make the rows so far survive a power cut."""
        os.fsync(self._file.fileno())

    def _check_still_there(self) -> None:
        # An editor saves by putting a new file in the old one's place. Rows added to the old one would vanish.
        if not os.fstat(self._file.fileno()).st_nlink:
            raise OSError(0, "The file was replaced or deleted during the run")
