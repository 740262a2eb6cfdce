import subprocess
import sys

import pytest

from tests.support import ROOT, gsdec, gsdec_json

SCRIPTS = [path for path in sorted((ROOT / "bench").glob("*.py")) if '"__main__"' in path.read_text()]


@pytest.mark.slow
@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: path.stem)
def test_quick_mode_writes_its_figures_with_the_machine(script, tmp_path):
    subprocess.run([sys.executable, script, "--quick", "--out", tmp_path], check=True)
    reports = [path.read_text() for path in tmp_path.glob("*.md")]
    assert reports and all("cores" in text and "numpy" in text and "| --- |" in text for text in reports)


def test_gsdec_bench():
    rows = gsdec_json("bench", "--backend", "cpu", "--seconds", 0.01)
    assert [row["benchmark"] for row in rows] == ["throughput", "latency"] * 6 + ["step"] * 6
    assert all(row["speed_up"] == row["serial_us"] / row["parallel_us"] > 0 for row in rows[12:])
    assert rows[0]["gbps"] == pytest.approx(rows[0]["frames_per_second"] * 256e-9)
    assert "times as fast" in gsdec("bench", "--backend", "cpu", "--seconds", 0).stdout
