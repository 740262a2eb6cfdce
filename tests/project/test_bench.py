"""The benchmarks run, and what they report holds together. No time is held against a limit."""

import math
import re
import subprocess
import sys

import pytest

from tests.support import ROOT, gsdec, gsdec_json

LISTED = subprocess.check_output([sys.executable, ROOT / "bench"], text=True)
NAMES = [line.split()[0] for line in LISTED.splitlines()]


def tables(text):
    """Return each Markdown table as its rows of cells, with the headings first."""
    found = re.findall(r"(?:^\|.*\n)+", text, re.MULTILINE)
    return [[line[1:-1].split("|") for line in table.splitlines() if "---" not in line] for table in found]


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_quick_mode_writes_its_figures_with_the_machine(name, tmp_path):
    subprocess.run([sys.executable, ROOT / "bench", name, "--quick", "--out", tmp_path], check=True)
    reports = list(tmp_path.glob("*.md"))
    assert reports
    for path in reports:
        text = path.read_text()
        assert re.search(rf"Written by `python bench {name} --quick` on .+ \(\d+ cores, \w+, ", text)
        assert all((tmp_path / name).read_bytes()[1:4] == b"PNG" for name in re.findall(r"!\[.*\]\((.*)\)", text))
        assert tables(text)
        for headings, *rows in tables(text):
            assert {len(row) for row in rows} == {len(headings)}
            numbers = [float(word) for row in rows for word in re.findall(r"\b(?:nan|inf|\d+\.?\d*)\b", str(row[1:]))]
            assert any(numbers) and all(map(math.isfinite, numbers))
        # A committed report must have the tables that the current script writes.
        if (committed := ROOT / "bench/results" / path.name).exists():
            assert {table[0][0] for table in tables(text)} <= {table[0][0] for table in tables(committed.read_text())}


def test_an_unknown_benchmark_is_refused():
    done = subprocess.run([sys.executable, ROOT / "bench", "sped"], capture_output=True, text=True)
    assert done.returncode == 1 and "no benchmark 'sped'" in done.stderr and {"yardstick", "paper"} < set(NAMES)


@pytest.mark.slow
def test_gsdec_bench():
    rows = gsdec_json("bench", "--backend", "cpu", "--seconds", 0.01)
    assert [row["benchmark"] for row in rows] == ["throughput", "latency"] * 6 + ["step"] * 6
    assert all(row["speed_up"] == row["serial_us"] / row["parallel_us"] > 0 for row in rows[12:])
    assert rows[0]["gbps"] == pytest.approx(rows[0]["frames_per_second"] * 256e-9)
    assert "times as fast" in gsdec("bench", "--backend", "cpu", "--seconds", 0).stdout
