"""Each entry of the registry keeps the contract, and its capabilities are true. A new decoder needs no line here."""

import inspect
import itertools
from dataclasses import replace

import numpy as np
import pytest

import gsdec_gpu
from gsdec_gpu import Awgn, Bec, Bsc, InputError, Rayleigh, ReedMuller, UnavailableError, plot, read_results, simulate
from gsdec_gpu.algorithms.registry import BUILT_IN
from gsdec_gpu.backends.choice import choose_backend
from gsdec_gpu.backends.placement import Placement
from harness import transmit
from tests.support import assert_same_result, counts, gsdec_json, hard_frames

CODE = ReedMuller(3, 5)


@pytest.fixture(params=BUILT_IN.values(), ids=BUILT_IN)
def entry(request):
    return request.param


def make(entry, code=CODE, **arguments):
    return getattr(gsdec_gpu, entry.public_class)(code, **dict(entry.arguments) | arguments)


def test_its_class_has_its_options_and_defaults(entry):
    assert make(entry).plan.entry is entry
    assert dict(make(entry).plan.algorithm.options) == {option.name: option.default for option in entry.options}
    assert {option.name for option in entry.options} < set(inspect.signature(type(make(entry))).parameters)


@pytest.mark.parametrize("crc", [None, "6"])
def test_a_back_end_equals_the_reference_or_refuses(entry, crc, placement):
    if placement["backend"] not in entry.backends:
        with pytest.raises(UnavailableError, match=f"the {entry.name} decoder is CPU-only"):
            make(entry, backend=placement["backend"])
        return
    ours, theirs = (make(entry, crc=crc, **where) for where in (placement, {"backend": "reference"}))
    llrs, channels = hard_frames(CODE, 6, crc=ours.crc), [Awgn(2), Bsc(0.05), Bec(0.2), Rayleigh(6)]
    assert_same_result(ours.decode(llrs), theirs.decode(llrs))
    assert counts(simulate(ours, channels, frames=3)) == counts(simulate(theirs, channels, frames=3))


def test_a_word_depends_on_its_frame_alone(entry):
    llrs = hard_frames(CODE, 40)
    alone = [make(entry, threads=1).decode(frame).codewords for frame in llrs]
    assert np.array_equal(make(entry, threads=2).decode(llrs).codewords, alone)


@pytest.mark.slow
def test_its_capabilities(entry):
    decoder, (sent, llrs) = make(entry, ReedMuller(3, 6)), transmit(ReedMuller(3, 6), 200, -1)
    words = decoder.decode(llrs).codewords
    assert entry.needs_true_scale == (decoder.decode(llrs / 64).codewords != words).any()
    assert entry.returns_codewords == decoder.code.contains(words).all()
    if entry.takes_start:
        assert (decoder.decode(llrs, sent).metrics >= ((1 - 2.0 * sent) * llrs).sum(1) - 0.1).all()
    else:
        with pytest.raises(InputError, match="start word"):
            decoder.decode(llrs, sent)
    if entry.corrects_half_distance:
        flips = np.array([np.isin(np.arange(64), places) for places in itertools.combinations(range(64), 3)])
        assert (decoder.decode(1 - 2.0 * (sent[0] ^ flips)).codewords == sent[0]).all()


@pytest.mark.parametrize("entry", [entry for entry in BUILT_IN.values() if entry.chooses_by_crc], ids=lambda e: e.name)
def test_choosing_by_a_crc_saves_frames_and_loses_none(entry):
    sent, llrs = transmit(CODE, 300, 3, crc=gsdec_gpu.Crc("6"))
    plain, aided = ((make(entry, crc=crc).decode(llrs).codewords != sent).any(1) for crc in (None, "6"))
    assert aided.sum() < plain.sum() and not (aided & ~plain).any()


@pytest.mark.slow
def test_the_command_line_results_and_plots_follow(entry, tmp_path):
    flags = [f"--{option.name.replace('_', '-')}={option.default}" for option in entry.options]
    flags += ["--code", "3,5", "--ebn0", 2, "--frames", 50, "--out", out := tmp_path / "run.csv"]
    printed = gsdec_json("simulate", "--decoder", entry.name, *flags)
    assert counts(printed) == counts(read_results(out)) == counts(simulate(make(entry), Awgn(2), frames=50))
    assert plot(out).axes[0].get_legend().get_texts()[0].get_text().split(",")[0] == entry.label


@pytest.mark.slow
def test_the_rare_estimators_take_it(entry):
    points = simulate(make(entry, ReedMuller(3, 4)), [Awgn(9), Bsc(1e-4)], errors=5, frames=30_000, rare=True)
    assert [point.method for point in points] == ["splitting", "strata"] and all(point.bler for point in points)


@pytest.mark.parametrize(("name", "backend"), [("rpl", "cpu"), ("gs", "cpu"), ("gs", "torch")])
def test_a_back_end_says_when_it_lacks_a_decoder(name, backend):
    plan = make(BUILT_IN[name]).plan
    plan = replace(plan, algorithm=replace(plan.algorithm, entry=replace(plan.entry, implementation="unwritten")))
    with pytest.raises(UnavailableError, match=f"lacks? the {name} decoder"):
        choose_backend(plan, Placement(backend)).decode(plan, hard_frames(CODE, 2), None)
