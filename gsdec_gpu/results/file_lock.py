"""Locking a results file against other runs, while programs that only read it are left free to do so.

The packages for locking do not fit. They lock either a second file, which earlier releases would not notice, or on
Windows the file's contents, which nobody could then read during a run.
"""

import sys
from io import FileIO

if sys.platform == "win32":
    import msvcrt

    # A Windows lock forbids reading the locked bytes, so the lock is on one byte far beyond the end of the file.
    _LOCKED_BYTE = 1 << 40

    def try_to_lock(file: FileIO) -> bool:
        file.seek(_LOCKED_BYTE)
        try:
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        except PermissionError:
            return False
        finally:
            file.seek(0)
        return True

else:
    import fcntl

    def try_to_lock(file: FileIO) -> bool:
        """Lock the file until it is closed. Return False if another run has it, and raise OSError if locking fails."""
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
        return True
