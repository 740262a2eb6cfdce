"""A file of format 2 opens whole, reports what it did when it was written, and resumes."""

import json
import shutil

import pytest

from gsdec_gpu import read_results
from tests.support import ROOT, counts, gsdec, gsdec_json

DATA = ROOT / "tests/data"
REPORTED = [json.loads(line) for line in (DATA / "format2.jsonl").read_text().splitlines()]


def test_format_2_reports_what_it_did():
    methods = ["plain", "splitting", "strata"]
    points = [point for method in methods for point in read_results(DATA / "format2.csv", method=method)]
    # One point was both counted and estimated, and a report of all the methods now gives its count alone.
    (hidden,) = set(points) - set(read_results(DATA / "format2.csv"))
    assert (hidden.decoder, hidden.x, hidden.method) == ("gs", 3, "splitting")
    for point, then in zip(points, sorted(REPORTED, key=lambda row: methods.index(row["method"])), strict=True):
        for name, value in (then | {"doubts": tuple(then["doubts"])}).items():
            assert getattr(point, name) == (pytest.approx(value, 1e-9, 0) if isinstance(value, float) else value)


@pytest.mark.slow
@pytest.mark.parametrize("flags", (DATA / "format2.commands").read_text().splitlines())
def test_a_run_on_format_2_resumes(flags, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(DATA / "mine.py", tmp_path)
    out = shutil.copy(DATA / "format2.csv", tmp_path)
    before = read_results(out)
    resumed, fresh = (gsdec_json("simulate", *flags.split(), *more) for more in (["--out", out], []))
    for ours, theirs in zip(resumed, fresh, strict=True):
        if "--rare" in flags and ours["method"] == "plain" and ours["frames"] > theirs["frames"]:
            # Its share of the frames was larger then, and the file's count stands.
            assert any((point.bler, point.frames) == (ours["bler"], ours["frames"]) for point in before)
        else:
            assert (ours["bler"], ours["frames"]) == (theirs["bler"], theirs["frames"])
    after = read_results(out)
    assert [point for point in after if point in before] == before
    # Only counts that have changed since then are made again, and they stay apart.
    by_splitting = any(point["method"] == "splitting" for point in resumed)
    assert (len(after) > len(before)) == ("--fading" in flags or "ensemble" in flags or by_splitting)


def test_the_file_of_f19a2f9_reports_what_it_did():
    lines = (DATA / "f19a2f9.jsonl").read_text().splitlines()
    methods = ["plain", "splitting", "strata"]
    points = [point for method in methods for point in read_results(DATA / "f19a2f9.csv", method=method)]
    reported = sorted(map(json.loads, lines), key=lambda row: methods.index(row["method"]))
    for point, then in zip(points, reported, strict=True):
        for name, value in (then | {"doubts": tuple(then["doubts"])}).items():
            assert getattr(point, name) == (pytest.approx(value, 1e-9, 0) if isinstance(value, float) else value)
        assert point.undetected_errors is None and not point.mean_costs


@pytest.mark.parametrize("flags", (DATA / "f19a2f9.commands").read_text().splitlines())
def test_a_run_on_the_file_of_f19a2f9_resumes_and_goes_further(flags, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(DATA / "mine.py", tmp_path)
    out = shutil.copy(DATA / "f19a2f9.csv", tmp_path)
    further = [] if "--rare" in flags else ["--frames", 700]
    resumed = gsdec("simulate", *flags.split(), *further, "--out", out, "--json")
    # The ensemble's behaviour has risen since then, so its counts start anew.
    assert ("Resuming" in resumed.stderr) == ("ensemble" not in flags)
    fresh = gsdec_json("simulate", *flags.split(), *further)
    assert counts(map(json.loads, resumed.stdout.splitlines())) == counts(fresh)
    old_rows = (DATA / "f19a2f9.csv").read_text().splitlines()[1:]
    assert (tmp_path / "f19a2f9.csv").read_text().splitlines()[1 : len(old_rows) + 1] == old_rows
