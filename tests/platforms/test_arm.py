"""The NEON kernels, cross-compiled with GCC and run under QEMU. None of this is an ARM processor."""

import json

import pytest

from gsdec_gpu.backends.job.building import all_parts
from tests.platforms.foreign import arm_python
from tests.platforms.same_bits import assert_same_bits
from tests.support import counts, gsdec_json


@pytest.mark.slow
def test_neon_gives_the_references_bits_and_the_same_counts(tmp_path):
    arm = arm_python(tmp_path, all_parts(["neon"]))
    found = json.loads(arm.run("-m", "gsdec_gpu", "doctor", "--json").stdout)
    assert found["system"] == "Linux aarch64" and found["backends"]["cpu"]["detail"].startswith("neon")
    assert_same_bits(arm, "neon")
    flags = ["simulate", "--decoder", "ensemble", "--ebn0", "1:2:0.5", "--frames", 2000]
    lines = arm.run("-m", "gsdec_gpu", *flags, "--json").stdout.splitlines()
    assert counts(map(json.loads, lines)) == counts(gsdec_json(*flags))
