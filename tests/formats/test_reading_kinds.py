"""Files with more than frames in them, printed arrays, other soft values and other types, each by its kind."""

import contextlib
import io
import json
import logging
import warnings

import h5py
import numpy as np
import pandas
import pytest
import torch
from scipy.io import savemat

from gsdec_gpu import EnsembleDecoder, PermutationListDecoder, ReedMuller, read_frames
from harness import transmit
from tests.formats.test_reading import save_v73, table
from tests.support import gsdec

CODE = ReedMuller(1, 3)
LLRS = transmit(CODE, 5, 4)[1].astype(np.float64).round(2)
FRAME = pandas.DataFrame(LLRS)
NOTES = ["it's fine", 'a long, "quoted" note; 3 more words | and some others than that too', "", "#2 at 50%", "ok"]


@pytest.fixture
def read(tmp_path):
    def write_and_read(contents, code=CODE, name="frames", **options):
        path = tmp_path / name
        if callable(contents):
            with path.open("w+b") as file:
                contents(file)
        else:
            path.write_bytes(contents.encode() if isinstance(contents, str) else contents)
        return read_frames(path, code, **options)

    return write_and_read


def hdf5(**arrays):
    def write(file):
        with h5py.File(file, "w") as contents:
            contents.update({name.replace("_", "/"): array for name, array in arrays.items()})

    return write


def octave(name, values):
    return (
        f"# name: {name}\n# type: matrix\n# rows: {len(values)}\n# columns: {len(values[0])}\n{table(' ', values)}\n\n"
    )


SCALAR = "# name: snr\n# type: scalar\n2.5\n\n\n"
STRING = "# name: note\n# type: string\n# elements: 1\n# length: 8\n1 2 3 4 \n\n\n"
STRUCT = "# name: run\n# type: scalar struct\n# ndims: 2\n 1 1\n# length: 2\n"
EXTRAS = {"snr": 2.5, "axis": np.arange(5.0), "note": "8 chars."}
CONTAINERS = {
    "npz": lambda file: np.savez(file, llr=LLRS, sent=LLRS < 0, settings=np.array({}), **EXTRAS),
    "mat": lambda file: savemat(file, {"llr": LLRS.T, "cell": np.array([1, "a"], object), **EXTRAS}),
    "mat, compressed": lambda file: savemat(file, {"llr": LLRS.T, **EXTRAS}, do_compression=True),
    "mat 4": lambda file: savemat(file, {"llr": LLRS.T, **EXTRAS}, format="4"),
    "struct": lambda file: savemat(file, {"run": {"rx": {"llr": LLRS.T}, **EXTRAS}, "seed": 3}),
    "HDF5": hdf5(run1_llr=LLRS, run1_snr=2.5, note="text"),
    "HDF5, nested": hdf5(llr=LLRS[:, None], snr=2.5),
    "HDF5, flat": hdf5(llr=LLRS.ravel(), snr=2.5),
    "Octave": "# Created by Octave 9\n" + SCALAR + STRING + octave("llr", LLRS.T),
    "Octave struct": STRUCT + SCALAR + octave("llr", LLRS) + STRING,
    "Octave, n-d": SCALAR + "# name: llr\n# type: matrix\n# ndims: 3\n 8 1 5\n" + table("\n", LLRS),
    "JSON": json.dumps({"snr": 2.5, "data": {"llr": LLRS.tolist()}, "note": "x"}, indent=1),
    "JSON records": "\n".join(json.dumps({"id": i, "llr": row}) for i, row in enumerate(LLRS.tolist())),
    "assignments": f"snr = [1, 2];\nllr = {LLRS.tolist()};",
}


@pytest.mark.parametrize("name", CONTAINERS)
def test_the_one_variable_that_can_hold_frames_is_taken_and_named(name, read, caplog):
    caplog.set_level(logging.INFO)
    np.testing.assert_array_equal(read(CONTAINERS[name]), LLRS)
    assert "llr, the only variable" in caplog.text
    np.testing.assert_array_equal(read(CONTAINERS[name], variable="llr"), LLRS)
    with pytest.raises(ValueError, match=r"none of its variables holds frames of n = 64 values.*llr \("):
        read(CONTAINERS[name], 64)


@pytest.mark.parametrize(
    ("contents", "variable"),
    [
        (lambda file: np.savez(file, a=-LLRS, b=LLRS), "b"),
        (lambda file: savemat(file, {"s": {"a": LLRS * 1j, "b": LLRS}}), "s.b"),
        (hdf5(run1_llr=-LLRS, run2_llr=LLRS), "/run2/llr"),
        (STRUCT + octave("a", -LLRS) + octave("b", LLRS), "run.b"),
    ],
)
def test_several_that_can_are_asked_about(contents, variable, read):
    with pytest.raises(ValueError, match=r"several variables.*--variable"):
        read(contents)
    np.testing.assert_array_equal(read(contents, variable=variable), LLRS)


def test_squares_follow_their_writer(read, tmp_path):
    square = transmit(CODE, 8, 0)[1]
    np.testing.assert_array_equal(read(hdf5(y=square)), square)
    save_v73(tmp_path / "y.mat", y=square)
    literal = "[" + table(" ", square).strip().replace("\n", ";") + "]"
    for contents in (octave("y", square), literal, (tmp_path / "y.mat").read_bytes()):
        with pytest.raises(ValueError, match="--layout"):
            read(contents)
        np.testing.assert_allclose(read(contents, layout="columns"), square.T, rtol=1e-6)


def twice(frame):
    return pandas.read_csv(io.StringIO(frame.to_csv())).to_csv()


FORMS = {
    "notes": FRAME.assign(notes=NOTES).to_csv(),
    "notes of two lines": FRAME.assign(notes="one\nand two").to_csv(),
    "all quoted": pandas.DataFrame({"llr": LLRS.ravel()}).to_csv(quoting=1),
    "notes first": FRAME.add_prefix("y").set_axis([note.strip("#") for note in NOTES]).rename_axis("notes").to_csv(),
    "notes, no header": FRAME.assign(notes=NOTES[::-1]).to_csv(header=False, index=False),
    "notes, German": FRAME.add_prefix("LLR ").assign(notes=NOTES).to_csv(sep=";", decimal=","),
    "labels, no header": FRAME.set_axis([f"frame {i}" for i in range(5)]).to_csv(header=False),
    "other columns": FRAME.add_prefix("llr_").assign(snr=2.5, seed=7).to_csv(index=False),
    "index twice": twice(FRAME),
    "index twice, named": twice(FRAME.add_prefix("y")),
    "index twice, columns": twice(FRAME.T.add_prefix("frame")),
    "index, columns, no header": FRAME.T.to_csv(header=False),
    "one column and notes": pandas.DataFrame({"llr": LLRS.ravel(), "notes": NOTES * 8}).to_csv(index=False),
    "letters": FRAME.set_axis(list("ABCDEFGH"), axis=1).to_csv(index=False),
    "pandas print": FRAME.to_string(),
    "JSON": json.dumps(LLRS.tolist()),
    "JSON, indented": json.dumps(LLRS.tolist(), indent=2),
    "JSON lines": "\n".join(map(json.dumps, LLRS.tolist())),
    "print": "Received LLRs:\n" + str(LLRS),
    "print, wrapped": np.array2string(LLRS, max_line_width=30),
    "print, flat": str(LLRS.ravel()),
    "print, row by row": "\n".join(map(str, LLRS)),
    "repr": "Out[3]: " + repr(LLRS[None].astype(np.float32)),
    "list of scalars": repr([list(row) for row in LLRS]),
    "torch": repr(torch.tensor(LLRS, requires_grad=True) * 1),
    "MATLAB": "% mine\nllr = [" + table(" ", LLRS).strip().replace("\n", "; ") + "];",
    "MATLAB, by lines": "llr = [\n" + table(", ", LLRS.T).replace("\n", "; % row\n") + "]';",
    "MATLAB, continued": "llr = [" + table(" ", LLRS).replace("\n", " ...\n") + "];",
}


@pytest.mark.parametrize("name", FORMS)
def test_tables_and_printed_arrays(name, read):
    np.testing.assert_array_equal(read(FORMS[name]), LLRS)
    np.testing.assert_array_equal(read(FORMS[name].replace("\n", "\r\n").encode("utf-16")), LLRS)


@pytest.mark.parametrize("rows", [8, 40])
@pytest.mark.parametrize("header", ["time,llr", "Q;llr", "t\tsent\tllr", "# time llr", "i,re0,im0,llr"])
def test_different_quantities_are_not_frames(header, rows, read):
    separator = next(mark for mark in ",;\t " if mark in header)
    others = [np.arange(rows) / 7] * header.removeprefix("# ").count(separator)
    contents = header + "\n" + table(separator, np.transpose([*others, LLRS.ravel()[:rows]]))
    with pytest.raises(ValueError, match=r"different quantities.*llr with --variable"):
        read(contents)
    np.testing.assert_array_equal(read(contents, variable="llr"), LLRS[: rows // 8])


def npy_claiming(shape):
    def write(file):
        np.lib.format.write_array_header_1_0(file, {"descr": "<f8", "fortran_order": False, "shape": shape})
        file.write(LLRS.tobytes())

    return write


def hdf5_claiming(file):
    with h5py.File(file, "w") as contents:
        contents.create_dataset("y", (10**12, 8), "f4", chunks=(5, 8))[:5] = LLRS


@pytest.mark.parametrize(
    ("contents", "cause"),
    [
        (str(np.ones((500, 8))), "cut short by ..."),
        (repr(np.ones(4096)), "cut short by ..."),
        (repr(torch.ones(8, 512)), "cut short by ..."),
        (repr(pandas.DataFrame(np.ones((500, 8)))), "cut short by ..."),
        (str(LLRS)[:-20], "bracket is still open"),
        ("[[1, 2], [3]]", "a row of 1 values, but the first has 2"),
        ("[1, 2, null, 4]", "not a number: 'null'"),
        (str(LLRS) + "\n" + table(" ", LLRS), "belong to no array"),
        (FORMS["notes"].replace("\n2,", "\n2,0.5,"), "line 4 has more than the 10 cells"),
        (FORMS["notes"].replace("\n4,", "\n4,0.5,"), "line 6 has more than the 10 cells"),
        (FORMS["notes"].replace("fine\n", "fine"), "line 2 has more than"),
        (FORMS["other columns"].replace("7\n-", "7", 2), "line"),
        (FORMS["other columns"].replace(",-2.81", ""), "line 4 has 9 cells"),
        (FORMS["notes"].replace("\n0,", "\n0,0.5,"), "line 2 has more than"),
        ("01101001\n11110000\n" * 4, "--hard"),
        ("11111111 3.5\n" * 8, "--hard"),
        ("1" * 200_000 + "x\n", "not a number"),
        (b"Octave-1-L\0\1\0\0", "save -v7"),
        (b"PAR1\0", "Parquet"),
        (npy_claiming((-5, 8)), r"claims the shape \(-5, 8\)"),
        (npy_claiming((10**15, 8)), "cut short"),
        (hdf5_claiming, "not all of it is in the file"),
        (octave("y", LLRS).replace("rows: 5", "rows: 999999999999"), "claims the shape"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_refusals_name_the_cause(contents, cause, read):
    with pytest.raises(ValueError, match=cause):
        read(contents)


def test_probabilities_and_levels(read):
    ones, levels = 1 / (1 + np.exp(LLRS)), np.clip(np.rint(3.5 - LLRS), 0, 7)
    for values in (ones, levels):
        with pytest.warns(UserWarning, match="no value is negative.*--soft"):
            read(table(values=values), positive_bit=1)
        with pytest.warns(UserWarning, match="No value is negative"):
            EnsembleDecoder(CODE).decode(values)
    np.testing.assert_allclose(read(table(values=ones), soft="probability"), LLRS, atol=1e-9)
    np.testing.assert_array_equal(read(levels.astype(np.uint8).tobytes(), dtype="uint8", soft="0:7"), 7 - 2 * levels)
    np.testing.assert_array_equal(read(table(values=levels), soft=(7, 0)), 2 * levels - 7)
    assert read("0 1 .5 .5 .5 .5 .5 .5", soft="probability")[0, :3].tolist() == [np.inf, -np.inf, 0]
    with pytest.raises(ValueError, match="takes values from 0 to 1"):
        read(table(values=levels), soft="probability")


def capture(name, seed, sigma=0.7, count=4096):
    rng = np.random.default_rng(seed)
    values = rng.choice([-1, 1], count) + sigma * (rng.standard_normal(count) + 1j * rng.standard_normal(count))
    dtype = np.dtype(name)
    return (values if dtype.kind == "c" else values.real * (20 if dtype.kind == "i" else 1)).astype(dtype)


TYPES = ["float32", "float64", ">f4", ">f8", "complex64", "complex128", "int16", ">i2", "int8"]
MISTAKES = [(real, "float32") for real in TYPES[1:7]] + [("float32", named) for named in TYPES[1:3] + TYPES[6::2]]


@pytest.mark.parametrize(("real", "named"), [*MISTAKES, (">i2", "int16"), ("int16", "int8"), (">f8", "float64")])
def test_a_headerless_file_of_another_type(real, named, read):
    values = capture(real, 0)
    with pytest.warns(UserWarning, match=f"looks like.*--dtype '{real}'"), contextlib.suppress(ValueError):
        read(values.tobytes(), dtype=named)
    np.testing.assert_array_equal(read(values.tobytes(), dtype=real).ravel(), values.real)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", TYPES)
def test_no_warning_on_an_honest_headerless_file(name, read):
    for seed in range(60):
        values = capture(name, seed, [0, 0.1, 0.7, 1.4][seed % 4], [24, 64, 4096][seed % 3])
        if values.dtype.kind == "f":
            values[:: 7 + seed] = [0, np.inf, 1e30, 1][seed // 4 % 4]
            values *= [1, 1e-9, 1e4, 1, 1][seed % 5]
        read(values.tobytes(), dtype=name)


def test_subnormal_llrs_decode_as_their_multiples_do():
    decoder, llrs = EnsembleDecoder(ReedMuller(2, 5)), np.rint(transmit(ReedMuller(2, 5), 40, 1)[1] * 4096.0)
    llrs[0, 0] = np.inf
    for unit in (np.float64(5e-324), np.float32(1.4e-45)):
        tiny, usual = decoder.decode(llrs.astype(unit.dtype) * unit), decoder.decode(llrs)
        np.testing.assert_array_equal(tiny.codewords, usual.codewords)
        np.testing.assert_array_equal(tiny.metrics, usual.metrics * float(unit))
    with pytest.warns(UserWarning, match="true scale"):
        PermutationListDecoder(decoder.code).decode(llrs[1:] * 1e-40)


def test_known_bits_that_contradict_the_code():
    llrs = np.array([LLRS[0], [-np.inf, *[np.inf] * 7], [np.inf] * 8])
    with pytest.warns(UserWarning, match=r"In 1 frame.*contradict"):
        assert EnsembleDecoder(CODE).decode(llrs).metrics[1:].tolist() == [-np.inf, np.inf]
    done = gsdec("decode", "-", "--code", "1,3", "--details", "metrics", input=table(values=llrs))
    assert "from frame 1 " in done.stderr and done.stdout.splitlines()[1] == "00000000 -inf"


def mutated(data, rng):
    data, place = bytearray(data), rng.integers(len(data))
    match rng.integers(4):
        case 0:
            del data[place:]
        case 1:
            del data[place : place + rng.integers(1, 9)]
        case 2:
            data[place] = rng.integers(256)
        case 3:
            data[place:place] = rng.choice([b",", b'"', b"\n", b"[", b"]", b";", b"#", b" ", b"-", b"e", b"9" * 12])
    return bytes(data)


@pytest.mark.slow
@pytest.mark.parametrize("name", [*CONTAINERS, *(f"form {name}" for name in FORMS)])
def test_damage_gives_frames_or_an_error_that_names_the_file(name, read, tmp_path, rounds=100):
    read(CONTAINERS.get(name) or FORMS[name[5:]])
    whole, rng = (tmp_path / "frames").read_bytes(), np.random.default_rng(0)
    for _ in range(rounds):
        try:
            with warnings.catch_warnings(action="ignore"):
                frames = read(mutated(whole, rng))
            assert frames.shape[1:] == (8,) and not np.isnan(frames).any()
        except ValueError as error:
            assert str(error).startswith(str(tmp_path / "frames"))
