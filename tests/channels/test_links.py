"""QAM, block fading and quantisers, against closed forms, Sionna and plain NumPy."""

import itertools
import math

import numpy as np
import pytest
from scipy import special, stats

from exact_channels import diversity_bler, quantised_repetition_bler, uncoded_qam_bler
from gsdec_gpu import (
    Awgn,
    Crc,
    CustomDecoder,
    EnsembleDecoder,
    InputError,
    InputTypeError,
    LinearCode,
    Qam,
    Rayleigh,
    RecursiveDecoder,
    ReedMuller,
    compare,
    plot,
    read_results,
    simulate,
)
from gsdec_gpu.backends.cpu.drawing import draw_on_cpu, link_llrs
from gsdec_gpu.backends.protocol import Cancellation
from gsdec_gpu.channels.axes import axis_of
from gsdec_gpu.channels.setting import setting_of, source_of
from gsdec_gpu.channels.transmission import interleaver
from gsdec_gpu.frames.drawing import draw_frames
from gsdec_gpu.frames.normals import normals_of
from tests.support import LINKED_CHANNELS, counts, gsdec, gsdec_json

ORDERS = [4, 16, 64, 256]


def source_and_plan(code, channel, **options):
    plan = RecursiveDecoder(code, **options).plan
    return source_of(plan, setting_of(channel), 7), plan


def assert_agrees(errors, trials, probability):
    assert errors > 100 and stats.binomtest(errors, trials, probability).pvalue > 1e-4


def constellation(order):
    """Return the bits and the points, by the formulas of 3GPP TS 38.211, section 5.1."""
    bits = np.array(list(itertools.product((0, 1), repeat=order.bit_length() - 1)))
    axis = {
        4: lambda s: s[0] / 2**0.5,
        16: lambda s: s[0] * (2 - s[1]) / 10**0.5,
        64: lambda s: s[0] * (4 - s[1] * (2 - s[2])) / 42**0.5,
        256: lambda s: s[0] * (8 - s[1] * (4 - s[2] * (2 - s[3]))) / 170**0.5,
    }[order]
    signs = 1 - 2 * bits.T
    return bits, axis(signs[0::2]) + 1j * axis(signs[1::2])


def qam_frames(order, esn0_db, fading):
    """Return our LLRs of 96-bit frames, with the gains and the received symbols that they stand for."""
    source, plan = source_and_plan(
        ReedMuller(2, 5).repeated(3), Qam(order, esn0_db=esn0_db, fading=fading, interleave=False)
    )
    random, (labels, points) = np.random.default_rng(order), constellation(order)
    words = random.integers(2, size=(50, 96), dtype=np.uint8)
    normals = random.standard_normal((50, source.link.normal_count), np.float32)
    sent = points[words.reshape(50, -1, labels.shape[1]) @ 2 ** np.arange(labels.shape[1])[::-1]]
    noise, real, imaginary = np.split(normals.astype(float), [2 * sent.shape[1], 3 * sent.shape[1]], 1)
    gains = np.hypot(real, imaginary) / 2**0.5 if fading else np.ones(sent.shape)
    noise = noise[:, 0::2] * np.sign(sent.real) + 1j * noise[:, 1::2] * np.sign(sent.imag)
    return (
        link_llrs(plan, source.link, words, normals),
        gains,
        gains * sent + noise * (10 ** (-esn0_db / 10) / 2) ** 0.5,
    )


@pytest.mark.parametrize(
    ("order", "esn0_db", "fading"), list(itertools.product(ORDERS, [-10, 8, 30], [None, "rayleigh"]))
)
def test_qam_llrs_are_those_of_the_whole_constellation(order, esn0_db, fading):
    (ours, gains, received), (labels, points) = qam_frames(order, esn0_db, fading), constellation(order)
    logs = -(abs(received[..., None] - gains[..., None] * points) ** 2) * 10 ** (esn0_db / 10)
    exact = [
        special.logsumexp(logs[..., bit == 0], -1) - special.logsumexp(logs[..., bit == 1], -1) for bit in labels.T
    ]
    np.testing.assert_allclose(ours, np.stack(exact, -1).reshape(ours.shape), rtol=1e-5, atol=5e-5)


@pytest.mark.parametrize("order", ORDERS)
def test_qam_llrs_are_those_of_sionnas_demapper(order):
    import torch
    from sionna.phy.mapping import Demapper

    ours, _, received = qam_frames(order, 12, None)
    demapper = Demapper("app", "qam", order.bit_length() - 1, precision="double")
    theirs = demapper(torch.tensor(received), torch.tensor(10**-1.2, dtype=torch.float64))
    # In Sionna, a positive LLR means bit 1.
    np.testing.assert_allclose(ours, -theirs.numpy(), rtol=1e-5, atol=5e-5)


def test_normal_numbers_are_the_quantiles_of_uniform_ones():
    numbers = np.append(np.random.default_rng(0).integers(1 << 31, size=10**5) >> np.arange(10**5) % 31, 2**31 - 1)
    expected = stats.norm.isf((numbers | 1) / 2**32)
    assert abs(normals_of(numbers) - expected).max() < 3e-5
    assert (normals_of(numbers + 2**31) == -normals_of(numbers)).all()


@pytest.mark.parametrize("channel", [*LINKED_CHANNELS, Qam(4, 200), Qam(256, -200), Qam(256, 200)])
def test_the_kernel_draws_the_references_frames(channel, each_instruction_set):
    for code, crc in [
        (ReedMuller(0, 0), None),
        (ReedMuller(3, 8), Crc("6")),
        (ReedMuller(2, 5).punctured([0, 9, 30]), None),
    ]:
        source, plan = source_and_plan(code, channel, crc=crc)
        ours, reference = draw_on_cpu(plan, source, range(9, 49)), draw_frames(plan, source, np.arange(9, 49))
        assert [array.tobytes() for array in ours] == [array.tobytes() for array in reference]
        assert np.isfinite(ours[1]).all()


@pytest.mark.parametrize(("order", "esn0_db"), [(4, 9), (16, 16), (256, 29)])
def test_uncoded_qam(order, esn0_db):
    (point,) = simulate(RecursiveDecoder(ReedMuller(4, 4)), Qam(order, esn0_db=esn0_db), frames=200_000)
    assert_agrees(point.errors, point.frames, uncoded_qam_bler(order, 16 // (order.bit_length() - 1), esn0_db))


def test_eb_includes_the_energy_of_the_filler_bits():
    # Sixteen bits need three symbols of 64-QAM.
    decoder, by_symbol = RecursiveDecoder(ReedMuller(4, 4)), Qam(64, esn0_db=15 + 10 * math.log10(16 / 3))
    links = [source_and_plan(decoder.code, channel)[0].link for channel in (Qam(64, 15), by_symbol)]
    assert links[0].amplitude == pytest.approx(links[1].amplitude) and links[0].filler_count == 2
    # Twenty-four bits fill four symbols.
    (point,) = simulate(
        CustomDecoder(LinearCode(generator=np.eye(24, dtype=int)), lambda llrs: llrs < 0), Qam(64, 15), frames=50_000
    )
    assert_agrees(point.errors, point.frames, uncoded_qam_bler(64, 4, 15 + 10 * math.log10(6)))


@pytest.mark.parametrize(
    ("channel", "exact"),
    [
        (Rayleigh(8, block=4), diversity_bler(4, 8)),
        (Rayleigh(12, block=99), diversity_bler(1, 12)),
        (Qam(4, 7, fading="rayleigh"), diversity_bler(8, 7)),
        (Qam(4, 9, fading="rayleigh", block=4), diversity_bler(2, 9)),
        (Awgn(5, llr_bits=3, llr_step=0.75), quantised_repetition_bler(16, 3, 0.75, 5)),
        (Awgn(5, llr_bits=2, llr_step=4), quantised_repetition_bler(16, 2, 4, 5)),
    ],
    ids=str,
)
def test_the_repetition_code(channel, exact):
    (point,) = simulate(RecursiveDecoder(ReedMuller(0, 4)), channel, frames=200_000)
    assert_agrees(point.errors, point.frames, exact)


def test_a_users_decoder_gets_the_quantisers_values_at_their_true_scale():
    seen = set()
    simulate(
        CustomDecoder(ReedMuller(4, 4), lambda llrs: seen.update(llrs.flat) or llrs < 0),
        Awgn(-3, llr_bits=3, llr_step=0.5),
        frames=99,
    )
    assert sorted(seen) == [-1.5, -1, -0.5, 0, 0.5, 1, 1.5]


def test_the_interleaver_is_fixed():
    assert interleaver(8).tolist() == [2, 5, 7, 4, 6, 0, 3, 1]
    assert sorted(interleaver(300)) == list(range(300))


def test_a_long_batch_is_counted_as_its_parts_are():
    decoder = EnsembleDecoder(ReedMuller(2, 9), threads=1)
    source = source_of(decoder.plan, setting_of(Qam(16, 2)), 0)
    backend = decoder.backend_factory().open()
    whole, head, tail = (
        backend.count(decoder.plan, source, part, 0, Cancellation())
        for part in (range(5000), range(1500), range(1500, 5000))
    )
    assert vars(whole.counts) == vars(head.counts + tail.counts) and whole.failed[-1] > 4096
    cut = whole.up_to_error(len(whole.failed) - 1)
    assert vars(cut.counts) == vars(backend.count(decoder.plan, source, cut.frames, 0, Cancellation()).counts)


@pytest.mark.parametrize("channel", LINKED_CHANNELS)
def test_an_axis_is_found_again_from_its_texts(channel):
    axis = setting_of(channel).axis
    found = axis_of(axis.name, axis.settings)
    assert (found, found.channel_title, found.bits_per_symbol) == (axis, axis.channel_title, axis.bits_per_symbol)


def test_channels_are_kept_apart_in_files_reports_and_plots(tmp_path):
    out, decoder = tmp_path / "run.csv", RecursiveDecoder(ReedMuller(2, 5))
    channels = [Awgn(1), Rayleigh(4), Qam(16, 3, interleave=False), *LINKED_CHANNELS]
    simulate(decoder, channels, frames=100, out=out, failures=tmp_path / "failed.npy")
    resumed = simulate(decoder, channels, frames=300, out=out)
    assert counts(resumed) == counts(simulate(decoder, channels, frames=300))
    assert sorted(counts(read_results(out))) == sorted(counts(resumed))
    panels = {
        axes.get_title(): [text.get_text() for text in axes.get_legend().texts]
        for axes in plot(out, bounds=["union", "rcu"]).axes
    }
    assert len(panels) == len(channels) and "RM(2,5), 64-QAM, Rayleigh fading in blocks of 3, no interleaver" in panels
    assert [title for title, labels in panels.items() if "union" in str(labels)] == ["RM(2,5), BI-AWGN"]
    assert "BI-AWGN, 3-bit LLRs of step 1" in gsdec("report", out).stdout
    (row,) = compare([decoder, EnsembleDecoder(decoder.code)], channels[2], frames=300)
    assert (row.first_errors, row.channel_settings) == (resumed[2].errors, "interleave=no")


def test_a_plot_converts_es_to_eb_by_the_symbols_of_a_frame():
    points = simulate(RecursiveDecoder(ReedMuller(2, 5)), [Qam(64, 3), Qam(64, esn0_db=9)], frames=50)
    lines = plot(points, bounds=[]).axes[0].lines
    assert list(lines[0].get_xdata()) == pytest.approx([3, 9 - 10 * math.log10(16 / 6)])


@pytest.mark.parametrize(
    ("flags", "channel"),
    [
        ("--modulation QAM16 --ebn0 3", Qam(16, 3)),
        ("--modulation qam64 --no-interleave --fading rayleigh --fading-block 3 --ebn0 7", LINKED_CHANNELS[1]),
        ("--fading-block 5 --ebn0 4", Rayleigh(4, block=5)),
        ("--llr-bits 3 --llr-step 1 --esn0 1", Awgn(esn0_db=1, llr_bits=3, llr_step=1)),
    ],
)
def test_the_flags(flags, channel):
    printed = gsdec_json("simulate", "--code", "2,5", "--decoder", "recursive", "--frames", 200, *flags.split())
    assert counts(printed) == counts(simulate(RecursiveDecoder(ReedMuller(2, 5)), channel, frames=200))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--llr-bits 4", "both llr_bits and llr_step"),
        ("--no-interleave", "goes with a QAM"),
        ("--modulation qam16 --crossover 0.1", "--modulation goes with --ebn0"),
        ("--fading-block 0", "block must be"),
        ("--x 1", "go together"),
        ("--channel a:b", "go together"),
    ],
)
def test_flags_that_do_not_fit_are_refused(flags, message):
    assert message in gsdec("simulate", *flags.split(), code=2).stderr


@pytest.mark.parametrize(
    "make",
    [
        lambda: Qam(8, 3),
        lambda: Qam(16),
        lambda: Qam(16, 3, block=4),
        lambda: Qam(16, 3, fading="rice"),
        lambda: Qam(16, 3, interleave="no"),
        lambda: Awgn(3, llr_bits=1, llr_step=1),
        lambda: Awgn(3, llr_bits=4, llr_step=0),
        lambda: axis_of("qam16_ebn0_db", "block=2"),
        lambda: axis_of("ebn0_db", "colour=red"),
        lambda: axis_of("rayleigh_ebn0_db", "block=2 block=3"),
        lambda: axis_of("crossover", "block=2"),
        lambda: axis_of("custom", ""),
    ],
)
def test_a_channel_that_makes_no_sense_is_refused(make):
    with pytest.raises((InputError, InputTypeError)):
        make()


@pytest.mark.parametrize("column", ["curve", "channel_settings", "versus"])
def test_a_file_that_has_lost_a_column_is_not_misread(column, tmp_path):
    simulate(RecursiveDecoder(ReedMuller(1, 3)), Awgn(1, llr_bits=3, llr_step=1), frames=50, out=tmp_path / "run.csv")
    (tmp_path / "run.csv").write_text((tmp_path / "run.csv").read_text().replace(f",{column},", ",other,"))
    with pytest.raises(InputError, match=f"lacks the column {column}"):
        read_results(tmp_path / "run.csv")
