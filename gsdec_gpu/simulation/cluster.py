"""Tasks on Dask workers. A task is a pure function, so Dask may run it again anywhere."""

import time
from concurrent.futures import Future
from functools import partial
from typing import Any, TypeVar

from gsdec_gpu._checks import import_extra
from gsdec_gpu._version import __version__
from gsdec_gpu.backends.protocol import Cancellation, Share, Subject
from gsdec_gpu.simulation.workers import Task

_Result = TypeVar("_Result")
_CONNECT_SECONDS = 10
_RECOUNT_SECONDS = 2.0


def work_remotely(version: str, subject: Subject, task: Task[_Result]) -> _Result:
    if version != __version__:
        raise ValueError(f"a Dask worker has gsdec-gpu {__version__}, but this run has {version}")
    return task(subject.open(), subject.plan, Share(0, 1, Cancellation()))


class ClusterWorkers:
    """`cluster` is a Dask client, which stays open, or the address of a scheduler."""

    def __init__(self, cluster: Any, subject: Subject) -> None:
        distributed = import_extra("distributed", "dask", "A cluster")
        self._owns_client = not isinstance(cluster, distributed.Client)
        if self._owns_client:
            address = getattr(cluster, "scheduler_address", cluster)
            if not isinstance(address, str) or not address:
                raise TypeError(f"cluster must be a Dask client or a scheduler's address, not {cluster!r}")
            try:
                cluster = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
            except OSError as error:
                raise ValueError(f"no Dask scheduler answers at {address}: {error}") from None
        self._client = cluster
        self._executor = cluster.get_executor(pure=False)
        self._subject = subject
        self._threads, self._counted_at = 0, -_RECOUNT_SECONDS

    @property
    def slots(self) -> int:
        # Workers come and go. With none, one batch waits for the first to join.
        if time.monotonic() > self._counted_at + (_RECOUNT_SECONDS if self._threads else 0.2):
            self._threads, self._counted_at = sum(self._client.nthreads().values()), time.monotonic()
        return max(self._threads, 1)

    def submit(self, task: Task[_Result], cancellation: Cancellation, threads: int = 1) -> Future[_Result]:
        # No arguments, so that Dask does not look inside the dataclasses for tasks of its own.
        future: Future[_Result] = self._executor.submit(partial(work_remotely, __version__, self._subject, task))
        return future

    def close(self) -> None:
        self._executor.shutdown(wait=False)
        if self._owns_client:
            self._client.close()
