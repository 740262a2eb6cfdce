"""What other programs and people do to a results file, during a run and between runs."""

import os

import pandas
import pytest

from gsdec_gpu import Awgn, RecursiveDecoder, ReedMuller, read_results, simulate
from gsdec_gpu.estimators import counter
from gsdec_gpu.runs import scheduler
from tests.support import ROOT, counts

DECODER = RecursiveDecoder(ReedMuller(2, 5), threads=1)


@pytest.fixture
def out(tmp_path):
    return tmp_path / "run.csv"


@pytest.fixture
def a_row_a_batch(monkeypatch):
    monkeypatch.setattr(counter, "_SAVE_SECONDS", 0)
    monkeypatch.setattr(scheduler.BatchSizer, "next_size", lambda *_: 10)


def run(frames, out=None, x=1.25):
    return counts(simulate(DECODER, Awgn(x), frames=frames, out=out))


def during_the_run(monkeypatch, at_frame, action):
    add = counter.Counter._add
    monkeypatch.setattr(counter.Counter, "_add", lambda self, r: (r.first_frame == at_frame and action(), add(self, r)))


def sort_columns(out):
    table = pandas.read_csv(out)
    table[sorted(table)].to_csv(out, index=False)


def test_a_long_run_leaves_one_row_a_point(out, a_row_a_batch, monkeypatch):
    run(10, out)
    out.chmod(0o640)
    first, lengths = out.read_text(), []
    during_the_run(monkeypatch, 1990, lambda: lengths.append(len(pandas.read_csv(out))))
    assert run(2000, out) == counts(read_results(out)) == run(2000)
    assert out.read_text().startswith(first) and len(pandas.read_csv(out)) == 2 < lengths[0] < 35
    assert out.stat().st_mode & 0o777 == 0o640 and list(out.parent.iterdir()) == [out]


def test_a_file_with_two_names_stays_one_file(out, a_row_a_batch):
    run(10, out)
    os.link(out, out.with_name("twin.csv"))
    assert run(500, out) == counts(read_results(out.with_name("twin.csv")))


SAVES = {
    "pandas": lambda out, stale: pandas.read_csv(out).to_csv(out),
    "an editor": lambda out, stale: (out.unlink(), out.write_text(stale + "# mine")),
    "an old copy written over it": lambda out, stale: out.write_text(stale),
    "deleted": lambda out, stale: out.unlink(),
}


@pytest.mark.filterwarnings("ignore:.*changed during the run")
@pytest.mark.parametrize("save", SAVES)
@pytest.mark.parametrize("at_frame", [200, 990])
def test_a_save_during_the_run_loses_nothing(save, at_frame, out, a_row_a_batch, monkeypatch):
    other, expected, stale = run(30, out, x=0), run(1000), []
    during_the_run(monkeypatch, 50, lambda: stale.append(out.read_text()))
    during_the_run(monkeypatch, at_frame, lambda: SAVES[save](out, stale[0]))
    run(1000, out)
    assert counts(read_results(out)) == other + expected
    assert pandas.read_csv(out, comment="#")["frames"].sum() == 1030 and (
        save != "an editor" or "# mine\n" in out.read_text()
    )


def test_a_file_ruined_during_the_run_is_left_and_the_rows_go_beside_it(out, a_row_a_batch, monkeypatch):
    expected = run(300)
    during_the_run(monkeypatch, 100, lambda: out.write_bytes(b"PK\3\4 a workbook"))
    with pytest.warns(UserWarning, match=r"All rows are now in .*run\.recovered1\.csv"):
        run(300, out)
    assert counts(read_results(out.with_suffix(".recovered1.csv"))) == expected and out.read_bytes().startswith(b"PK")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*left out")
def test_sorted_columns_cut_at_any_byte_make_no_new_point(out):
    run(40, out), run(90, out)
    sort_columns(out)
    whole, expected = out.read_bytes(), run(120)
    for length in range(whole.index(b"\n") + 1, len(whole)):
        out.write_bytes(whole[:length])
        assert {point.x for point in read_results(out)} <= {1.25}
        assert run(120, out) == counts(read_results(out)) == expected
    out.write_bytes(whole[:-1])
    assert counts(read_results(out)) == run(90)


def test_a_row_that_may_be_whole_is_named_and_kept(out):
    run(40, out)
    sort_columns(out)
    out.write_text(text := out.read_text().strip())
    with pytest.warns(UserWarning, match="its x may be cut short"):
        run(10, out)
    assert f"# {text.splitlines()[-1]}\n" in out.read_text()


@pytest.mark.parametrize("is_sorted", [False, True])
def test_a_last_comment_survives(out, is_sorted):
    run(40, out)
    if is_sorted:
        sort_columns(out)
    out.write_text(out.read_text() + "# 3 more days")
    assert run(90, out) == counts(read_results(out)) and "\n# 3 more days\n" in out.read_text()


@pytest.mark.parametrize(("x", "rounded"), [(0.0123456789, "0.012345679"), (1.2345678e-5, "1.23457E-05")])
def test_a_rounded_x_is_still_its_point(out, x, rounded):
    run(100, out, x)
    out.write_text(out.read_text().replace(repr(x), rounded))
    with pytest.warns(UserWarning, match="a spreadsheet seems to have rounded"):
        assert run(150, out, x) == counts(read_results(out)) == run(150, x=x)
    assert pandas.read_csv(out)["frames"].sum() == 150


def test_close_points_that_are_both_real_stay_apart(out):
    assert run(50, out, 1.0) + run(50, out, 1.0000001) == counts(read_results(out))


def test_files_of_both_headers_joined_end_to_end(out):
    old = ROOT / "tests/data/format1.csv"
    run(50, out)
    expected = read_results(old, out)
    out.write_text(old.read_text() + out.read_text())
    assert read_results(out) == expected and run(80, out) == run(80) and run(80)[0] in counts(read_results(out))


def test_a_file_of_format_1_that_cannot_be_rewritten_resumes_as_format_1(out, monkeypatch):
    out.write_text(old := (ROOT / "tests/data/format1.csv").read_text())
    monkeypatch.setattr("gsdec_gpu.results.locked.LockedFile.rewrite", lambda *_: open("/"))  # noqa: SIM115
    assert run(80, out) == run(80) and out.read_text().startswith(old)
    assert {line.count(",") for line in out.read_text().splitlines()} == {17}
