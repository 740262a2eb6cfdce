"""Writing a file either completely or not at all, and never over a file that must be kept."""

import errno
import os
import secrets
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, TypeAlias

from gsdec_gpu.errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]


def is_out_of_space(error: OSError) -> bool:
    return error.errno in (errno.ENOSPC, errno.EFBIG, errno.EDQUOT)


def check_writable(path: PathLike) -> None:
    target = Path(path)
    if not target.exists():
        return
    if not target.is_file():
        raise InputError(f"{path} is not a regular file")
    # Renaming over a file needs no permission on it, and root needs none at all.
    if not target.stat().st_mode & 0o222 or not os.access(target, os.W_OK):
        raise InputError(f"{path} is read-only: choose another name, or make it writable")


@contextmanager
def naming(path: PathLike) -> Iterator[None]:
    """Turn a failed write inside the block into an `OSError` that names the user's file and the cause."""
    try:
        yield
    except Exception as error:
        # Libraries bury the system's error under their own, or under one from cleaning up.
        chain: list[BaseException] = [error]
        while chain[-1].__context__ and not chain[-1].__suppress_context__:
            chain.append(chain[-1].__context__)
        cause = next((link for link in reversed(chain) if isinstance(link, OSError)), None)
        is_draft = cause and str(cause.filename).endswith(".part")
        if cause is None or isinstance(cause, BrokenPipeError) or (cause.filename and not is_draft):
            raise
        raise OSError(cause.errno, cause.strerror or f"Not written in full ({cause})", str(path)) from error


@contextmanager
def while_reading(path: PathLike) -> Iterator[None]:
    """Add the file's name to a `MemoryError` that is raised inside the block."""
    try:
        yield
    except MemoryError as error:
        error.__notes__ = getattr(error, "__notes__", [f"while reading {path}"])
        raise


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a new, empty file beside `path`, and rename it to `path` only if the block ends without an error."""
    check_writable(path)
    target = Path(path).resolve()
    if not target.parent.is_dir():
        raise InputError(f"cannot write {path}: the folder {target.parent} does not exist")
    draft = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.part")
    with naming(path):
        draft.touch(exist_ok=False)
        try:
            yield draft
            if target.exists():
                draft.chmod(target.stat().st_mode)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)


@contextmanager
def temporary_file(folder: Path | None = None) -> Iterator[IO[bytes]]:
    """Yield a temporary file whose closing never fails, so that a full disk is reported once, at the failed write."""
    file = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115
    try:
        yield file
    finally:
        with suppress(OSError):
            file.close()


def is_same_file(first: PathLike, second: PathLike) -> bool:
    if os.path.exists(first) and os.path.exists(second):
        return os.path.samefile(first, second)
    return Path(first).resolve() == Path(second).resolve()


def is_standard_input(path: PathLike) -> bool:
    try:
        return os.path.samestat(os.stat(path), os.fstat(0))
    except OSError:
        return False
