"""Thread pools and futures that Ctrl-C cannot deadlock.

`concurrent.futures` takes its locks in Python code. A KeyboardInterrupt at that moment leaves a lock held, and the
worker that needs the lock never ends. So an unfinished future must be used only through this module, which defers
signals while a lock may be held.
"""

import signal
from collections.abc import Callable, Collection, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, FIRST_EXCEPTION, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from types import FrameType
from typing import Any, TypeVar

_Result = TypeVar("_Result")
# A signal is deferred for this long at most.
_TICK_SECONDS = 0.1
# A scheduler's SIGTERM, and Ctrl-Break on Windows, save the counts as Ctrl-C does.
STOPPING_SIGNALS = [signal.Signals[name] for name in ("SIGINT", "SIGTERM", "SIGBREAK") if hasattr(signal, name)]


@contextmanager
def _signals_deferred() -> Iterator[None]:
    handlers = {n: handler for n in STOPPING_SIGNALS if callable(handler := signal.getsignal(n))}
    caught: list[tuple[int, FrameType | None]] = []
    is_over = False

    def catch(number: int, frame: FrameType | None) -> None:
        if is_over:
            handlers[signal.Signals(number)](number, frame)
        else:
            caught.append((number, frame))

    try:
        # Only the main thread may set handlers, and only it is interrupted.
        with suppress(ValueError):
            for number in handlers:
                signal.signal(number, catch)
        yield
    finally:
        is_over = True
        with suppress(ValueError):
            for number, handler in handlers.items():
                signal.signal(number, handler)
        for arrival in caught:
            catch(*arrival)


class ThreadPool(ThreadPoolExecutor):
    def submit(self, function: Callable[..., _Result], /, *arguments: Any, **options: Any) -> Future[_Result]:
        with _signals_deferred():
            return super().submit(function, *arguments, **options)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = True) -> None:
        """Shut the pool down. By default, and at the end of a `with` block, drop the tasks that have not begun."""
        with _signals_deferred():
            super().shutdown(wait=False, cancel_futures=cancel_futures)
        super().shutdown(wait)


def wait_briefly(futures: Collection[Future[_Result]]) -> tuple[set[Future[_Result]], set[Future[_Result]]]:
    """Wait until one future has finished, for 0.1 s at most. Return the finished futures and the others."""
    with _signals_deferred():
        return wait(futures, _TICK_SECONDS, FIRST_COMPLETED)


def results(futures: list[Future[_Result]]) -> list[_Result]:
    """Return the results of all futures in order, or raise the first exception as soon as it occurs."""
    running = set(futures)
    while running:
        with _signals_deferred():
            finished, running = wait(running, _TICK_SECONDS, FIRST_EXCEPTION)
        for future in finished:
            future.result()
    return [future.result() for future in futures]


def cancel(futures: Iterable[Future[Any]]) -> None:
    with _signals_deferred():
        for future in futures:
            future.cancel()
