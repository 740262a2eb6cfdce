"""What several test files share."""

import contextlib
import functools
import json
import os
import pickle
import re
import resource
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

import exact
from gsdec_gpu import Awgn, CustomChannel, PolarCode, Qam, Rayleigh
from gsdec_gpu._files import replacing
from harness import transmit

ROOT = Path(__file__).parents[1]
GSDEC = [sys.executable, "-P", "-m", "gsdec_gpu"]
PAPER_CODES = [(3, 8), (4, 8), (5, 8), (2, 9), (3, 9), (4, 9), (5, 9), (2, 10), (2, 11)]
SHORT_CODES = [(r, m) for m in range(7) for r in range(m + 1)]
KERNELS_OF_OTHER_CODES = [
    "test_ordered_statistics.py::test_the_kernel_equals_the_reference",
    "test_polar.py::test_every_back_end_equals_the_reference",
    "test_polar.py::test_the_kernels_equal_the_reference_on_random_codes",
]
# These cover each way in which the kernel makes frames from normal numbers.
LINKED_CHANNELS = [
    Qam(16, 3),
    Qam(64, 7, fading="rayleigh", block=3, interleave=False),
    Qam(256, esn0_db=11, llr_bits=5, llr_step=0.25),
    Rayleigh(4, block=5),
    Awgn(1, llr_bits=3, llr_step=1),
    CustomChannel(lambda bits, x, normals: x * (1 - 2 * bits) + 2 * normals, 2, name="own"),
]
COUNT_FIELDS = ("x", "frames", "errors", "bit_errors", "ml_errors", "ml_ties", "mean_iterations")


def gaussian(codewords, sigma, normals):
    """Send BPSK over AWGN, as a user's own channel."""
    return 2 * (1 - 2 * codewords + sigma * normals) / sigma**2


def hard_frames(code, frames, seed=0, crc=None):
    """Frames on which the search has work to do: half of them soft, and half ±1 and so full of ties."""
    llrs = transmit(code, frames, 1 + 3 * (code.k / code.n) ** 2, seed, crc)[1]
    llrs[frames // 2 :] = np.sign(llrs[frames // 2 :])
    return llrs


def uneven_frames(code, frames, seed=0):
    """Fades, bursts and known bits at many depths, as floats and as whole numbers, so that every clip is tried."""
    rng, words = np.random.default_rng(seed), transmit(code, frames, 0, seed)[0]
    share, depth = rng.uniform(0, 1, (frames, 1)) * (1 - code.k / code.n), 10 ** rng.uniform(-3, 0, (frames, 1))
    gains = np.where(rng.random(words.shape) < 1.3 * share + 0.02, depth, 1)
    gains[::2] = rng.rayleigh(size=words[::2].shape)
    llrs = gains * (gains * (1 - 2.0 * words) + rng.normal(0, depth * 0.6, words.shape))
    llrs[1::5] = np.rint(llrs[1::5] / abs(llrs[1::5]).max(axis=1, keepdims=True) * 50)
    llrs[2::7, 1], llrs[3::7, -1] = np.inf, 0
    return llrs.astype(np.float32)


def spiked_frames(code, frames, budget):
    """Whole numbers that use up the budget, nearly all in one place. The decoders take them as they are."""
    rng = np.random.default_rng(0)
    llrs = rng.integers(-3, 4, (frames, code.n)) * (np.arange(code.n) < 128)
    llrs[0], llrs[:, 0] = 0, 0
    llrs[:, 0] = (budget - np.abs(llrs).sum(axis=1)) * rng.choice([-1, 1], frames)
    return rng.permuted(llrs, axis=1).astype(np.float32)


def random_polar_code(seed, m, is_decreasing, most=None):
    """Draw a polar code of length 2^m, and of dimension `most` or less."""
    rng = np.random.default_rng([seed, m])
    while True:
        rows = rng.choice(1 << m, rng.integers(1, 3 if is_decreasing else 1 + (most or 1 << m)), replace=False)
        code = PolarCode.from_minimal_set(1 << m, rows) if is_decreasing else PolarCode(1 << m, rows)
        if code.k <= (most or code.n):
            return code


all_codewords = functools.cache(exact.all_codewords)


def brute_force(code, llrs):
    words = all_codewords(code)
    return words[np.argmax(llrs @ (1 - 2.0 * words.T), axis=1)]


def assert_same_result(ours, theirs):
    for field in ("codewords", "iterations", "metrics"):
        np.testing.assert_array_equal(getattr(ours, field), getattr(theirs, field), err_msg=field, strict=True)
    assert ours.costs.keys() == theirs.costs.keys()
    for name, counted in ours.costs.items():
        np.testing.assert_array_equal(counted, theirs.costs[name], err_msg=name, strict=True)


def counts(points):
    return [tuple((p if isinstance(p, dict) else vars(p))[field] for field in COUNT_FIELDS) for p in points]


def gsdec(*arguments, code=0, **options):
    """Run the command, and check its exit code and that it shows no traceback."""
    done = subprocess.run([*GSDEC, *map(str, arguments)], capture_output=True, text=True, timeout=300, **options)
    assert done.returncode == code, done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    return done


def file_size_limit(size):
    """Options for `gsdec` that stand in for a full disk."""
    return {
        "preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size)),
        # Python would leave a cut-off .pyc of any module not yet cached, which breaks every later import of it.
        "env": {**os.environ, "PYTHONDONTWRITEBYTECODE": "1"},
    }


def gsdec_json(*arguments):
    return [json.loads(line) for line in gsdec(*arguments, "--json").stdout.splitlines()]


def assert_tests_pass(arguments, at_least, **variables):
    """Run pytest again, with these environment variables."""
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("PYTEST_")}
    command = [sys.executable, "-m", "pytest", "-q", "-x", "--capture=sys", "-p", "no:cacheprovider", *arguments]
    done = subprocess.run(command, cwd=ROOT, env=inherited | variables, capture_output=True, text=True)
    output = done.stdout + done.stderr
    assert done.returncode == 0 and "skipped" not in output, output[-6000:]
    assert int(re.search(r"(\d+) passed", output)[1]) >= at_least


def once_a_run(function):
    """Cache a slow function's results for all the processes of one test run."""

    @functools.wraps(function)
    def cached(*arguments):
        path = Path(os.environ["GSDEC_TEST_FOLDER"], f"{function.__name__}{arguments}")
        if not path.exists():
            with replacing(path) as draft:
                draft.write_bytes(pickle.dumps(function(*arguments)))
        return pickle.loads(path.read_bytes())

    return cached


def start(*arguments, **options):
    """Start the command. Use it in a `with` block, which ends it."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return running([*GSDEC, *map(str, arguments)], **pipes, **options)


@contextlib.contextmanager
def running(command, **options):
    with subprocess.Popen(command, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)


def peak_megabytes(*arguments):
    """The command's largest resident size. A small parent starts it, because a child inherits its parent's peak."""
    script = "import resource as r, subprocess as s, sys; s.run(sys.argv[1:], check=True, stdout=s.DEVNULL)"
    script += "; print(r.getrusage(r.RUSAGE_CHILDREN).ru_maxrss)"
    return int(subprocess.check_output([sys.executable, "-c", script, *GSDEC, *map(str, arguments)])) / 1024
