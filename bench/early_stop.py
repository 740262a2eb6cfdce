"""Measure the ensemble's wrong stops, as a share of the minimum-weight union estimate.

In a wrong stop, the ensemble returns a codeword near the sent word although the sent word is likelier. This benchmark
runs the part of `--rare` that estimates those errors, with a far larger sample. A kind of wrong stop that no drawn
frame leads to is missed, so one run tends to give too low a figure.
"""

import math

import numpy as np

from gsdec_gpu import Decoder, EnsembleDecoder, ReedMuller
from gsdec_gpu.channels.awgn import EBN0, noise_sigma
from gsdec_gpu.channels.setting import Setting
from gsdec_gpu.estimators.splitting.neighbours import Neighbours
from gsdec_gpu.estimators.splitting.particles import NoiseDistribution
from gsdec_gpu.plots.published import read_table
from harness import Report, finish, parser
from rare.rare_curves import union_at, where_union_is

BLERS = (1e-10, 1e-12)
# The default stopping rule was fitted on the paper's nine codes and on these, with other seeds than this benchmark's.
FITTED_CODES = [(2, 6), (3, 6), (6, 9), (7, 9), (3, 10), (4, 10), (5, 10), (6, 10), (7, 10)]
UNSEEN_CODES = [(4, 6), (2, 7), (3, 7), (4, 7), (5, 7), (2, 8), (6, 8), (8, 10)]
FRAMES, BATCH, SEED = 65_536, 8192, 2


def wrong_stops(decoder: Decoder, ebn0_db: float, frames: int) -> float:
    """Return the probability of a wrong stop, divided by the minimum-weight union estimate.

    The estimate starts from the wrong stops that occur among `frames` drawn frames.
    """
    plan, union, found = decoder.plan, union_at(decoder.code, ebn0_db), []
    noise = NoiseDistribution.of(plan, noise_sigma(Setting(EBN0, ebn0_db), plan.rate))
    neighbours = Neighbours(plan, noise, np.random.default_rng(SEED))
    for _ in range(math.ceil(frames / BATCH)):
        found.append(finish(neighbours.sample_non_ml_errors(min(frames, BATCH), union), decoder).non_ml)
    return float(np.mean(found)) / union


if __name__ == "__main__":
    arguments = parser(__doc__).parse_args()
    report, rows = Report("early_stop", "What the ensemble's stop adds to the error rate", arguments), []
    papers = [(int(row["r"]), int(row["m"])) for row in read_table("table1")]
    frames = 4096 if arguments.quick else FRAMES
    for r, m in [(4, 8)] if arguments.quick else papers + FITTED_CODES + UNSEEN_CODES:
        code = ReedMuller(r, m)
        shares = [wrong_stops(EnsembleDecoder(code), where_union_is(code, bler), frames) for bler in BLERS]
        rows.append([code, "no" if (r, m) in UNSEEN_CODES else "yes", *shares])
    report.text(
        "Each figure is the probability that the ensemble returns a codeword near the sent word and less likely than "
        "it, divided by the minimum-weight union estimate. The columns are for the SNRs at which that estimate has "
        f"just fallen below each value. Each figure starts from {frames:,} drawn frames, and 0 means that none of them "
        "led to a wrong stop."
    )
    report.table(["Code", "Used in fitting the rule", *(f"{bler:g}" for bler in BLERS)], rows)
