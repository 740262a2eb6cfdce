"""Locking a results file against other runs, while programs that only read it are left free to do so.

The packages for locking do not fit. They lock either a second file, which earlier releases would not notice, or on
Windows the file's contents, which nobody could then read during a run.
"""

import sys
from io import FileIO

if sys.platform == "win32":
    import ctypes
    import msvcrt

    _KERNEL = ctypes.WinDLL("kernel32", use_last_error=True)
    _LOCK_VIOLATION = 33
    # A Windows lock forbids reading the locked bytes, so the lock is on one byte far beyond the end of the file. These
    # are the low and high halves of that byte's offset, 2^62, and of the length 1.
    _LOCKED_RANGE = 0, 1 << 30, 1, 0

    def try_to_lock(file: FileIO) -> bool:
        if _KERNEL.LockFile(ctypes.c_void_p(msvcrt.get_osfhandle(file.fileno())), *_LOCKED_RANGE):
            return True
        if (cause := ctypes.get_last_error()) == _LOCK_VIOLATION:
            return False
        raise ctypes.WinError(cause)

else:
    import fcntl

    def try_to_lock(file: FileIO) -> bool:
        """Lock the file until it is closed. Return False if another run has it, and raise OSError if locking fails."""
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
        return True
