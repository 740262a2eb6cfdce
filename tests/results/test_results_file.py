"""Long runs lose nothing, and merges count nothing twice."""

import csv
import io
import signal
from dataclasses import replace

import pandas
import pytest

from gsdec_gpu import Awgn, Bsc, Crc, EnsembleDecoder, GraphSearchDecoder, ReedMuller, read_results, simulate
from tests.support import ROOT, counts, file_size_limit, gsdec, gsdec_json, start, wait_until

DECODER = GraphSearchDecoder(ReedMuller(2, 5), 6)
FLAGS = ["simulate", "--code", "2,5", "--iterations", 6, "--ebn0", 1.5]
FORMAT_1 = ROOT / "tests/data/format1.csv"


def run(frames, out=None, **options):
    return counts(simulate(DECODER, Awgn(1.5), frames=frames, out=out, **options))


@pytest.fixture
def out(tmp_path):
    return tmp_path / "run.csv"


def test_larger_limits_extend_and_the_same_ones_add_nothing(out):
    run(300, out)
    assert run(1000, out) == run(1000)
    written = out.read_bytes()
    assert run(1000, out) == run(500, out) == counts(read_results(out)) == run(1000) and out.read_bytes() == written
    assert run(10**6, out, errors=400) == run(10**6, errors=400)
    assert pandas.read_csv(out)["errors"].sum() == 400


@pytest.mark.slow
@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGTERM])
def test_a_killed_run_resumes_and_keeps_others_out(out, how):
    with start(*FLAGS, "--frames", "1e12", "--threads", 1, "--out", out) as process:
        wait_until(lambda: out.exists() and out.read_text().count("\n") > 1)
        assert "in use by another run" in gsdec(*FLAGS, "--out", out, code=2).stderr
        process.send_signal(how)
        printed = process.communicate(timeout=60)[0]
    saved = read_results(out)[0].frames
    assert how == signal.SIGKILL or (process.returncode == 143 and f" {saved} " in printed)
    assert run(saved + 1000, out) == run(saved + 1000)


@pytest.mark.slow
def test_a_file_cut_at_any_byte_resumes(out):
    run(40, out), run(90, out)
    whole, expected = out.read_bytes(), run(120)
    for length in range(len(whole)):
        out.write_bytes(whole[:length])
        assert run(120, out) == counts(read_results(out)) == expected


def test_a_full_disk_loses_no_row(out):
    run(100, out)
    written = out.read_bytes()
    done = gsdec(*FLAGS, "--frames", 500, "--out", out, code=2, **file_size_limit(len(written) + 20))
    assert "the same command resumes" in done.stderr and out.read_bytes() == written
    assert run(500, out) == run(500)


def test_a_deleted_row_is_simulated_again(out):
    for frames in (100, 200, 300):
        run(frames, out)
    lines = out.read_text().splitlines(keepends=True)
    out.write_text("".join(lines[:2] + lines[3:]))
    assert run(300, out) == run(300)


@pytest.mark.parametrize(
    "contents", [b"name,age\nx,3\n", b"\x93NUMPY\x01\x00", b"no newline", b"\n", b"gsdec_format,r\n"]
)
def test_another_file_is_never_written_to(out, contents):
    out.write_bytes(contents)
    with pytest.raises(ValueError, match=r"not a gsdec results file|header lacks"):
        run(10, out)
    assert out.read_bytes() == contents


def test_merging(tmp_path):
    first, overlapping, other = (tmp_path / name for name in "abc")
    run(300, first), run(700, first), run(500, overlapping), run(900, overlapping), run(200, other, seed=2**64 - 1)
    assert counts(read_results(first, first)) == run(700)
    assert counts(read_results(first, overlapping)) == run(900)
    (merged,) = gsdec_json("report", first, overlapping, other)
    assert (merged["frames"], merged["errors"]) == (1100, run(900)[0][2] + run(200, seed=2**64 - 1)[0][2])


def test_experiments_stay_apart(out, monkeypatch):
    code = DECODER.code
    for decoder in (
        DECODER,
        GraphSearchDecoder(code, 7),
        GraphSearchDecoder(code, 6, crc=Crc("6")),
        EnsembleDecoder(code),
    ):
        simulate(decoder, [Awgn(0.1), Awgn(esn0_db=0.1), Bsc(0.1)], frames=10, out=out)
    monkeypatch.setattr(
        DECODER,
        "_plan",
        replace(
            DECODER.plan, algorithm=replace(DECODER.plan.algorithm, entry=replace(DECODER.plan.entry, behaviour=2))
        ),
    )
    simulate(DECODER, Awgn(0.1), frames=10, out=out)
    assert [point.frames for point in read_results(out)] == [10] * 13


def through_pandas(text):
    return pandas.read_csv(io.StringIO(text)).iloc[::-1, ::-1].to_csv()


RESAVED = {
    "BOM and CRLF": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "semicolons and decimal commas": lambda text: text.replace(",", ";").replace(".", ",").encode(),
    "UTF-16 with tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "quoted": lambda text: "\n".join('"' + '","'.join(row) + '"' for row in csv.reader(text.splitlines())).encode(),
    "title and empty rows": lambda text: ("My run\n\n" + text.replace("\n", "\n,,,\n")).encode(),
    "joined": lambda text: (text + text).encode(),
    "reordered by pandas": lambda text: through_pandas(text).encode(),
}


@pytest.mark.parametrize("form", RESAVED)
def test_a_file_saved_again_reads_and_resumes(out, form):
    run(100, out), run(200, out)
    out.write_bytes(RESAVED[form](out.read_text()))
    assert counts(read_results(out)) == run(200)
    assert run(300, out) == counts(read_results(out)) == run(300)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (",0,1000,", ",0,1E+03,", "line 2: frames is '1E\\+03': a spreadsheet has rounded it"),
        (",1.5,", ",01-May,", "line 2: x is '01-May'"),
        (",0,1000,", ",0,10,", "contradict"),
        ("\n3,", "\n2,", "splitting needs a curve"),
        ("\n3,", "\n4,", "format 4.*upgrade"),
        (",seed,", ",", "lacks or repeats the column seed"),
        (",gs,", ",=cmd(),", "damaged"),
    ],
)
def test_damage_is_named(out, old, new, cause):
    run(1000, out)
    out.write_text(out.read_text().replace(old, new))
    with pytest.raises(ValueError, match=cause):
        read_results(out)


def test_format_1_opens_whole():
    table, points = pandas.read_csv(FORMAT_1), read_results(FORMAT_1, crossovers=[0.05])
    assert [point.decoder for point in points] == ["gs", "gs", "gs", "ensemble", "rpl", "rpa", "recursive"]
    for column in ("frames", "errors", "bit_errors", "ml_errors", "ml_ties"):
        assert sum(getattr(point, column) for point in points) == table[column].sum()
    assert points[0].frames == 5_000_000_500


@pytest.mark.slow
@pytest.mark.parametrize("flags", (ROOT / "tests/data/format1.commands").read_text().splitlines())
def test_the_same_behaviour_still_gives_the_counts_of_format_1(out, flags):
    """If this fails, a count has changed: raise that decoder's `behaviour`, so that old and new counts stay apart."""
    gsdec("simulate", *flags.split(), "--out", out)
    # Rows for the same frames with other counts are refused, and rows of another behaviour add points.
    merged = read_results(FORMAT_1, out, crossovers=[0.05])
    assert counts(p for p in merged if p.behaviour == 1) == counts(read_results(FORMAT_1, crossovers=[0.05]))
    added = [(p.decoder, p.behaviour, p.errors, p.bit_errors, p.mean_iterations) for p in merged if p.behaviour != 1]
    assert added == ([("ensemble", 5, 26, 563, 1.06)] if "ensemble" in flags else [])
