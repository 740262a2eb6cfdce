"""The package beside the tools that its users already have."""

import json
import subprocess
import sys

import pytest
import torch
from scipy import stats

from gsdec_gpu import Awgn, GraphSearchDecoder, ReedMuller, simulate
from gsdec_gpu.nn import LogitDecoder
from harness import transmit
from tests.support import gsdec


def test_inside_sionna():
    from sionna.phy import channel, config, mapping, utils
    from sionna.phy.fec.polar import PolarEncoder
    from sionna.phy.fec.polar.utils import generate_rm_code

    config.seed = 0
    frozen, _, n, k, _ = generate_rm_code(3, 7)
    decoder = GraphSearchDecoder(ReedMuller(3, 7))
    encode, decode, source = PolarEncoder(frozen, n), LogitDecoder(decoder), mapping.BinarySource()
    modulate, demodulate, add_noise = mapping.Mapper("qam", 2), mapping.Demapper("app", "qam", 2), channel.AWGN()

    def link(batch_size, ebno_db):
        bits, noise = source([batch_size, k]), utils.ebnodb2no(ebno_db, 2, k / n)
        return bits, decode(demodulate(add_noise(modulate(encode(bits)), noise), noise))

    ber, bler = utils.sim_ber(link, torch.tensor([1.0, 2.0]), 5000, 4, verbose=False)
    for point, their_ber, their_bler in zip(
        simulate(decoder, [Awgn(1), Awgn(2)], frames=20_000), ber, bler, strict=True
    ):
        errors = round(float(their_bler) * 20_000)
        assert stats.binomtest(errors, errors + point.errors).pvalue > 1e-3
        assert float(their_ber) * k / float(their_bler) == pytest.approx(point.bit_errors / point.errors, rel=0.15)


@pytest.mark.parametrize("dtype", [torch.float16, torch.bfloat16, torch.float32, torch.float64])
def test_the_module_keeps_shape_and_type(dtype):
    code = ReedMuller(2, 5)
    words, llrs = transmit(code, 6, 9)
    bits = LogitDecoder(code)(torch.tensor(-llrs, dtype=dtype, requires_grad=True).reshape(2, 3, 32))
    assert bits.dtype == dtype and bits.tolist() == code.message(words).reshape(2, 3, 16).tolist()


def python(script):
    return subprocess.run([sys.executable, "-P", "-c", script], capture_output=True, text=True)


@pytest.mark.parametrize(
    "work", ["import gsdec_gpu", "from gsdec_gpu.cli.main import main; sys.argv[1:] = ['-h']; main()"]
)
def test_starting_loads_nothing_heavy(work):
    done = python(f"import atexit, sys; atexit.register(lambda: print(*sys.modules)); {work}")
    loaded = set(done.stdout.split())
    assert "gsdec_gpu" in loaded and not loaded & {"torch", "cupy", "matplotlib", "scipy", "distributed", "h5py"}


@pytest.mark.parametrize(
    ("module", "extra", "flags"),
    [
        ("torch", "torch", "simulate --backend torch"),
        ("cupy", "cuda12", "simulate --backend cuda"),
        ("distributed", "dask", "simulate --cluster tcp://127.0.0.1:0"),
        ("h5py", "mat", "decode {} --code 2,4"),
    ],
)
def test_a_missing_extra_is_named(module, extra, flags, tmp_path):
    (tmp_path / "frames.mat").write_bytes(bytes(512) + b"\x89HDF\r\n\x1a\n")
    arguments = flags.format(tmp_path / "frames.mat").split()
    done = python(
        f"import sys; sys.modules[{module!r}] = None; sys.argv[1:] = {arguments}\n"
        "from gsdec_gpu.cli.main import main; main()"
    )
    assert done.returncode == 2 and f'pip install ".[{extra}]"' in done.stderr and "Traceback" not in done.stderr


@pytest.mark.slow
def test_doctor_without_a_gpu(monkeypatch):
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "")
    findings = json.loads(gsdec("doctor", "--json").stdout)
    assert [name for name, found in findings["backends"].items() if not found["available"]] == ["cuda"]
    assert findings["auto"] == "cpu" and "driver" in findings["backends"]["cuda"]["detail"]
    assert "no GPU" in gsdec("simulate", "--backend", "cuda", code=2).stderr
