"""What format 3 adds: any code, costs, undetected errors and paired counts."""

import numpy as np
import pandas
import pytest
from scipy.special import ndtr

import exact
import gsdec_gpu
from gsdec_gpu import (
    Awgn,
    Bsc,
    CustomDecoder,
    EnsembleDecoder,
    InputError,
    LinearCode,
    ReedMuller,
    compare,
    plot,
    read_results,
    simulate,
)
from gsdec_gpu import OrderedStatisticsDecoder as Osd
from gsdec_gpu.channels.awgn import EBN0
from gsdec_gpu.channels.setting import source_of
from gsdec_gpu.frames.drawing import as_floats, draw_frames
from published import other_codes
from tests.support import gsdec, gsdec_json

GOLAY = LinearCode.golay()


def test_codes_are_pooled_by_what_they_are_and_never_by_name(tmp_path):
    out, shuffled = tmp_path / "run.csv", LinearCode(generator=GOLAY.generator[:, ::-1], name=str(GOLAY))
    for seed, code in enumerate([GOLAY, LinearCode(generator=GOLAY.generator, name="mine"), shuffled]):
        simulate(Osd(code), Awgn(2), frames=100, seed=seed, out=out)
    points = read_results(out)
    assert [(p.frames, p.n, p.k, p.d, p.r) for p in points] == [(200, 24, 12, 8, None), (100, 24, 12, 8, None)]
    (axes,) = plot(out).axes
    labels = [text.get_text() for text in axes.get_legend().get_texts()]
    assert len({label for label in labels if "OSD" in label}) == 2 and any("union" in label for label in labels)
    assert len(plot(out, panels="code").axes) == 2


def test_a_row_that_is_cut_short_anywhere_is_left_out(tmp_path):
    simulate(Osd(GOLAY, crc="6"), [Awgn(1), Awgn(2)], frames=100, out=(out := tmp_path / "run.csv"))
    whole = out.read_text()
    out.write_text(whole[:-1])
    assert len(read_results(out)) == 2
    for end in range(whole.rindex("\n", 0, -1) + 2, len(whole) - 1):
        out.write_text(whole[:end])
        with pytest.warns(UserWarning, match="left out"):
            assert len(read_results(out)) == 1


@pytest.mark.slow
@pytest.mark.parametrize("name", ["EnsembleDecoder", "GraphSearchDecoder", "PermutationListDecoder"])
def test_costs_and_undetected_errors_are_those_of_decoding_the_same_frames(name, placement, tmp_path):
    where = {} if name == "PermutationListDecoder" else placement
    decoder = getattr(gsdec_gpu, name)(ReedMuller(2, 5), 4, crc="6", **where)
    for errors in (5, 300):
        (point,) = simulate(decoder, Awgn(-1), errors=errors, out=tmp_path / "run.csv")
    source = source_of(decoder.plan, EBN0.at(-1), 0)
    sent, llrs = draw_frames(decoder.plan, source, np.arange(point.frames))
    result = decoder.decode(as_floats(decoder.plan, source, llrs))
    assert point.mean_costs == pytest.approx({name: counts.mean() for name, counts in result.costs.items()}, 1e-12)
    assert point.undetected_errors == (decoder.crc.check(result.messages) & (result.codewords != sent).any(1)).sum() > 0
    assert [(p.mean_costs, p.undetected_errors) for p in read_results(tmp_path / "run.csv")] == [
        (point.mean_costs, point.undetected_errors)
    ]


def test_a_users_costs_are_reported(tmp_path):
    decoder = CustomDecoder(GOLAY, lambda llrs: (llrs < 0, {"queries": np.full(len(llrs), 2**62)}), "slicer")
    assert decoder.decode(np.arange(144.0).reshape(2, 3, 24) - 1).costs["queries"].shape == (2, 3)
    simulate(decoder, Awgn(5), errors=50, out=tmp_path / "run.csv")
    assert gsdec_json("report", tmp_path / "run.csv")[0]["mean_costs"] == {"queries": 2.0**62}
    for costs, cause in [({"Two words": [1]}, "named"), ({"q": 3}, "shape"), ({"q": [0.5]}, "whole number")]:
        with pytest.raises(InputError, match=cause):
            CustomDecoder(GOLAY, lambda llrs, costs=costs: (llrs < 0, costs)).decode(np.arange(24.0) - 1)


def test_a_comparison_resumes_and_leaves_each_decoders_curve(tmp_path):
    decoders, out = [Osd(GOLAY, order) for order in (0, 1, 2)], tmp_path / "pairs.csv"

    def counted(rows):
        return [(row.frames, row.first_errors, row.second_errors, row.only_first, row.only_second) for row in rows]

    simulate(decoders[1], Awgn(2), frames=300, out=out)
    compare(decoders[:2], Awgn(2), discordant=20, out=out)
    resumed = compare(decoders, Awgn(2), discordant=70, out=out)
    assert counted(resumed) == counted(compare(decoders, Awgn(2), discordant=70))
    before = out.read_text()
    assert counted(compare(decoders, Awgn(2), discordant=70, out=out)) == counted(resumed) and out.read_text() == before
    table = pandas.read_csv(out)
    for point in read_results(out):
        decoder = decoders[int(point.settings[-1])]
        assert point.errors == simulate(decoder, Awgn(2), frames=point.frames)[0].errors
        assert table[table.versus.isna() & (table.settings == point.settings)].frames.sum() == point.frames


def test_a_comparison_is_one_table(tmp_path):
    flags = [flag for order in range(3) for flag in ("--decoder", f"osd,order={order}")]
    printed = gsdec("compare", "--code", "golay:24", *flags, "--ebn0", "1,2", "--out", tmp_path / "pairs.csv").stdout
    assert printed.count("errors") == 1 and len([line for line in printed.splitlines() if "  osd" in line]) == 6


@pytest.mark.slow
@pytest.mark.parametrize("case", range(3))
def test_rare_errors_meet_the_union_bound(case):
    decoder, x = list(other_codes.rare_cases())[case]
    (point,) = simulate(decoder, Awgn(x), rare=True)
    assert point.bler == pytest.approx(other_codes.union_bound(decoder.code, x), 0.3) and not point.doubts


@pytest.mark.slow
def test_rare_errors_find_a_lone_light_word_or_raise_a_doubt(monkeypatch):
    # The word of weight 3 causes few errors at the SNR where the runs start, and nearly all of them at 10 dB.
    generator = np.concatenate([LinearCode.bch(63, 30).generator, [np.arange(63) < 3]])
    decoder, truth = Osd(LinearCode(generator=generator), 2), ndtr(-((2 * 3 * 31 / 63 * 10) ** 0.5))
    (point,) = simulate(decoder, Awgn(10), errors=10, rare=True)
    assert point.bler == pytest.approx(truth, 0.5)
    monkeypatch.setattr("gsdec_gpu.codes.light_words._MOST_TRIALS", 1)
    (point,) = simulate(Osd(LinearCode(generator=generator[1:-1]), 2), Awgn(6), errors=3, rare=True)
    assert any("the search has missed" in doubt for doubt in point.doubts)


def test_rare_errors_on_a_repeated_code():
    decoder = EnsembleDecoder(ReedMuller(1, 3).repeated(3))
    awgn, bsc = simulate(decoder, [Awgn(10), Bsc(0.15)], rare=True)
    assert awgn.bler == pytest.approx(exact.ml_bler(ReedMuller(1, 3), 10), 0.3)
    assert bsc.bler == pytest.approx(simulate(decoder, Bsc(0.15), errors=1000)[0].bler, 0.3)
