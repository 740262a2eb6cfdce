"""What the commands print cannot mislead, on a terminal or in a pipe."""

import os
import pty
import re
import subprocess
import sys
import time

import numpy as np
import pytest

from gsdec_gpu import (
    Awgn,
    CustomDecoder,
    PermutationListDecoder,
    ProjectionAggregationDecoder,
    RecursiveDecoder,
    ReedMuller,
    _progress,
    compare,
    read_frames,
    simulate,
)
from harness import transmit
from tests.support import GSDEC, gsdec

RARE = ["simulate", "--code", "1,4", "--decoder", "recursive", "--ebn0", "2,9", "--rare", "--frames", "30000"]


def on_a_terminal(*arguments):
    ours, theirs = pty.openpty()
    subprocess.run([*GSDEC, *map(str, arguments)], stdout=theirs, stderr=subprocess.DEVNULL, check=True)
    text = os.read(ours, 1 << 16).decode()
    os.close(ours), os.close(theirs)
    return text.splitlines()


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    out = tmp_path_factory.mktemp("output") / "run.csv"
    return out, gsdec(*RARE, "--out", out).stdout.splitlines()


@pytest.mark.slow
def test_a_terminal_gets_80_characters_and_no_counts_for_an_estimate(run):
    lines = on_a_terminal(*RARE)
    assert re.fullmatch(r" +9 +\S+ +\S+ \.\. \S+  by splitting", lines[2]) and "DOUBT" in lines[3]
    assert max(map(len, lines + on_a_terminal("report", run[0]))) <= 80
    assert on_a_terminal("report", run[0], "--columns", "errors,ber")[1].split() == ["Eb/N0", "dB", "errors", "BER"]


def test_a_pipe_keeps_every_column_in_its_place(run):
    header, counted, estimated = run[1]
    assert len(header) == len(counted) == 154 and header.split()[2:5] == ["frames", "errors", "BLER"]
    assert float(counted.split()[3]) == pytest.approx(int(counted.split()[2]) / int(counted.split()[1]), 1e-3)
    assert estimated.split()[1:3] == ["-", "-"] and float(estimated.split()[3]) < 1e-6
    assert "is not all, short or one of" in gsdec("report", run[0], "--columns", "blur", code=2).stderr


def test_a_point_beyond_the_curve_is_told_where_the_curve_is(tmp_path):
    simulate(RecursiveDecoder(ReedMuller(1, 4)), Awgn(9), rare=True, frames=30_000, out=tmp_path / "run.csv")
    said = gsdec("report", tmp_path / "run.csv", "--ebn0", 12).stderr
    assert re.search("reaches 12. They run from .* to Eb/N0 9 dB", said) and "no results yet" not in said
    (tmp_path / "empty.csv").touch()
    assert gsdec("report", tmp_path / "empty.csv", "--ebn0", 12).stderr == "The files hold no results yet.\n"


@pytest.mark.parametrize("is_terminal", [False, True])
def test_the_rate_leaves_out_frames_from_the_file(is_terminal, monkeypatch, capsys):
    clock, decoded = [0.0], [0]
    monkeypatch.setattr(_progress.time, "monotonic", lambda: clock[0])
    monkeypatch.setattr("tqdm.std.time", lambda: clock[0])
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    with _progress.progress_bar("bar", None, 0, True, lambda: decoded[0]) as show:
        # A million frames are taken over. Then 500 arrive every fifth second.
        for clock[0] in range(1, 11):
            decoded[0] = clock[0] // 5 * 500
            show(10**6 + decoded[0], "")
    assert re.findall(r"(\S+) frames/s", capsys.readouterr().err)[-1] == "100"


def test_a_resumed_estimate_decodes_only_its_pilot(tmp_path, monkeypatch):
    counted = []

    def spy(label, frames, done, shown, decoded):
        counted.append(decoded)
        return _progress.progress_bar(label, frames, done, shown, decoded)

    monkeypatch.setattr("gsdec_gpu.estimators.protocol.progress_bar", spy)
    for _ in range(2):
        (point,) = simulate(RecursiveDecoder(ReedMuller(1, 4)), Awgn(9), 5, rare=True, out=tmp_path / "run.csv")
    assert counted[0]() - counted[1]() == point.frames and counted[1]() < point.frames / 10


def test_compare_shows_a_disturbed_turn():
    code, batches = ReedMuller(1, 1), []

    def disturbed(llrs):
        batches.append(len(llrs))
        # The first call on a batch after the single frames is the first that is timed.
        time.sleep(0.2 * (len(llrs) > 1 and 1 in batches[-2:-1] and batches.count(1) < 30))
        return llrs < 0

    (row,) = compare([RecursiveDecoder(code), CustomDecoder(code, disturbed)], Awgn(1), frames=20)
    assert row.timing_turns > 3 and row.second_batch_slowest_us >= 0.2e6 / 20 > row.second_batch_us
    flags = ["compare", "--code", "1,3", "--decoder", "gs", "--decoder", "recursive", "--ebn0", 1, "--frames", 50]
    assert re.search(r"batch µs +slowest.*\n.*\n.* recursive .*( +[\d.]+){5}\n", gsdec(*flags).stdout)


@pytest.mark.parametrize("decoder", [ProjectionAggregationDecoder, PermutationListDecoder])
@pytest.mark.parametrize(("r", "m", "low", "high"), [(4, 6, 0.1, 0.2), (3, 5, 1e-4, 2e-4), (3, 6, 0.01, 0.01)])
def test_tiny_llrs_of_codewords(decoder, r, m, low, high):
    words = transmit(ReedMuller(r, m), 8, 0)[0]
    llrs = (1 - 2.0 * words) * np.random.default_rng(0).uniform(low, high, words.shape)
    with pytest.warns(UserWarning, match="far too small"):
        result = decoder(ReedMuller(r, m)).decode(llrs)
    assert (result.codewords == words).all() and result.metrics == pytest.approx(abs(llrs).sum(1))


@pytest.mark.parametrize(("text", "advice"), [("128,64", "--code 3,7"), ("8,3", "write 3,8"), ("100,50", "between")])
def test_a_code_given_in_another_way(text, advice):
    said = gsdec("simulate", "--code", text, code=2).stderr
    assert "it takes r,m" in said and advice in said


def test_no_summary_is_cut_short():
    assert "...\n" not in gsdec("--help", env=os.environ | {"COLUMNS": "50"}).stdout.split("Commands:")[1]


@pytest.mark.parametrize("header", [b"\x03\0\0\0\x08\0\0\0", b"RIFF" + bytes(40), b"12 8\n"])
def test_skip_bytes(header, tmp_path):
    llrs = transmit(ReedMuller(1, 3), 3, 5)[1].astype(np.float32)
    (path := tmp_path / "frames.chn").write_bytes(header + llrs.tobytes())
    assert (read_frames(path, 8, dtype="float32", skip_bytes=len(header)) == llrs).all()
    with pytest.raises(ValueError, match="leaves no values"):
        read_frames(path, 8, dtype="float32", skip_bytes=999)
    with pytest.raises(ValueError, match="--dtype"):
        read_frames(path, 8, skip_bytes=8)


def test_skip_bytes_is_suggested_and_works_in_a_pipe(tmp_path):
    (path := tmp_path / "frames.chn").write_bytes(bytes(8) + np.float32([-1.5] * 8 + [2.5] * 8).tobytes())
    flags = ["--code", "1,3", "--dtype", "float32"]
    assert "give --skip-bytes 8" in gsdec("decode", path, *flags, code=2).stderr
    with path.open("rb") as file:
        assert gsdec("decode", "-", *flags, "--skip-bytes", 8, stdin=file).stdout == "11111111\n00000000\n"
