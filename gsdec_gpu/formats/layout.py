"""Which way the frames lie in a table or an array of values."""

import logging
from dataclasses import dataclass

from gsdec_gpu._checks import warn

CHUNK_VALUES = 1 << 21


@dataclass(frozen=True)
class Request:
    """What the user has said about a file. `name` is how messages refer to it."""

    name: str
    n: int
    dtype: str | None = None
    variable: str | None = None
    layout: str | None = None
    hard: bool = False
    # The values that stand for the surest 0 and the surest 1, or "probability".
    soft: tuple[float, float] | str | None = None

    @property
    def chunk_frames(self) -> int:
        return max(1, CHUNK_VALUES // self.n)

    def error(self, cause: str) -> ValueError:
        return ValueError(f"{self.name}: {cause}")

    def warn(self, cause: str) -> None:
        warn(f"{self.name}: {cause}")

    def note(self, choice: str) -> None:
        """Tell of a choice that was safe to make. The command prints it."""
        logging.getLogger("gsdec_gpu").info("%s: %s", self.name, choice)

    def fits(self, shape: tuple[int, ...]) -> bool:
        """Whether an array of this shape can hold frames."""
        sizes = [size for size in shape if size != 1] or [1]
        return min(sizes) > 0 and (sizes[0] % self.n == 0 if len(sizes) == 1 else self.n in (shape[0], shape[-1]))

    def uneven(self, values: int) -> ValueError:
        frames, left = divmod(values, self.n)
        return self.error(f"its {values} values are no multiple of n = {self.n}: {frames} frames and {left} left over")


def frames_are_columns(request: Request, shape: tuple[int, ...], columns_are_usual: bool) -> bool:
    """Whether frames run along the first axis rather than the last. A vector holds frames end to end."""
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
            raise request.error(f"it has shape {shape}, so its {request.layout} are not frames of n = {n} values")
        return request.layout == "columns"
    if as_rows and as_columns and columns_are_usual:
        raise request.error(f"it has shape {shape}, so frames could be rows or columns: say which with --layout")
    if not as_rows and not as_columns:
        raise request.error(f"it has shape {shape}, but a frame has length n = {n}")
    return not as_rows
