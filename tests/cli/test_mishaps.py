"""Flags that are easily misread, outputs that must not be written, failing disks, logs and CPU quotas."""

import os
import resource
import subprocess
import warnings

import numpy as np
import pytest

from gsdec_gpu import Awgn, Crc, EnsembleDecoder, GraphSearchDecoder, ReedMuller, _progress, simulate
from gsdec_gpu._cores import usable_cores
from gsdec_gpu.cli import values
from harness import transmit
from tests.support import GSDEC, ROOT, file_size_limit, gsdec

CODE = ReedMuller(2, 6)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("frames.npy", transmit(CODE, 3000, 3)[1])
    (tmp_path / "run.csv").write_bytes((ROOT / "tests/data/format1.csv").read_bytes())
    return tmp_path


@pytest.mark.parametrize(("text", "advice"), [("-2:1:2", "-2:2:1"), ("-10:2:10", "-10:10:2"), ("-4:0.5:2", "-4:2:0.5")])
def test_matlabs_order_is_noticed(text, advice):
    with pytest.warns(UserWarning, match=f"write {advice}$"):
        assert len(values.points(text)) <= 3


@pytest.mark.filterwarnings("error")
def test_honest_flags_get_no_warning():
    for text in (
        "0:2:0.4",
        "-2:2:1",
        "-10:10:2",
        "0:1:1",
        "1:2:1",
        "-4:2:2",
        "-6:1:1",
        "0:5:2",
        "0.1:0.05:-0.02",
        "-1:0:1",
    ):
        values.points(text)
    for crc in ("24C", "6", "0x11021", 0x107, "0x104C11DB7", "0x61", "0x180F", "x^12+x^5+1", "12:0x1021"):
        Crc(crc)
    GraphSearchDecoder(CODE, crc="16"), EnsembleDecoder(CODE, crc="6")


@pytest.mark.parametrize(
    ("text", "understood", "meant"), [("0x1021", 12, 16), ("0x8005", 15, 16), ("0x07", 2, 8), ("0x04C11DB7", 26, 32)]
)
def test_catalogue_forms_of_crcs(text, understood, meant):
    for given in (text, int(text, 16)):
        with pytest.warns(UserWarning, match=f"a CRC of {understood} bits.*write {meant}:{text}"):
            assert Crc(given).length == understood
    with warnings.catch_warnings(action="error"):
        assert Crc(f"{meant}:{text}").polynomial == 1 << meant | int(text, 16)


def test_a_short_crc_under_the_papers_rule():
    assert "far more errors" in gsdec("simulate", "--crc", 6, "--ebn0", 1, "--frames", 9).stderr


@pytest.mark.slow
def test_results_and_read_only_files_are_never_written_over(folder):
    (folder / "run.png").symlink_to("run.csv")
    kept = ["kept.txt", "kept.png", "kept.csv"]
    for name in kept:
        (folder / name).touch(0o444)
    before = {path: path.read_bytes() for path in folder.iterdir()}
    decode, other = ["decode", "frames.npy", "--code", "2,6", "--out"], ROOT / "tests/data/format1.csv"
    for command in ([*decode, "run.csv"], ["plot", other, "--out", "run.png"]):
        assert "is a results file" in gsdec(*command, code=2).stderr
    for command, name in zip((decode, ["plot", other, "--out"], ["simulate", "--out"]), kept, strict=True):
        assert f"{name} is read-only" in gsdec(*command, name, code=2).stderr
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


@pytest.mark.slow
@pytest.mark.parametrize(
    "command",
    [
        *(f"plot run.csv --out out.{suffix}" for suffix in ("pdf", "png")),
        *(f"decode frames.npy --code 2,6 --out out.{suffix}" for suffix in ("npy", "npz", "mat", "csv")),
        "simulate --ebn0 0 --failures out.npy",
    ],
)
def test_a_failed_write_names_the_file_and_the_cause(command, folder):
    done = gsdec(*command.split(), code=2, **file_size_limit(5120))
    assert done.stderr.splitlines()[-1] == f"Error: {command.split()[-1]}: File too large"
    assert not list(folder.glob(".*")) and ("simulate" in command or not list(folder.glob("out*")))


def test_a_damaged_library_is_not_taken_for_ctrl_c(folder):
    (folder / "matplotlib.py").write_text("raise EOFError('marshal data too short')")
    done = gsdec("plot", "run.csv", "--out", "out.pdf", code=2, env={**os.environ, "PYTHONPATH": str(folder)})
    assert done.stderr.strip() == "Error: a file ended too soon: marshal data too short"


def test_a_full_standard_output_or_temporary_folder(folder):
    for command in (["decode", "frames.npy", "--code", "2,6"], ["report", "run.csv"]):
        with open("/dev/full", "w") as full:
            done = subprocess.run([*GSDEC, *command], stdout=full, stderr=subprocess.PIPE, text=True)
        assert (
            done.returncode == 2 and done.stderr.startswith("Error: standard output") and done.stderr.count("\n") == 1
        )
    limit = {**file_size_limit(5120), "input": "1 " * 6400}
    assert (
        "standard input: File too large, for its temporary"
        in gsdec("decode", "-", "--code", "2,6", code=2, **limit).stderr
    )


def test_running_out_of_memory_names_the_file(folder):
    with open("huge.npy", "wb") as file:
        np.lib.format.write_array_header_1_0(file, {"descr": "<f8", "fortran_order": True, "shape": (2**14, 2**11, 64)})
        file.truncate(2**34 + 999)
    limit = {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_AS, (2**33, 2**33))}
    assert (
        "out of memory while reading huge.npy" in gsdec("decode", "huge.npy", "--code", "2,6", code=2, **limit).stderr
    )


def test_logs_get_plain_lines_on_long_runs_alone(capsys, monkeypatch):
    simulate(EnsembleDecoder(CODE), Awgn(3), frames=2000, progress=True)
    assert capsys.readouterr().err == ""
    monkeypatch.setattr(_progress, "_FIRST_LINE_SECONDS", 0)
    simulate(EnsembleDecoder(CODE), Awgn(3), frames=2000, progress=True)
    logged = capsys.readouterr().err
    assert "\r" not in logged and logged.startswith("Eb/N0 3 dB: ") and "of 2000 frames" in logged


@pytest.mark.parametrize(
    ("groups", "files", "cores"),
    [
        ("0::/", {"cpu.max": "max 100000"}, 64),
        ("0::/", {"cpu.max": "250000 100000"}, 3),
        ("0::/slurm/job/step", {"slurm/job/cpu.max": "400000 100000", "slurm/job/step/cpu.max": "max 100000"}, 4),
        ("0::/mine", {"mine/cpu.max": "max 100000", "other/cpu.max": "100000 100000"}, 64),
        (
            "4:cpu,cpuacct:/docker/id",
            {"cpu,cpuacct/cpu.cfs_quota_us": "50000", "cpu,cpuacct/cpu.cfs_period_us": "100000"},
            1,
        ),
        ("4:cpu:/a/b\n1:memory:/c", {"cpu/a/b/cpu.cfs_quota_us": "500000\n", "cpu/a/b/cpu.cfs_period_us": "100000"}, 5),
        ("4:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 64),
    ],
)
def test_cpu_quotas(groups, files, cores, tmp_path, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64))
    for name, text in {"proc/self/cgroup": groups, **{f"sys/fs/cgroup/{name}": files[name] for name in files}}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert usable_cores(tmp_path) == cores
