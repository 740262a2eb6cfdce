"""The progress bar, on standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress_bar(label: str, frames: int | None, done: int, shown: bool) -> Iterator[Callable[[int, str], None]]:
    """Yield a function that takes the frames done so far and a note to show beside them."""
    if not shown:
        yield lambda _done, _note: None
        return
    from tqdm import tqdm

    # A log file gets a line now and then, not ten a second.
    interval = 0.1 if sys.stderr.isatty() else 2
    with tqdm(
        desc=label,
        total=frames,
        initial=done,
        unit=" frames",
        unit_scale=True,
        leave=False,
        mininterval=interval,
        miniters=0,
        smoothing=0.1,
    ) as bar:

        def show(now_done: int, note: str) -> None:
            bar.set_postfix_str(note, refresh=False)
            bar.update(now_done - bar.n)

        yield show
