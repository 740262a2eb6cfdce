"""Where batches of frames run: on this machine's threads and GPUs."""

import queue
import time
from concurrent.futures import Future, ThreadPoolExecutor
from typing import NamedTuple, Protocol

from gsdec_gpu.backends.plan import Plan, Source
from gsdec_gpu.backends.protocol import Backend, Cancellation, Subject
from gsdec_gpu.backends.tally import Batch


class Work(NamedTuple):
    batch: Batch
    seconds: float
    backend: str
    batch_sizes: tuple[int, int]


class Workers(Protocol):
    @property
    def slots(self) -> int:
        """How many batches run at once. 0 means one, during `submit`."""

    def submit(self, source: Source, frames: range, cancellation: Cancellation) -> Future[Work]: ...

    def close(self) -> None: ...


def do_work(backend: Backend, plan: Plan, source: Source, frames: range, slot: int, cancellation: Cancellation) -> Work:
    began = time.perf_counter()
    batch = backend.count(plan, source, frames, slot, cancellation)
    return Work(batch, time.perf_counter() - began, backend.name, backend.batch_sizes(plan))


class LocalWorkers:
    def __init__(self, subject: Subject) -> None:
        self._backend, self._plan = subject.open(), subject.plan
        self.slots = self._backend.slots
        self._pool = ThreadPoolExecutor(max(self.slots, 1))
        self._free_slots: queue.SimpleQueue[int] = queue.SimpleQueue()
        for slot in range(max(self.slots, 1)):
            self._free_slots.put(slot)

    def submit(self, source: Source, frames: range, cancellation: Cancellation) -> Future[Work]:
        if self.slots:
            return self._pool.submit(self._run, source, frames, cancellation)
        # Python code must stay on the caller's thread, where Ctrl-C reaches it.
        future: Future[Work] = Future()
        future.set_result(self._run(source, frames, cancellation))
        return future

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)

    def _run(self, source: Source, frames: range, cancellation: Cancellation) -> Work:
        slot = self._free_slots.get()
        try:
            return do_work(self._backend, self._plan, source, frames, slot, cancellation)
        finally:
            self._free_slots.put(slot)
