"""The Dockerfile without a Docker engine: linted, and replayed under a folder that stands for its root.

The replay builds an sdist and a wheel from it, so it is the packaging test too.
"""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import ROOT

pytestmark = pytest.mark.slow


def replay(root):
    """Carry out the instructions, except for apt and the change of user. Return what the last stage sets."""
    text = re.sub(r"^#.*\n", "", (ROOT / "Dockerfile").read_text(), flags=re.MULTILINE).replace("\\\n", " ")
    text = re.sub(r"(?<=[ =])/(?=opt/|source|cache|results)", f"{root}/", text)
    (root / "bin").mkdir()
    (root / "bin/python").symlink_to(Path(sys.executable).resolve())
    for keyword, value in (line.split(maxsplit=1) for line in text.splitlines() if line):
        if keyword == "FROM":
            # The other tests use an optimised build, which takes four times as long.
            variables = os.environ | {"PATH": f"{root}/bin:{os.defpath}", "CXXFLAGS": "-O0"}
            variables["PIP_COMPILE"] = "0"
            variables.pop("PYTHONPATH", None)
            stage = {"WORKDIR": root, "ENV": variables}
        elif keyword in ("ENV", "ARG"):
            variables |= dict(pair.replace("$PATH", variables["PATH"]).split("=", 1) for pair in shlex.split(value))
        elif keyword == "COPY" and value.startswith("--from"):
            # Nothing else of the build stage reaches the image.
            kept = Path(value.split()[-1])
            for folder in {root / "source", *kept.parent.iterdir()} - {kept}:
                shutil.rmtree(folder)
        elif keyword == "COPY":
            *sources, target = value.split()
            assert all(f"!{source}\n" in (ROOT / ".dockerignore").read_text() for source in sources)
            subprocess.run(["cp", "-r", *sources, stage["WORKDIR"] / target], cwd=ROOT, check=True)
        elif keyword == "RUN" and not value.startswith("apt-get"):
            subprocess.run(value, shell=True, check=True, cwd=stage["WORKDIR"], env=variables)
        elif keyword == "WORKDIR":
            stage[keyword] = Path(value)
            stage[keyword].mkdir(exist_ok=True)
        elif keyword != "RUN":
            stage[keyword] = value
    return stage


def test_the_image_builds_and_runs(tmp_path):
    subprocess.run([Path(sys.executable).with_name("hadolint"), ROOT / "Dockerfile"], check=True)
    image = replay(tmp_path)

    def run(*command):
        return subprocess.check_output(command, cwd=image["WORKDIR"], env=image["ENV"], text=True)

    entry = json.loads(image["ENTRYPOINT"])
    point = json.loads(run(*entry, "simulate", "--ebn0", "1", "--frames", "1000", "--out", "run.csv", "--json"))
    assert 15 < point["errors"] < 60
    run(*entry, "plot", "run.csv", "--paper")
    assert (tmp_path / "results/bler.png").read_bytes().startswith(b"\x89PNG")
    cuda = json.loads(run(*entry, "doctor", "--json"))["backends"]["cuda"]
    assert cuda["available"] or "--gpus all" in cuda["detail"]

    # The image holds the kernel's sources and all that compiles them.
    check = "from meter.gpu_resources import *; print(compile_for(Variant(5, False, False), 80).registers)"
    assert int(run("env", f"PYTHONPATH={ROOT / 'bench'}", "python", "-c", check)) > 0
    assert list(tmp_path.glob("opt/gsdec/lib/*/site-packages/gsdec_gpu/py.typed"))
    assert not image["USER"].startswith(("0", "root"))
    assert Path(image["ENV"]["HOME"]).stat().st_mode & 0o002
