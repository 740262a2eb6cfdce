"""The compiled machine code on the interpreter in bench/meter, which is not a GPU."""

import json
import math
import subprocess
import sys
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from gsdec_gpu import Awgn, Bec, Crc, EnsembleDecoder, GraphSearchDecoder, PolarCode, ReedMuller, StoppingRule, simulate
from gsdec_gpu.backends.auto.comparison import find_chain_difference
from gsdec_gpu.backends.cpu.backend import CpuBackend
from gsdec_gpu.backends.cuda.backend import CudaBackend
from gsdec_gpu.backends.cuda.source import Variant, kernel_source
from gsdec_gpu.benchmark import stepping
from harness import transmit
from meter.device import listing_of, metered
from meter.execute import action_of
from meter.listing import Instruction
from meter.model import cycles
from tests.support import ROOT, assert_same_result, counts, spiked_frames

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("make", "ebn0_db"),
    [
        (partial(GraphSearchDecoder, ReedMuller(4, 8), 6), 1),
        (partial(GraphSearchDecoder, ReedMuller(2, 5).punctured([3]), 5, step="sequential", breadth=11), 0),
        (partial(GraphSearchDecoder, ReedMuller(6, 10), 2), 3),
        (partial(EnsembleDecoder, ReedMuller(3, 7), 2, crc=Crc("6"), convention="monomial"), 1),
        (partial(EnsembleDecoder, PolarCode.from_minimal_set(64, [14]), 1), 1),
        (partial(GraphSearchDecoder, PolarCode.nr(128, 60), 3), 1),
        (partial(stepping, ReedMuller(3, 8), 3, 8, True), 1),
    ],
    ids=["gs", "short", "wide", "ensemble", "polar", "polar gs", "serial"],
)
def test_the_machine_code_gives_the_cpus_bits(make, ebn0_db):
    with metered() as cupy:
        ours, theirs = make(backend="cuda"), make(backend="cpu")
        llrs = transmit(ours.code, 2, ebn0_db)[1]
        llrs[0, :2] = np.inf, 1e-42
        for frames in (llrs, llrs[1:].astype(np.float64)):
            assert_same_result(ours.decode(frames), theirs.decode(frames))
        run = partial(simulate, channels=[Awgn(ebn0_db), Bec(0.1)], frames=2)
        assert counts(run(ours)) == counts(run(theirs))
    readings = cupy.readings
    assert cycles(readings.path) > readings.stalls > readings.instructions == readings.by_function.total() > 1000
    assert readings.global_bytes > llrs.nbytes and "draw_numbers" in readings.by_function


@pytest.mark.parametrize(("r", "m", "frames", "ebn0_db"), [(2, 6, 40, 3), (3, 9, 1, 0)], ids=["pooled", "nested"])
def test_the_ensembles_other_paths(r, m, frames, ebn0_db):
    code = ReedMuller(r, m)
    llrs = transmit(code, frames, ebn0_db)[1]
    rule = StoppingRule.default(code, 2)
    if frames == 1:
        # Nothing can confirm the word, so a nested round must follow the first round.
        rule = replace(rule, margin=math.inf, score=math.inf, votes=1000, rounds=2)
    with metered() as cupy:
        assert_same_result(
            *(EnsembleDecoder(code, stopping=rule, backend=name).decode(llrs) for name in ("cuda", "cpu"))
        )
    assert ("gather_frames" if frames > 1 else "split") in cupy.readings.by_function


@pytest.mark.parametrize("architecture", [75, 80, 90, 120])
@pytest.mark.parametrize(("make", "frames"), [(GraphSearchDecoder, 2), (EnsembleDecoder, 40)], ids=["gs", "ensemble"])
def test_the_code_of_each_architecture_gives_the_cpus_bits(make, frames, architecture):
    code = ReedMuller(3, 6)
    with metered(architecture):
        ours, theirs = (make(code, 2, backend=name) for name in ("cuda", "cpu"))
        llrs = transmit(code, frames, 2)[1]
        assert_same_result(ours.decode(llrs), theirs.decode(llrs))
        assert counts(simulate(ours, Awgn(2), frames=2)) == counts(simulate(theirs, Awgn(2), frames=2))


def test_the_ensemble_keeps_to_its_budget_on_the_papers_first_code():
    command = [sys.executable, ROOT / "bench/gpu_counts.py", "--json", "--only", "ensemble:3,8"]
    command += ["--card", "RTX 4090", "--card", "T4"]
    row = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    assert row["instructions"] <= 5100 and row["global_bytes"] <= 45_000 and row["spilled_bytes"] == 0
    assert row["cards"]["RTX 4090"]["model_gbps"] >= 30 and row["cards"]["T4"]["model_gbps"] >= 3.5


def test_a_long_code_stays_on_the_chip():
    command = [sys.executable, ROOT / "bench/gpu_counts.py", "--json", "--only", "ensemble:2,10", "--frames", "8"]
    row = json.loads(subprocess.run([*command, "--card", "RTX 4090"], capture_output=True, check=True).stdout)
    assert row["global_bytes"] <= 200_000 and row["cards"]["RTX 4090"]["model_gbps"] >= 12


def test_the_machine_code_follows_chains():
    plan = replace(GraphSearchDecoder(ReedMuller(2, 5), 2).plan, clips=False)
    with metered() as cupy:
        assert find_chain_difference(CudaBackend([0]), CpuBackend(1), plan, 10) is None
    assert len(cupy.launches) == 1


def test_a_kernel_that_works_in_device_memory():
    code = ReedMuller(2, 12)
    llrs = transmit(code, 1, 2)[1]
    with metered() as cupy:
        assert_same_result(*(GraphSearchDecoder(code, 1, backend=name).decode(llrs) for name in ("cuda", "cpu")))
    assert "fold" in cupy.readings.by_function and not cupy.readings.bank_conflicts


def test_values_whose_bits_are_nans_as_half_floats():
    code = ReedMuller(2, 6)
    llrs = spiked_frames(code, 8, 16383)
    with metered() as cupy:
        assert_same_result(*(EnsembleDecoder(code, 1, backend=name).decode(llrs) for name in ("cuda", "cpu")))
    assert "smaller_halves" in cupy.readings.by_function


@pytest.mark.parametrize("ensemble", [False, True])
def test_the_compiler_sees_that_a_warp_never_splits_at_a_barrier(ensemble):
    instructions = listing_of(kernel_source(Variant(8, False, ensemble))).instructions
    assert not [one.function for one in instructions if "DIV" in one.modifiers]


def test_an_unknown_instruction_is_an_error():
    with pytest.raises(NotImplementedError, match="HMMA"):
        action_of(Instruction(None, "HMMA", (), ("R0", "R1"), "", 0, 0, 0, 0))
