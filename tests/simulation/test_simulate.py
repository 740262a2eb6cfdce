import json
import signal

import numpy as np
import pytest
from scipy import stats

from gsdec_gpu import Awgn, Bsc, Crc, EnsembleDecoder, GraphSearchDecoder, RecursiveDecoder, ReedMuller, simulate
from gsdec_gpu.cli import values
from gsdec_gpu.runs import scheduler
from tests.support import counts, gsdec, gsdec_json, peak_megabytes, start

CODE = ReedMuller(3, 7)


@pytest.mark.parametrize("limits", [{"frames": 3001}, {"errors": 70}, {"errors": 70, "frames": 900}], ids=str)
def test_counts_depend_on_the_seed_and_the_limits_alone(limits, monkeypatch):
    def run(channels, seed=7, **placement):
        return counts(simulate(GraphSearchDecoder(CODE, 10, **placement), channels, seed=seed, **limits))

    expected = run([Awgn(2), Bsc(0.05)], threads=1)
    assert run([Bsc(0.05), Awgn(0), Awgn(0.2 * 10)], threads=5)[::-2] == expected
    assert run([Awgn(2), Bsc(0.05)], seed=8) != expected
    monkeypatch.setattr(scheduler.BatchSizer, "next_size", lambda *_: 13)
    assert run([Awgn(2), Bsc(0.05)], threads=3) == expected


def test_a_point_ends_at_its_last_error():
    decoder = GraphSearchDecoder(CODE, 10)
    (point,) = simulate(decoder, Awgn(2), errors=50)
    assert [simulate(decoder, Awgn(2), frames=point.frames - back)[0].errors for back in (0, 1)] == [50, 49]
    interval = stats.binomtest(50, point.frames).proportion_ci()
    assert (point.bler, point.ci_low, point.ci_high) == pytest.approx((50 / point.frames, *interval))


@pytest.mark.parametrize("make", [GraphSearchDecoder, EnsembleDecoder])
def test_extreme_channels(make):
    channels = [Awgn(100), Bsc(0), Awgn(-20), Bsc(0.5)]
    assert [point.errors for point in simulate(make(CODE), channels, frames=50)] == [0, 0, 50, 50]


def test_a_sweep_stops_after_a_point_without_errors():
    done = gsdec("simulate", "--code", "2,5", "--ebn0", "0,12,13,1", "--errors", 10, "--frames", 1000)
    rows = done.stdout.splitlines()[1:]
    assert [row.split()[0] for row in rows] == ["0", "12", "1"] and "Left out 1" in done.stderr
    assert "< 3.68e-03" in rows[1] and "0.000" not in rows[1]


def test_the_default_sweep():
    points = gsdec_json("simulate")
    assert [(p["r"], p["m"], p["x"], p["errors"]) for p in points] == [(3, 8, x / 10, 100) for x in range(0, 21, 4)]
    assert points[0]["bler"] > 100 * points[-1]["bler"]


def test_the_command_and_the_function_agree():
    flags = "--code 3,7 --ebn0 -0.4:0:0.2 --iterations 9 --step sequential --breadth 3 --crc 11 --frames 2e2 --seed 3"
    printed = gsdec_json("simulate", *flags.split())
    decoder = GraphSearchDecoder(CODE, 9, step="sequential", breadth=3, crc=Crc("11"))
    assert counts(printed) == counts(simulate(decoder, [Awgn(-0.4), Awgn(-0.2), Awgn(0)], frames=200, seed=3))
    assert {"decoder": "gs", "channel": "awgn", "backend": decoder.backend}.items() <= printed[0].items()


@pytest.mark.parametrize(
    ("text", "expected"),
    [("1", [1]), ("-1,2.5,", [-1, 2.5]), ("0:0.3:0.1", [0, 0.1, 0.2, 0.3]), ("0.1:0.05:-0.02", [0.1, 0.08, 0.06])],
)
def test_points_as_typed(text, expected):
    assert values.points(text) == expected


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--code 9,8", "For RM(8,9), write 8,9"),
        ("--code 3,13", "m between 0 and 12"),
        ("--code 3", "is not r,m"),
        ("--crossover 0.6", "between 0 and 0.5"),
        ("--ebn0 nan", "finite"),
        ("--ebn0 0:0.2:2", "start:stop:step"),
        ("--ebn0 0:1:1e-9", "at most 10000"),
        ("--ebn0 1 --crossover 0.1", "only one"),
        ("--code 1,4 --crc 24C", "too long"),
        ("--iterations 1e9", "1048576"),
        ("--step exhaustive", "neighbours"),
        ("--frames 0", "frames must be"),
        ("--decoder ensemble --list-size 4", "does not apply"),
        ("--decoder rpl --backend torch", "CPU-only"),
        ("--strata", "only on the BSC"),
        ("--out no/such/folder.csv", "No such file"),
    ],
)
def test_a_mistake_gets_one_message(flags, cause):
    done = gsdec("simulate", *flags.split(), code=2)
    assert done.stdout == "" and len(done.stderr.splitlines()) == 1 and cause in done.stderr


@pytest.mark.slow
def test_ctrl_c_prints_what_was_counted():
    with start("simulate", "--ebn0", 1, "--frames", "1e12", "--json") as process:
        seen = ""
        while "errors" not in seen or "frames/s" not in seen.split("a point")[-1].replace("? frames/s", ""):
            seen += process.stderr.read(1) or pytest.fail(seen)
        process.send_signal(signal.SIGINT)
        point = json.loads(process.communicate(timeout=60)[0])
    assert process.returncode == 130
    assert counts([point]) == counts(simulate(GraphSearchDecoder(ReedMuller(3, 8)), Awgn(1), frames=point["frames"]))


@pytest.mark.slow
def test_memory_does_not_grow_with_the_frames():
    # Nearly every frame fails, which is the most that a frame can leave behind.
    flags = [
        "simulate",
        "--code",
        "2,4",
        "--decoder",
        "recursive",
        "--crossover",
        0.4,
        "--backend",
        "cpu",
        "--threads",
        2,
    ]
    assert peak_megabytes(*flags, "--frames", "1e7") < 200


@pytest.mark.slow
@pytest.mark.parametrize("decoder", ["gs", "ensemble", "rpl"])
def test_failed_frames_fail_again_in_decode(decoder, tmp_path):
    flags, failed = ["--code", "2,6", "--decoder", decoder], tmp_path / "failed.npy"
    for errors in (5, 12):
        run = ["--ebn0", 1, "--errors", errors, "--failures", failed, "--out", tmp_path / "run.csv"]
        (point,) = gsdec_json("simulate", *flags, *run)
    gsdec("decode", failed, *flags, "--out", tmp_path / "words.npy")
    wrong = ReedMuller(2, 6).message(np.load(tmp_path / "words.npy") ^ np.load(tmp_path / "failed.sent.npy"))
    assert wrong.any(axis=1).tolist() == [True] * 12 and wrong.sum() == point["bit_errors"]


def test_failed_frames_never_replace_another_file(tmp_path):
    np.save(tmp_path / "mine.npy", np.ones((3, 128)))
    with pytest.raises(ValueError, match="choose another name"):
        simulate(RecursiveDecoder(CODE), Awgn(0), failures=tmp_path / "mine.npy")
    assert np.load(tmp_path / "mine.npy").shape == (3, 128)
