"""Python for Windows under Wine, with the kernels cross-compiled with Clang. None of this is Windows itself."""

import json
import os
import shutil
import signal
import subprocess

import numpy as np
import pytest

from gsdec_gpu import EnsembleDecoder, ReedMuller, read_results
from harness import transmit
from tests.platforms.foreign import windows_python
from tests.platforms.same_bits import assert_same_bits
from tests.support import ROOT, counts, gsdec_json, running, wait_until

GSDEC = ["-m", "gsdec_gpu"]
FLAGS = ["simulate", "--code", "3,7", "--decoder", "ensemble", "--ebn0", "1:3:1", "--seed", "7"]


def points_of(done):
    return counts(map(json.loads, done.stdout.splitlines()))


def check_stopping_and_resuming(windows, name, stop, code):
    out = windows.folder / name
    with running(
        [*windows.python, *GSDEC, *FLAGS, "--ebn0", "5", "--errors", "60", "--frames", "1e12", "--out", name],
        **windows.options(),
    ) as run:
        wait_until(lambda: out.exists() and out.read_bytes().count(b"\n") > 4)
        assert b"in use by another run" in windows.run(*GSDEC, *FLAGS, "--out", name, code=2).stderr
        assert len(windows.run(*GSDEC, "report", name, "--json").stdout.splitlines()) == 4
        run.send_signal(stop)
        errors = run.communicate(timeout=120)[1]
        assert run.returncode == code and b"Traceback" not in errors
    resumed = windows.run(*GSDEC, *FLAGS, "--errors", 150, "--out", name, "--json")
    assert b"Resuming" in resumed.stderr and points_of(resumed) == counts(gsdec_json(*FLAGS, "--errors", 150))
    assert counts(read_results(out))[:3] == points_of(resumed)


def check_replacing_an_open_results_file(windows):
    """A file of an older format is rewritten while the run holds it."""
    out = shutil.copy(ROOT / "tests/data/f19a2f9.csv", windows.folder)
    before = read_results(out)
    windows.run(*GSDEC, *FLAGS, "--errors", 5, "--out", "f19a2f9.csv")
    after = read_results(out)
    assert [point for point in after if point in before] == before and len(after) == len(before) + 3
    assert any(point.mean_costs for point in after) and not list(windows.folder.glob(".*.part"))


def check_decoding_and_plotting(windows):
    decoder = EnsembleDecoder(ReedMuller(3, 7))
    np.save(windows.folder / "llrs.npy", llrs := transmit(decoder.code, 500, 2)[1])
    for _ in range(2):
        windows.run(*GSDEC, "decode", "llrs.npy", *FLAGS[1:5], "--out", "words.npy")
        assert np.array_equal(np.load(windows.folder / "words.npy"), decoder.decode(llrs).codewords)
    windows.run(*GSDEC, "plot", "killed.csv", "--bounds", "union", "--out", "bler.png")
    assert (windows.folder / "bler.png").read_bytes().startswith(b"\x89PNG")


def check_a_legacy_console_and_a_closed_pipe(windows):
    flags = ["compare", "--code", "2,5", "--decoder", "recursive", "--decoder", "gs", "--ebn0", 1]
    assert "µs" in windows.run(*GSDEC, *flags, PYTHONIOENCODING="cp437").stdout.decode("cp437")
    assert " us" in windows.run(*GSDEC, *flags, PYTHONIOENCODING="cp866").stdout.decode("ascii")
    with running([*windows.python, *GSDEC, *FLAGS], **windows.options()) as run:
        run.stdout.close()
        assert run.wait(120) in (1, 141) and b"Error" not in run.stderr.read()


def check_finding_the_driver(windows):
    script = "from gsdec_gpu.backends.cuda.devices import has_hardware; print(has_hardware())"
    assert windows.run("-c", script).stdout.strip() == b"False"
    # Any library with the driver's name can stand in for it.
    shutil.copy(
        next(windows.folder.rglob("libgsdec_kernels.dll")), windows.folder / "wine/drive_c/windows/system32/nvcuda.dll"
    )
    assert windows.run("-c", script).stdout.strip() == b"True"


@pytest.mark.slow
def test_the_package_on_windows(tmp_path):
    """The checks share one test, because setting Wine up takes minutes."""
    windows = windows_python(tmp_path)
    try:
        assert json.loads(windows.run(*GSDEC, "doctor", "--json").stdout)["system"] == "Windows AMD64"
        assert_same_bits(windows, "avx2")
        check_stopping_and_resuming(windows, "killed.csv", signal.SIGKILL, -signal.SIGKILL)
        # Wine turns SIGINT into the console's Ctrl-C event.
        check_stopping_and_resuming(windows, "interrupted.csv", signal.SIGINT, 130)
        check_replacing_an_open_results_file(windows)
        check_decoding_and_plotting(windows)
        check_a_legacy_console_and_a_closed_pipe(windows)
        check_finding_the_driver(windows)
    finally:
        subprocess.run(["wineserver", "--kill"], env=os.environ | windows.variables)
