"""The kernel, assembled as the launcher assembles it, compiles for real GPUs. Nothing here runs it."""

import pytest

from gpu_resources import ARCHITECTURES, PAPER_VARIANTS, compile_for
from gsdec_gpu import EnsembleDecoder, GraphSearchDecoder, ReedMuller
from gsdec_gpu.backends.cuda.source import Variant
from tests.support import PAPER_CODES


def test_the_variants_cover_the_papers_codes():
    decoders = [make(ReedMuller(*code)) for make in (GraphSearchDecoder, EnsembleDecoder) for code in PAPER_CODES]
    assert {Variant.of(decoder._plan) for decoder in decoders} == set(PAPER_VARIANTS)


# The ensemble's kernels compile slowly, so only two are here. bench/gpu_resources.py tries all.
CASES = [(variant, number) for variant in PAPER_VARIANTS if not variant.ensemble for number in ARCHITECTURES]
CASES += [(Variant(8, False, True), 120), (Variant(9, False, True), 75)]


@pytest.mark.parametrize(("variant", "architecture"), CASES, ids=str)
def test_no_spills_for_the_papers_codes(variant, architecture):
    assert compile_for(variant, architecture).spilled_bytes == 0


@pytest.mark.parametrize("variant", [Variant(1, False, True), Variant(12, True, False)], ids=str)
def test_the_shortest_and_the_longest_codes_compile(variant):
    assert compile_for(variant, 80).shared_bytes <= 48 * 1024
