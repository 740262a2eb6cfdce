"""Code files in the forms that people have, and damaged ones."""

import io
import re

import h5py
import numpy as np
import pandas
import pytest
import scipy.io
import scipy.sparse

from gsdec_gpu import InputError, LinearCode, read_code
from tests.support import gsdec

CODE = LinearCode.bch(63, 45)
G, H = CODE.generator, np.concatenate([CODE.parity_check, CODE.parity_check[:1] ^ CODE.parity_check[1:2]])


def rows(matrix, separator=" ", form="{}", end="\n"):
    return "".join(form.format(separator.join(map(str, row))) + end for row in matrix)


def alist(matrix, pad=False, without=()):
    lists = [[np.flatnonzero(line) + 1 for line in side] for side in (matrix.T, matrix)]
    degrees = [list(map(len, side)) for side in lists]
    padded = [[np.pad(one, (0, pad * (max(map(len, side)) - len(one)))) for one in side] for side in lists]
    sections = [[matrix.shape[::-1]], [map(max, degrees)], degrees, *padded]
    return "".join(f"# part {i}\n{rows(part)}" for i, part in enumerate(sections) if i not in without)


def saved(save, *arguments, **options):
    save(file := io.BytesIO(), *arguments, **options)
    return file.getvalue()


def sparse_v73(file):
    matrix = scipy.sparse.csc_array(H)
    with h5py.File(file, "w") as root:
        group = root.create_group("H")
        group.attrs["MATLAB_sparse"] = len(H)
        group["ir"], group["jc"], group["data"] = matrix.indices, matrix.indptr, matrix.data


NAMED = {
    "alist": alist(H),
    "padded alist": alist(H, pad=True),
    "alist without rows": alist(H, without=[4]),
    "alist without degrees": alist(H, without=[2]),
    "alist without largest degrees": alist(H, without=[1]),
    "alist the other way round": alist(CODE.parity_check.T),
    "matlab source": f"n = 63;\nH = [{rows(H, end=';' + chr(10))}];",
    "both in text": f"G =\n{rows(G, '')}\nH =\n{rows(H, '')}",
    "magma": f"[63, 45, 7] Linear Code over GF(2)\nGenerator matrix:\n{rows(G, form='[{}]')}",
    "gap": "H := " + str(H.tolist()).replace("1", "Z(2)^0").replace("0,", "0*Z(2),").replace("^0*Z(2)", "^0") + ";",
    "comment": f"# parity-check matrix\n{rows(H)}",
    "mat": saved(scipy.io.savemat, {"G": G * 1.0, "H": H, "n": 63, "k": 45}, do_compression=True),
    "sparse mat": saved(scipy.io.savemat, {"code": {"H": scipy.sparse.csc_array(H * 1.0)}}),
    "logical sparse mat": saved(scipy.io.savemat, {"H": scipy.sparse.csc_array(H > 0)}),
    "mat 4": saved(scipy.io.savemat, {"H": scipy.sparse.csc_array(H * 1.0)}, format="4"),
    "mat 7.3": saved(sparse_v73),
    "npz": saved(np.savez, pcm=H, other=np.eye(3)),
    "octave": f"# name: H\n# type: matrix\n# rows: 19\n# columns: 63\n{rows(H)}",
    "sparse octave": "# name: H\n# type: sparse matrix\n# rows: 19\n# columns: 63\n"
    + rows(np.argwhere(H) + 1, form="{} 1"),
}
with np.printoptions(threshold=10**6):
    UNNAMED = {
        "spaces": rows(H),
        "bits": rows(H, ""),
        "sizes first": f"19 63\n{rows(H)}",
        "savetxt": saved(np.savetxt, H),
        "pandas": pandas.DataFrame(H).to_csv(),
        "decimal commas": pandas.DataFrame(H * 1.0).to_csv(sep=";", decimal=",", header=False, index=False),
        "booleans": rows(H > 0, ","),
        "printed by numpy": repr(H),
        "json": str(H.tolist()),
        "matlab on one line": f"[{rows(H, end='; ')}]",
        "dots": rows(H).replace("0", "."),
        "utf-16": rows(H, "\t", end="\r\n").encode("utf-16"),
        "npy": saved(np.save, np.asfortranarray(H > 0)),
        "scipy npz": saved(scipy.sparse.save_npz, scipy.sparse.csr_array(H)),
        "matrix market": saved(scipy.io.mmwrite, scipy.sparse.coo_array(H * 1.0)),
        "pattern": saved(scipy.io.mmwrite, scipy.sparse.coo_array(H), field="pattern"),
        "dense matrix market": saved(scipy.io.mmwrite, H.astype(int)),
    }


def file_of(contents, folder):
    (path := folder / "code.dat").write_bytes(contents.encode() if isinstance(contents, str) else contents)
    return path


@pytest.mark.parametrize("name", NAMED | UNNAMED)
def test_each_form_gives_the_code_and_the_kind_is_never_guessed(name, tmp_path):
    path = file_of((NAMED | UNNAMED)[name], tmp_path)
    if name in UNNAMED:
        with pytest.raises(InputError, match=r"--matrix generator for a code with k = 18, or .* k = 45"):
            read_code(path)
    assert read_code(path, "parity-check" if name in UNNAMED else None) == CODE


def test_an_alist_may_hold_the_generator(tmp_path):
    assert read_code(file_of(alist(G), tmp_path), "generator") == CODE


@pytest.mark.parametrize(
    ("contents", "cause"),
    [
        ("H = [1 0 1\n1 1]", "line 2 has 2 entries"),
        ("H:\n1 0 1 1\n1 2 0 0", "line 3 holds '2'"),
        ("H:\n1 0 1 1\nsee above\n1 1 0 0", "line 3 is not a row"),
        ("H = " + str(np.eye(200, dtype=int)), "line 1 shows only a part"),
        ("64800 32400\n3 6\n3 3 3", "line 1: the matrix has 64800 columns"),
        ("3 2\n2 2\n1 2 1\n2 2\n1\n1 2\n9\n1 2\n2 3", "line 7: the index 9"),
        ("3 2\n2 2\n1 2 1\n2 2\n1\n1 2\n2\n1 2\n1 3", "line 9: the list of row 2 disagrees"),
        (alist(H)[:-30], r"line \d+: .*cut short"),
        ("%%MatrixMarket matrix coordinate integer general\n2 3 2\n1 1 1\n1 1 1", "line 4 repeats"),
        ("%%MatrixMarket matrix coordinate integer general\n2 999999999 1\n1 1 1", "line 2: the matrix has"),
        (saved(scipy.io.savemat, {"G": G, "H": H[:, ::-1]}), "different codes.*give --matrix"),
        (saved(np.savez, a=G, b=H), "several matrices"),
        (saved(np.savez, H=H.T), "may be transposed"),
        (saved(np.savez, H=2.5 * H), "holds 2.5"),
        ("", "no matrix"),
        ("H:\n#VALUE!,0,1,1\n1,1,0,0", "line 2 holds '#VALUE!'"),
        ("H:\n1,,1,1\n1,,0,0", "line 2 has an empty cell"),
    ],
    ids=range(17),
)
def test_a_fault_is_named(contents, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        read_code(file_of(contents, tmp_path))


@pytest.mark.parametrize("name", NAMED | UNNAMED)
def test_a_damaged_file_is_read_or_refused(name, tmp_path):
    whole, rng = file_of((NAMED | UNNAMED)[name], tmp_path).read_bytes(), np.random.default_rng(len(name))
    is_text = isinstance((NAMED | UNNAMED)[name], str) or b"\0" not in whole
    pieces = [b"", b"\n", b"0", b"1", b"7", b"-1", b" ", b"[", b"]", b";", b"=", b"#", b"99999999", b"\xff", b"x"]
    for _ in range(25):
        at, piece = int(len(whole) * rng.random() ** 3), pieces[rng.integers(len(pieces))]
        damaged = whole[:at] + piece + whole[at + rng.choice([len(piece), 0, 9, len(whole)]) :]
        try:
            assert read_code(file_of(damaged, tmp_path), "parity-check").k
        except InputError as error:
            # Our own parsers name their cause, and never pass on an exception of Python's.
            assert not (is_text and "octave" not in name and re.search(r"cut short \(", str(error))), damaged


def test_the_commands_take_a_file_and_print_its_size(tmp_path):
    path, messages = file_of(rows(H), tmp_path), rows(np.eye(45, dtype=int)[:2], "")
    assert "--matrix" in gsdec("encode", "-", "--code", path, input=messages, code=2).stderr
    flags = ["-", "--code", path, "--matrix", "parity-check", "--repeat", 2, "--puncture", 0]
    encoded = gsdec("encode", *flags, input=messages)
    assert "n = 63, k = 45" in encoded.stderr and encoded.stdout == rows(np.tile(G[:2, 1:], 2), "")
    decoded = gsdec("decode", *flags, "--decoder", "osd", "--hard", "--output", "messages", input=encoded.stdout)
    assert decoded.stdout == messages
