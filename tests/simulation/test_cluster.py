"""A real Dask scheduler and worker processes, on 127.0.0.1."""

import os
import signal
import socket
import sys
import threading
from contextlib import ExitStack

import distributed
import pytest

from gsdec_gpu import (
    Awgn,
    Bsc,
    CustomChannel,
    CustomDecoder,
    GraphSearchDecoder,
    Qam,
    ReedMuller,
    __version__,
    simulate,
)
from gsdec_gpu.backends.protocol import Cancellation
from gsdec_gpu.runs import cluster
from tests.support import counts, gsdec_json, running, wait_until

DECODER = GraphSearchDecoder(ReedMuller(3, 7), 20)
LOCAL_ONLY = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def client(tmp_path):
    def dask(*arguments, **variables):
        command = [sys.executable, "-P", "-m", "dask", *arguments, *LOCAL_ONLY, "--scheduler-file", "scheduler.json"]
        processes.enter_context(running(command, cwd=tmp_path, env=os.environ | variables))

    with ExitStack() as processes:
        # The scheduler does not have the package.
        (tmp_path / "gsdec_gpu.py").write_text("raise ImportError('not installed here')")
        dask("scheduler", "--port", "0", PYTHONPATH=str(tmp_path))
        for _ in range(2):
            dask("worker", "--nthreads", "1", "--no-nanny")
        with distributed.Client(scheduler_file=str(tmp_path / "scheduler.json"), timeout=120) as connected:
            connected.wait_for_workers(2, timeout=120)
            yield connected


@pytest.mark.slow
def test_a_cluster_counts_as_one_machine_does_even_if_a_worker_dies(client, tmp_path):
    flags = ["simulate", "--code", "3,7", "--iterations", 20, "--ebn0", "1,2", "--errors", 200]
    assert counts(gsdec_json(*flags, "--cluster", client.scheduler.address)) == counts(gsdec_json(*flags))
    by_strata = {"channels": Bsc(0.02), "errors": 5, "strata": True}
    assert counts(simulate(DECODER, **by_strata, cluster=client)) == counts(simulate(DECODER, **by_strata))
    short = GraphSearchDecoder(ReedMuller(2, 4), 2)
    own = CustomChannel(lambda bits, x, normals: x * (1 - 2 * bits) + normals, 2.6, name="own")
    for job in ({"channels": [Qam(16, 3), own]}, {"channels": own, "rare": True}):
        far, near = (simulate(short, **job, errors=3, cluster=where) for where in (client, None))
        assert [(p.bler, p.frames, p.method) for p in far] == [(p.bler, p.frames, p.method) for p in near]
    for decoder in (short, CustomDecoder(short.code, lambda llrs: short.decode(llrs).codewords)):
        far, near = (simulate(decoder, Awgn(7), frames=10**5, rare=True, cluster=where)[0] for where in (client, None))
        assert far.method == "splitting" and (far.bler, far.ci_high, far.frames) == (
            near.bler,
            near.ci_high,
            near.frames,
        )

    address, pid = next(iter(client.run(os.getpid).items()))
    killed = threading.Event()

    def kill_in_mid_batch():
        wait_until(lambda: out.exists() and client.processing()[address])
        os.kill(pid, signal.SIGKILL)
        killed.set()

    out, killer = tmp_path / "run.csv", threading.Thread(target=kill_in_mid_batch)
    killer.start()
    points = simulate(DECODER, Awgn(1.5), frames=200_000, cluster=client, out=out)
    assert killed.is_set() and len(client.nthreads()) == 1
    assert counts(points) == counts(simulate(DECODER, Awgn(1.5), frames=200_000))


def test_a_task_that_is_cancelled_as_it_finishes_logs_no_error(client, caplog, tmp_path):
    class SlowToArrive:
        def __reduce__(self):
            return exec, (f"import time; open({str(tmp_path / 'arriving')!r}, 'w').close(); time.sleep(0.5)",)

    workers = cluster.ClusterWorkers(client, DECODER.backend_factory())
    future = workers.submit(lambda *_: SlowToArrive(), Cancellation())
    wait_until((tmp_path / "arriving").exists)
    future.cancel()
    with pytest.raises(ZeroDivisionError):
        workers.submit(lambda *_: 1 / 0, Cancellation()).result(60)
    workers.close()
    assert not [record for record in caplog.records if record.levelname == "ERROR"]


def test_a_missing_scheduler_is_named(monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.5)
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        with pytest.raises(ValueError, match="no Dask scheduler answers"):
            simulate(DECODER, Awgn(1), cluster=f"tcp://127.0.0.1:{unanswered.getsockname()[1]}")


def test_a_module_that_workers_lack_is_named_with_the_remedy():
    with pytest.raises(ValueError, match=r"No module named 'not_here'.*PYTHONPATH"):
        cluster.work_remotely(__version__, b"cnot_here\ndecode\n.")


def test_a_worker_of_another_version_refuses():
    with pytest.raises(ValueError, match=r"this run has 0\.0"):
        cluster.work_remotely("0.0", b"")
