"""Threads that Ctrl-C cannot leave stuck.

`concurrent.futures` takes its locks in Python code. A KeyboardInterrupt there leaves one held, and the worker that
needs it never ends. So a future that may be unfinished is touched only through this module, which puts signals off.
"""

import signal
from collections.abc import Callable, Collection, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, FIRST_EXCEPTION, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from types import FrameType
from typing import Any, TypeVar

_Result = TypeVar("_Result")
# The longest that a signal is put off.
_TICK_SECONDS = 0.1


@contextmanager
def _signals_put_off() -> Iterator[None]:
    handlers = {n: handler for n in (signal.SIGINT, signal.SIGTERM) if callable(handler := signal.getsignal(n))}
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
        with _signals_put_off():
            return super().submit(function, *arguments, **options)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = True) -> None:
        """Tasks that have not begun are dropped by default, as they are at the end of a `with` block."""
        with _signals_put_off():
            super().shutdown(wait=False, cancel_futures=cancel_futures)
        super().shutdown(wait)


def wait_a_tick(futures: Collection[Future[_Result]]) -> tuple[set[Future[_Result]], set[Future[_Result]]]:
    """The finished futures and the others, as soon as one has finished or a short time is up."""
    with _signals_put_off():
        return wait(futures, _TICK_SECONDS, FIRST_COMPLETED)


def results(futures: list[Future[_Result]]) -> list[_Result]:
    """All the results in order, or the first failure as soon as it happens."""
    running = set(futures)
    while running:
        with _signals_put_off():
            finished, running = wait(running, _TICK_SECONDS, FIRST_EXCEPTION)
        for future in finished:
            future.result()
    return [future.result() for future in futures]


def cancel(futures: Iterable[Future[Any]]) -> None:
    with _signals_put_off():
        for future in futures:
            future.cancel()
