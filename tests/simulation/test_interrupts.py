"""Ctrl-C at each place where the caller's thread has just taken a lock that it shares with the workers."""

import faulthandler
import itertools
import signal
import subprocess
import sys
import threading

import pytest

from gsdec_gpu import Awgn, EnsembleDecoder, GraphSearchDecoder, ReedMuller, simulate
from harness import transmit
from tests.support import ROOT

CODE = ReedMuller(2, 6)
LLRS = transmit(CODE, 2000, 1)[1]
SEARCH, ENSEMBLE = (kind(CODE, backend="cpu", threads=2) for kind in (GraphSearchDecoder, EnsembleDecoder))
SHORT = GraphSearchDecoder(ReedMuller(1, 3), backend="cpu", threads=2)
JOBS = {
    "decode": lambda: SEARCH.decode(LLRS),
    "soft": lambda: ENSEMBLE.decode(LLRS[:8], soft=True),
    "simulate": lambda: simulate(SEARCH, Awgn(ebn0_db=3), frames=100),
    "rare": lambda: simulate(SHORT, Awgn(ebn0_db=9), rare=True, errors=1, frames=10**5),
}


def interrupt_at(job, wanted):
    """Interrupt the job at the `wanted`-th place where it takes a lock, and return whether the job got that far.

    Two places differ if different lines of code led to them.
    """
    places = set()

    def watch(frame, event, function):
        if event == "c_return" and function.__name__ in ("acquire", "__enter__"):
            callers = []
            while frame:
                callers.append((frame.f_code, frame.f_lineno))
                frame = frame.f_back
            if callers[0][0].co_filename == threading.__file__:
                places.add(tuple(callers))
            if len(places) == wanted:
                sys.setprofile(None)
                signal.raise_signal(signal.SIGINT)

    sys.setprofile(watch)
    try:
        job()
    except KeyboardInterrupt:
        return True
    finally:
        sys.setprofile(None)
    assert len(places) < wanted, "Ctrl-C was lost"
    return False


def interrupt_everywhere(name):
    signal.signal(signal.SIGINT, signal.default_int_handler)
    JOBS[name]()
    for wanted in itertools.count(1):
        faulthandler.dump_traceback_later(60, exit=True)
        if not interrupt_at(JOBS[name], wanted):
            break
    assert wanted > 3 and signal.getsignal(signal.SIGINT) is signal.default_int_handler


@pytest.mark.slow
@pytest.mark.parametrize("name", ["decode", "soft", "simulate", pytest.param("rare", marks=pytest.mark.slow)])
def test_ctrl_c_leaves_no_thread_stuck(name):
    script = f"import sys; sys.path[:0] = {[str(ROOT), str(ROOT / 'bench')]}; import {__name__} as test"
    done = subprocess.run(
        [sys.executable, "-c", f"{script}; test.interrupt_everywhere({name!r})"], capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "")


def test_another_thread_may_call():
    found = []
    caller = threading.Thread(target=lambda: found.extend(JOBS["simulate"]()))
    caller.start()
    caller.join()
    assert found[0].frames == 100
