import numpy as np
import pandas
import pytest
from scipy.io import loadmat

from gsdec_gpu import Crc, GraphSearchDecoder, ReedMuller
from harness import transmit
from tests.support import gsdec, peak_megabytes

CODE, CRC = ReedMuller(2, 6), Crc("6")
LLRS = transmit(CODE, 30, -1, crc=CRC)[1]
RESULT = GraphSearchDecoder(CODE, crc=CRC).decode(LLRS)
FLAGS = ["--code", "2,6", "--crc", "6"]
LINES = "".join("".join(map(str, word)) + "\n" for word in RESULT.codewords)


@pytest.fixture
def frames(tmp_path):
    np.save(tmp_path / "frames.npy", LLRS.reshape(5, 6, 64))
    return tmp_path / "frames.npy"


def test_files_and_pipes_print_a_line_a_frame(frames):
    assert gsdec("decode", frames, *FLAGS).stdout == LINES
    with frames.open() as file:
        assert gsdec("decode", "-", *FLAGS, stdin=file).stdout == LINES
    opposite = pandas.DataFrame(-LLRS).to_csv()
    assert gsdec("decode", "-", *FLAGS, "--positive-bit", 1, input=opposite).stdout == LINES


def test_bits_need_their_flag():
    assert gsdec("decode", "-", *FLAGS, "--hard", input=LINES).stdout == LINES
    assert "--hard" in gsdec("decode", "-", *FLAGS, input=" ".join(LINES)).stderr
    assert "POSITIVE LLR MEANS BIT 0" in gsdec("decode", "--help").stdout


def read_back(path, names):
    if path.suffix == ".npy":
        return [np.load(path), *(np.load(path.with_suffix(f".{name}.npy")) for name in names[1:])]
    if path.suffix in (".npz", ".mat"):
        return [np.load(path)[name] if path.suffix == ".npz" else loadmat(path)[name].T for name in names]
    if path.suffix == ".txt":
        words, *details = zip(*map(str.split, path.read_text().splitlines()), strict=True)
        return [np.array([list(word) for word in words], int), *np.array(details, float)]
    table = pandas.read_csv(path, sep="," if path.suffix == ".csv" else "\t", converters={"metrics": float})
    return [table.filter(like="bit").to_numpy(), *(table[name].to_numpy() for name in names[1:])]


@pytest.mark.parametrize("suffix", [".npy", ".npz", ".mat", ".csv", ".tsv", ".txt"])
def test_outputs(frames, suffix):
    out = frames.with_name("out" + suffix)
    gsdec("decode", frames, *FLAGS, "--out", out, "--output", "messages", "--details", "metrics,iterations,crc")
    found = read_back(out, ["messages", "metrics", "iterations", "crc"])
    expected = [RESULT.messages, RESULT.metrics, RESULT.iterations, CRC.check(RESULT.messages)]
    for ours, theirs in zip(found, expected, strict=True):
        np.testing.assert_array_equal(ours.reshape(theirs.shape), theirs)
    assert found[0].shape == ((5, 6, CODE.k) if suffix in (".npy", ".npz") else (30, CODE.k))


def test_output_is_whole_or_absent_and_never_the_input(frames, tmp_path):
    original, out = frames.read_bytes(), tmp_path / "words.npy"
    (tmp_path / "link.npy").symlink_to(frames)
    for name in ("frames.npy", "link.npy"):
        assert "is the input" in gsdec("decode", frames, *FLAGS, "--out", tmp_path / name, code=2).stderr
    assert frames.read_bytes() == original

    late_fault = np.ones((40_000, 64), np.float32) * 2
    late_fault[-1, 5] = np.nan
    np.save(frames, late_fault)
    out.write_text("earlier")
    assert "frame 39999, position 5" in gsdec("decode", frames, *FLAGS, "--out", out, code=2).stderr
    assert gsdec("decode", frames, *FLAGS, code=2).stdout == ""
    assert out.read_text() == "earlier" and len(list(tmp_path.iterdir())) == 3


@pytest.mark.slow
@pytest.mark.parametrize("form", ["npy", "npy columns", "raw", "text", "text columns"])
def test_memory_does_not_grow_with_the_file(form, tmp_path):
    """Each file's values would take 260 MB or more to hold."""
    path, out, count = tmp_path / "frames", tmp_path / "words.npy", 1 << 18
    with path.open("wb") as file:
        if form.startswith("npy"):
            header = {"descr": "<f8", "fortran_order": form != "npy", "shape": (count, 128)}
            np.lib.format.write_array_header_1_0(file, header)
        if form.startswith("text"):
            width = 128 if form == "text" else count
            file.write((b"2," * (width - 1) + b"2\n") * (count * 128 // width))
        else:
            file.truncate(file.tell() + count * 128 * 8)
    flags = ["--code", "0,7", "--decoder", "recursive", "--backend", "cpu", *["--dtype", "float64"] * (form == "raw")]
    assert peak_megabytes("decode", path, *flags, "--output", "messages", "--out", out) < 240
    assert np.load(out).shape == (count, 1)
    path.unlink()
