"""A text table with one reading is read, what is left out is named, and two readings get a question or a warning."""

import io
import warnings

import numpy as np
import pandas
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gsdec_gpu import read_frames
from tests.support import gsdec

RNG = np.random.default_rng(0)
LLRS = RNG.normal(0, 3, (8, 8)).round(2)


def table(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def saved(values, **options):
    np.savetxt(text := io.StringIO(), values, **options)
    return text.getvalue()


# Each dialect's writer, and whether it has an unlabelled row or column that only numbers the others.
DIALECTS = {
    "commas": (table, {}),
    "spaces": (lambda values: table(values, " "), {}),
    "MATLAB's rows": (lambda values: table(values, " ").replace("\n", ";\n"), {}),
    "decimal commas": (lambda values: "Titel;\n" + table(values, ";").replace(".", ","), {}),
    "savetxt": (lambda values: saved(values, header="run 3"), {}),
    "pandas": (lambda values: pandas.DataFrame(values).to_csv(), {}),
    "pandas, tabs": (lambda values: pandas.DataFrame(values).add_prefix("y").to_csv(sep="\t"), {}),
    "pandas, no index": (lambda values: pandas.DataFrame(values).to_csv(index=False), {"header": True}),
    "pandas, no header": (lambda values: pandas.DataFrame(values).to_csv(header=False), {"index": True}),
    "R": (lambda v: pandas.DataFrame(v, range(1, len(v) + 1)).add_prefix("V").to_csv(quoting=2), {}),
    "notes": (lambda values: pandas.DataFrame(values).add_prefix("y").assign(note="a, b").to_csv(index=False), {}),
}
KINDS = {
    "floats": (lambda rng, shape: rng.normal(0, 3, shape).round(3), {}, lambda values: values),
    "integers": (lambda rng, shape: rng.integers(-2000, 2000, shape), {}, lambda values: values),
    "small integers": (lambda rng, shape: rng.integers(-3, 4, shape), {}, lambda values: values),
    "levels": (lambda rng, shape: rng.integers(0, 8, shape), {"soft": "0:7"}, lambda values: 7 - 2 * values),
    "bits": (lambda rng, shape: rng.integers(0, 2, shape), {"hard": True}, lambda values: 1 - 2 * values),
}
SHAPES = {"rows": lambda f: f, "columns": lambda f: f.T, "a row": lambda f: f.reshape(1, -1)}
SHAPES["a column"] = lambda frames: frames.reshape(-1, 1)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "frames"

    def write_and_read(contents, n=8, **options):
        path.write_text(contents)
        return read_frames(path, n, **options)

    return write_and_read


@pytest.mark.slow
@settings(max_examples=1500)
@given(st.data(), st.sampled_from([4, 7, 8, 16]), *(st.sampled_from(list(t)) for t in (DIALECTS, KINDS, SHAPES)))
def test_frames_of_any_count_and_shape_come_back(read, data, n, dialect, kind, shape):
    count = data.draw(st.sampled_from([1, 2, 3, n - 1, n, n + 1, 40]))
    (write, numbering), (draw, options, as_llrs) = DIALECTS[dialect], KINDS[kind]
    frames = draw(np.random.default_rng(data.draw(st.integers(0, 2**32))), (count, n))
    contents = write(SHAPES[shape](frames))
    if (count, shape) == (n, "columns"):
        options = options | {"layout": "columns"}
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            found, said = read(contents, n, **options), ""
        except ValueError as error:
            found, said = None, str(error)
        if found is None or not np.array_equal(found, as_llrs(frames)):
            # A file that is not read rightly must give an error or a warning, and the flags that the message names must
            # put the reading right.
            said += " ".join(str(warning.message) for warning in caught)
            if "decimal comma" in said:
                numbering = numbering | {"layout": "rows" if dialect == "decimal commas" else "columns"}
            assert any(flag in said for flag in ("header", "index", "--layout"))
            assert numbering or kind != "floats"
            settled = numbering or {"header" if "--no-header" in said else "index": False}
            np.testing.assert_array_equal(read(contents, n, **options, **settled), as_llrs(frames))


@pytest.mark.parametrize(
    "contents",
    [
        "10110111\n",
        "1011\n0111\n",
        "1 0 1 1 0 1 1 1",
        "id,message\n1,1011\n2,0111\n",
        '"1011"\n"0111"\n',
        "0,1011\n1,0111\n",
        "10 11\n01 11\n",
        "True,False,True,True\nFalse,True,True,True\n",
        pandas.DataFrame([[1, 0, 1, 1], [0, 1, 1, 1]], dtype=bool).to_csv().upper(),
    ],
)
def test_messages_in_any_form(contents, read):
    assert (read(contents, 4, hard=True) < 0).tolist() == [[1, 0, 1, 1], [0, 1, 1, 1]]


@pytest.mark.parametrize("contents", ["1,0,1,1,0,1", "101\n011\n", "1011\n111\n", "1,0,x,1\n", "1,0,2,1\n", "words"])
def test_encode_speaks_of_messages(contents):
    said = gsdec("encode", "-", "--code", "1,3", input=contents, code=2).stderr
    assert not any(word in said for word in ("LLR", "frame", "n = "))
    assert "k = 4" in said or contents not in ("1,0,1,1,0,1", "101\n011\n")


def test_large_whole_numbers_are_not_bits(read):
    assert read("1000,1000,1000,1000,-1000,-1000,-1000,-1000").tolist() == [[1000] * 4 + [-1000] * 4]
    assert read("1000\n-1000\n" * 4).tolist() == [[1000, -1000] * 4]


def test_a_row_that_counts_may_be_levels(read):
    levels = np.vstack([np.arange(8), RNG.integers(0, 8, (2, 8))])
    with pytest.raises(ValueError, match="--header or --no-header"):
        read(table(levels), soft="0:7")
    np.testing.assert_array_equal(read(table(levels), soft="0:7", header=False), 7 - 2 * levels)
    np.testing.assert_array_equal(read(table(levels), soft="0:7", header=True), 7 - 2 * levels[1:])
    with pytest.warns(UserWarning, match="--no-header"):
        assert len(read(table([range(8), [-1] * 8]))) == 1


def test_an_index_beside_n_rows_may_be_a_frame(read):
    contents = pandas.DataFrame(LLRS, range(2, 26, 3)).to_csv(header=False)
    with pytest.raises(ValueError, match="could be an index or values"):
        read(contents)
    for options in ({"index": True}, {"layout": "rows"}):
        np.testing.assert_array_equal(read(contents, **options), LLRS)
    for options in ({"index": False}, {"layout": "columns"}):
        np.testing.assert_array_equal(read(contents, **options)[1:], LLRS.T)


def test_a_summary_is_no_frame(read):
    frames = pandas.DataFrame(LLRS[:2])
    with pytest.warns(UserWarning, match="line 4, whose label 'mean'"):
        np.testing.assert_array_equal(read(pandas.concat([frames, frames.agg(["mean"])]).to_csv()), LLRS[:2])
    with pytest.raises(ValueError, match="line 4, column 1 is not a number: 'Mittel'"):
        read(pandas.concat([frames, frames.agg(["mean"]).set_axis(["Mittel"])]).to_csv())


@pytest.mark.slow
@pytest.mark.parametrize("prefix", ["", "llr"])
@pytest.mark.parametrize("unit", ["-", "nat", "[-]"])
def test_all_that_is_left_out_is_named(prefix, unit):
    header, *rows = pandas.DataFrame(LLRS[:5]).add_prefix(prefix).assign(snr=2.5).to_csv().splitlines()
    contents = "\n".join(["My run", header, ",".join([unit] * 10), *rows])
    done = gsdec("decode", "-", "--code", "1,3", input=contents)
    assert done.stdout == gsdec("decode", "-", "--code", "1,3", input=table(LLRS[:5])).stdout
    assert all(part in done.stderr for part in ("line 1 ('My run')", "line 2 (", "line 3 (", "column 1 (", "'snr'"))
