"""Runs of different versions of an estimator are never pooled, and the old ones report as they did."""

import pytest

from gsdec_gpu import Awgn, Bsc, InputError, RecursiveDecoder, ReedMuller, read_results, simulate
from gsdec_gpu.estimators import registry
from gsdec_gpu.simulation import merge, sweep

DECODER = RecursiveDecoder(ReedMuller(1, 4))


@pytest.mark.slow
@pytest.mark.parametrize(("method", "channel"), [("plain", Awgn(2)), ("strata", Bsc(0.01)), ("splitting", Awgn(9))])
def test_a_new_version_starts_afresh(method, channel, tmp_path, monkeypatch):
    options = {"errors": 10, "frames": 10**5, "rare": method != "plain", "out": (out := tmp_path / "run.csv")}
    (old,), reported = simulate(DECODER, channel, **options), read_results(out)
    *_, first = (estimator for estimator in registry.ESTIMATORS if estimator.name == method)
    second = type("Second", (type(first),), {"version": 9})()
    with monkeypatch.context() as patch:
        for module in (registry, merge):
            patch.setattr(module, "ESTIMATORS", (*module.ESTIMATORS, second))
        if method == "plain":
            patch.setattr(sweep, "COUNTING", second)
        (new,), both = simulate(DECODER, channel, **options), read_results(out)
    assert (new.settings, new.method, new.frames, new.bler) == ("estimator_version=9", method, old.frames, old.bler)
    assert both[: len(reported)] == reported and len(both) == 2 * len(reported)
    with pytest.raises(InputError, match="version 9 of its estimator"):
        read_results(out)
