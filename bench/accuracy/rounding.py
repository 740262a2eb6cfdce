"""The noise that rounding LLRs to integers adds, as a loss of SNR, for every code from n = 256 up."""

import math

import numpy as np
from scipy.stats import norm

from gsdec_gpu import RecursiveDecoder, ReedMuller
from gsdec_gpu.channels.awgn import EBN0
from gsdec_gpu.channels.setting import Setting, source_of
from gsdec_gpu.frames.quantise import quantise
from harness import Report, parser, transmit

BLER = 1e-6


def losses_db(code: ReedMuller, frames: int) -> tuple[float, float]:
    """Return the SNR, in dB, that rounding loses in `decode`, and in the channel tables of `simulate`."""
    snr = norm.isf(BLER / code.minimum_words) ** 2 / code.d
    ebn0_db, plan = 10 * math.log10(snr * code.n / (2 * code.k)), RecursiveDecoder(code, backend="cpu").plan
    added = []
    for llrs in transmit(code, frames, ebn0_db)[1].astype(np.float64):
        integers = quantise(llrs[None], plan)[0]
        added.append(np.var(integers * (llrs @ llrs) / (integers @ llrs) - llrs) / (4 * snr))
    # A table's moments are exact, so it needs no frames.
    source = source_of(plan, Setting(EBN0, ebn0_db), 0)
    thresholds, aliases = np.divmod(source.alias.astype(np.int64), size := len(source.alias))
    shares, values = thresholds + np.bincount(aliases, 2**32 // size - thresholds, size), np.arange(size)
    mean = np.average(values + source.lowest_llr, weights=shares)
    variance = np.average((values + source.lowest_llr - mean) ** 2, weights=shares)
    return 10 * math.log10(1 + np.mean(added)), 10 * math.log10(snr * variance / mean**2)


if __name__ == "__main__":
    arguments = parser(__doc__).parse_args()
    report = Report("rounding", "Rounding loss", arguments)
    report.text(f"In dB, at the Eb/N0 where each code's union estimate is {BLER:g}. Each row gives its worst code.")
    groups: dict[tuple[int, int], dict[int, tuple[float, float]]] = {}
    for m in range(8, 13):
        for r in range(m):  # RM(m, m) needs only the signs, which rounding keeps.
            bits = 32 if RecursiveDecoder(ReedMuller(r, m), backend="cpu").plan.wide else 16
            groups.setdefault((m, bits), {})[r] = losses_db(ReedMuller(r, m), 1 if arguments.quick else 100)
    rows = [
        [1 << m, f"{min(group)} to {max(group)}", bits, *(f"{loss:.4f}" for loss in np.max([*group.values()], axis=0))]
        for (m, bits), group in groups.items()
    ]
    report.table(["n", "r", "Bits", "`decode`", "`simulate`"], rows)
