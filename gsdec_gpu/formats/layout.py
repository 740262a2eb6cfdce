"""The user's description of a frame file, and deciding whether frames are an array's rows or its columns."""

import logging
from dataclasses import dataclass

from gsdec_gpu._checks import warn
from gsdec_gpu.errors import InputError

CHUNK_VALUES = 1 << 21


@dataclass(frozen=True)
class Request:
    """What the user has said about a file, with helpers that word messages about the file.

    Most fields are the arguments of `read_frames`. `name` is what messages call the file, and `n` is the length of a
    frame.
    """

    name: str
    n: int
    dtype: str | None = None
    variable: str | None = None
    layout: str | None = None
    hard: bool = False
    # This is "probability", or the two levels that stand for a certain 0 and a certain 1.
    soft: tuple[float, float] | str | None = None
    # Whether a text table's first row of numbers is a header, and its first column an index.
    header: bool | None = None
    index: bool | None = None
    # The length of a header before a raw file's values.
    skip_bytes: int = 0
    # Messages call a group of n values a `unit`, and call the number n by `symbol`.
    unit: str = "frame"
    symbol: str = "n"
    # If this is not 0, a compressed variable that would unpack to this many bytes is refused.
    most_bytes: int = 0

    @property
    def length(self) -> str:
        return f"{self.symbol} = {self.n}"

    @property
    def instead_of_complex(self) -> str:
        return "bits are 0s and 1s" if self.hard else "demap the symbols to real LLRs first"

    @property
    def chunk_frames(self) -> int:
        return max(1, CHUNK_VALUES // self.n)

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.name}: {cause}")

    def warn(self, cause: str) -> None:
        warn(f"{self.name}: {cause}")

    def note(self, choice: str) -> None:
        """Log a choice that was safe to make. By default the note goes to standard error."""
        logging.getLogger("gsdec_gpu").warning("%s: %s", self.name, choice)

    def fits(self, shape: tuple[int, ...], layout: str | None = None) -> bool:
        """Return whether an array of this shape can hold frames."""
        ends = {"rows": shape[-1:], "columns": shape[:1]}.get(layout or "", shape[:1] + shape[-1:])
        sizes = [size for size in shape if size != 1] or [1]
        return min(sizes) > 0 and (sizes[0] % self.n == 0 if len(sizes) == 1 else self.n in ends)

    def uneven(self, values: int, hint: str | None = None) -> InputError:
        """Return the error for a number of values that is no multiple of the frame length."""
        count, left = divmod(values, self.n)
        if hint is None:
            hint = ". If a text table's first value is a header or an index, give --header or --index" * (left == 1)
        return self.error(
            f"its {values} values are no multiple of {self.length}: {count} {self.unit}s and {left} left over{hint}"
        )

    def misfit(self, size: str, width: int = 0) -> InputError:
        """Return the error for an array or table whose shape cannot hold frames."""
        hint = ". If a text table's first column is an index, give --index" * (width == self.n + 1)
        return self.error(f"it has {size}, but a {self.unit} has length {self.length}{hint}")


def frames_are_columns(request: Request, shape: tuple[int, ...], columns_are_usual: bool) -> bool:
    """Return whether frames run along the first axis rather than the last. A vector holds its frames end to end."""
    n = request.n
    if min(shape, default=0) < 0:
        raise request.error(f"its header is damaged: it claims the shape {shape}")
    if sum(size != 1 for size in shape) <= 1:
        if max(shape, default=1) % n:
            raise request.uneven(max(shape, default=1))
        return False
    as_rows, as_columns = shape[-1] == n, shape[0] == n
    if request.layout:
        if not (as_columns if request.layout == "columns" else as_rows):
            raise request.misfit(f"shape {shape}, and its {request.layout} were asked for")
        return request.layout == "columns"
    if as_rows and as_columns and columns_are_usual:
        raise request.error(
            f"it has shape {shape}, so {request.unit}s could be rows or columns: say which with --layout"
        )
    if not as_rows and not as_columns:
        raise request.misfit(f"shape {shape}", shape[-1])
    return not as_rows
