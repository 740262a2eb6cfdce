"""An append-only file that one run holds locked, and that notices when another program has saved it."""

import os
import sys
from contextlib import suppress
from io import FileIO
from pathlib import Path

from gsdec_gpu._checks import warn
from gsdec_gpu._files import check_writable, naming, replacing
from gsdec_gpu.errors import InputError
from gsdec_gpu.results.file_lock import try_to_lock


class LockedFile:
    def __init__(self, path: Path) -> None:
        check_writable(path)
        self.path = path
        self.file: FileIO
        self._open()

    @property
    def length(self) -> int:
        return self._state[1]

    def has_changed(self) -> bool:
        """Return whether another program has replaced, overwritten or deleted the file since the last write."""
        try:
            return self.file.closed or _state_of(self.path.stat()) != self._state
        except FileNotFoundError:
            return True

    def read(self, count: int) -> bytes:
        self.file.seek(0)
        return self.file.readall()[:count]

    def append(self, data: bytes, at: int | None = None) -> None:
        """Append all of the data or none of it. If `at` is given, first cut the file to that many bytes."""
        length = self.length if at is None else at
        try:
            if length < self.length:
                self.file.truncate(length)
            written = 0
            while written < len(data):
                written += self.file.write(data[written:])
        except OSError as error:
            with suppress(OSError):
                self.file.truncate(length)
            advice = "the rows so far are safe, and the same command resumes"
            raise OSError(error.errno, f"{error.strerror}; {advice}", str(self.path)) from None
        finally:
            self._note_state()

    def rewrite(self, data: bytes) -> None:
        """Replace the file by one with this data, so that a crash leaves the old or the new file intact."""
        found = os.fstat(self.file.fileno())
        if found.st_nlink > 1:
            raise OSError(0, "It has a second name, which would be left behind", str(self.path))
        successor = None
        try:
            with replacing(self.path) as draft:
                successor = LockedFile(draft)
                successor.append(data)
                successor.sync()
                if self.has_changed():
                    raise OSError(0, "It is being changed", str(self.path))
                if sys.platform == "win32":
                    # Windows renames neither an open file nor over one.
                    successor.close()
                    self.close()
                else:
                    os.chown(draft, found.st_uid, found.st_gid)
            self.file, successor.file = successor.file, self.file
        finally:
            if successor:
                successor.close()
            if self.file.closed:
                self._open()
        self._note_state()

    def sync(self) -> None:
        """Make the contents survive a power cut."""
        with naming(self.path):
            os.fsync(self.file.fileno())

    def close(self) -> None:
        self.file.close()

    def _open(self) -> None:
        self.file = open(self.path, "a+b", buffering=0)  # noqa: SIM115  (closed by `close`)
        try:
            self._lock()
            self._note_state()
        except BaseException:
            self.close()
            raise
        self.file.seek(0)

    def _note_state(self) -> None:
        self._state = _state_of(os.fstat(self.file.fileno()))

    def _lock(self) -> None:
        try:
            # Another run may have replaced the file between the opening and the locking.
            is_taken = not try_to_lock(self.file) or os.fstat(self.file.fileno()).st_ino != self.path.stat().st_ino
        except OSError as error:
            warn(f"{self.path} cannot be locked ({error.strerror}): let only one run write to it")
            return
        if is_taken:
            raise InputError(
                f"{self.path} is in use by another run. Give each run its own file: `gsdec report` merges them"
            )


def _state_of(found: os.stat_result) -> tuple[int, int, int]:
    return found.st_ino, found.st_size, found.st_mtime_ns
