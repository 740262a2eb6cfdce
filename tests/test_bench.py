import subprocess
import sys

import pytest

from tests.support import ROOT

SCRIPTS = [path for path in sorted((ROOT / "bench").glob("*.py")) if '"__main__"' in path.read_text()]


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: path.stem)
def test_quick_mode_writes_its_figures_with_the_machine(script, tmp_path):
    subprocess.run([sys.executable, script, "--quick", "--out", tmp_path], check=True)
    reports = [path.read_text() for path in tmp_path.glob("*.md")]
    assert reports and all("cores" in text and "numpy" in text and "| --- |" in text for text in reports)
