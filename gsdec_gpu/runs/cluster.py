"""Running tasks on Dask workers. A task is a pure function, so Dask may repeat it on any worker."""

import pickle
import time
import uuid
from concurrent.futures import Future
from functools import partial
from typing import Any, NamedTuple, TypeVar
from weakref import WeakSet

from gsdec_gpu._checks import import_extra
from gsdec_gpu._threads import cancel
from gsdec_gpu._version import __version__
from gsdec_gpu.algorithms.plan import Plan
from gsdec_gpu.backends.placement import Placement
from gsdec_gpu.backends.protocol import BackendFactory, Cancellation, Resources
from gsdec_gpu.errors import InputError, InputTypeError
from gsdec_gpu.runs.kept_backends import backend_for
from gsdec_gpu.runs.workers import Task

_Result = TypeVar("_Result")
_CONNECT_SECONDS = 10
_RECOUNT_SECONDS = 2.0


class OnCluster(NamedTuple):
    """A cluster, with the back end that its workers should use in place of the decoder's own, if any."""

    cluster: Any
    placement: Placement | None


def on_cluster(cluster: Any, backend: str | None) -> Any:
    """Combine `simulate`'s arguments `cluster` and `cluster_backend` into one value."""
    if backend is not None and cluster is None:
        raise InputError("cluster_backend needs a cluster")
    return cluster if backend is None else OnCluster(cluster, Placement.checked(backend, None, None))


def cluster_for(plan: Plan, cluster: Any) -> Any:
    """Return the cluster for one of several decoders, without any choice of back end for a user's function."""
    return cluster.cluster if isinstance(cluster, OnCluster) and not plan.entry.backends else cluster


def work_remotely(version: str, pickled: bytes) -> object:
    if version != __version__:
        raise InputError(f"a Dask worker has gsdec-gpu {__version__}, but this run has {version}")
    try:
        run_name, factory, task = pickle.loads(pickled)
    except (ImportError, AttributeError) as error:
        raise InputError(
            f"a Dask worker cannot load the decoder or the channel ({error}). Each worker needs its module: install it "
            f"there, put its folder on the workers' PYTHONPATH, or send the file with the client's upload_file"
        ) from None
    return task(backend_for(run_name, factory), factory.plan, Resources(0, 1, Cancellation()))


class _RunOnLoading(NamedTuple):
    """A task that runs when it is unpickled.

    Dask's scheduler unpickles every call that it is sent. If the call is `pickle.loads` of this object's bytes, the
    scheduler does not need this package, and only the workers do.
    """

    pickled: bytes

    def __reduce__(self) -> tuple[Any, ...]:
        return work_remotely, (__version__, self.pickled)


def _following(remote: Any) -> Future[Any]:
    """Wrap a Dask future in a standard one. Dask's own wrapper logs a traceback if it is cancelled as it finishes."""
    future: Future[Any] = Future()

    def relay(_: object) -> None:
        if future.set_running_or_notify_cancel():
            try:
                future.set_result(remote.result())
            except BaseException as error:
                future.set_exception(error)

    # Dask drops a task that no future refers to.
    future.add_done_callback(lambda _: remote.release())
    remote.add_done_callback(relay)
    return future


class ClusterWorkers:
    """The workers of a Dask cluster.

    `cluster` is a Dask client, which is left open, or the address of a scheduler. Either may be wrapped in an
    `OnCluster`.
    """

    def __init__(self, cluster: Any, factory: BackendFactory) -> None:
        cluster, placement = cluster if isinstance(cluster, OnCluster) else (cluster, None)
        self._name, self._factory = uuid.uuid4().hex, factory.for_workers(placement)
        distributed = import_extra("distributed", "dask", "A cluster")
        self._owns_client = not isinstance(cluster, distributed.Client)
        if self._owns_client:
            address = getattr(cluster, "scheduler_address", cluster)
            if not isinstance(address, str) or not address:
                raise InputTypeError(f"cluster must be a Dask client or a scheduler's address, not {cluster!r}")
            try:
                cluster = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
            except OSError as error:
                raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
        self._client = cluster
        self._futures: WeakSet[Future[Any]] = WeakSet()
        self._threads, self._counted_at = 0, -_RECOUNT_SECONDS

    @property
    def slots(self) -> int:
        # Workers come and go. With none, one batch waits for the first to join.
        if time.monotonic() > self._counted_at + (_RECOUNT_SECONDS if self._threads else 0.2):
            self._threads, self._counted_at = sum(self._client.nthreads().values()), time.monotonic()
        return max(self._threads, 1)

    def submit(self, task: Task[_Result], cancellation: Cancellation, threads: int = 1) -> Future[_Result]:
        # cloudpickle comes with Dask, and can pickle a function that was defined in a notebook.
        pickled = import_extra("cloudpickle", "dask", "A cluster").dumps((self._name, self._factory, task))
        call = partial(pickle.loads, pickle.dumps(_RunOnLoading(pickled)))
        future = _following(self._client.submit(call, pure=False))
        self._futures.add(future)
        return future

    def close(self) -> None:
        cancel(list(self._futures))
        if self._owns_client:
            self._client.close()
