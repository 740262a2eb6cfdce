"""Detecting rows that claim to belong to one experiment, but contradict each other."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

from gsdec_gpu.errors import InputError
from gsdec_gpu.results.records import Experiment, Record


def check_fingerprints(records: Iterable[Record]) -> None:
    """Refuse records of two different user functions that have the same name, version and settings."""
    found: dict[Experiment, str] = {}
    for record in (record for record in records if record.fingerprint):
        if found.setdefault(record.experiment.of_decoder, record.fingerprint) != record.fingerprint:
            raise InputError(
                f"two different functions have the name {record.experiment.decoder!r} and the same version in these "
                "results, so their counts cannot be merged. Rename one of them in the decoder column"
            )


def are_close_checks(one: float | None, other: float | None) -> bool:
    """Return whether two check values of a user's channel differ by no more than rounding could explain."""
    return math.isclose(one or 0, other or 0, rel_tol=1e-5, abs_tol=1e-7)


def check_channels(records: Iterable[Record]) -> None:
    """Refuse records of two different user channels that have the same name, version and settings."""
    found: dict[object, float | None] = {}
    for record in records:
        check = record.channel_check
        if not are_close_checks(found.setdefault((record.experiment.sent, record.setting), check), check):
            raise InputError(
                f"two different functions have the channel name {record.setting.axis.channel_title!r} in these "
                f"results, so their counts cannot be merged. Rename one of them in the channel_settings column"
            )


def check_runs(files: list[list[Record]]) -> None:
    """Refuse two different results for one run of particles, which its decoder, seed and number should determine."""
    groups: dict[object, dict[Record, int]] = defaultdict(dict)
    for number, records in enumerate(files):
        for record in (record for record in records if record.run):
            groups[record.experiment, record.setting.axis, record.seed, record.first_frame].setdefault(record, number)
    for group in groups.values():
        for one, other in itertools.combinations(group, 2):
            if _disagree(one, other, group[one] == group[other]):
                raise InputError(
                    f"two rows give different values for the same run of "
                    f"{'bridging' if one.bridge_run else 'splitting'} on {one.experiment.code}, "
                    f"{one.experiment.decoder}, seed {one.seed}: a row, the decoder or NumPy's generator has changed. "
                    "Report the files one at a time, or give each run its own name or seed"
                )


def _disagree(one: Record, other: Record, share_a_file: bool) -> bool:
    """Return whether two records of the same run differ in a way that their sizes do not explain."""
    if not (one.smc_run and other.smc_run):
        is_same_job = (one.setting, one.asked_points) == (other.setting, other.asked_points)
        return is_same_job and one.run != other.run
    if one.smc_run.snrs:
        # The SNRs that were asked for decide where a run starts. The exception is a search for a target BLER, whose
        # runs go on past them.
        if one.smc_run.asked == other.smc_run.asked and one.setting != other.setting:
            return all(run.asked[-1:] == run.snrs[-1:] for run in (one.smc_run, other.smc_run))
        blanks = [replace(run, levels=(), guard_errors=0) for run in (one.smc_run, other.smc_run)]
        return blanks[0] == blanks[1] and one.smc_run != other.smc_run
    # In version 1, a search for a target BLER asks for no SNRs, and chooses its own start.
    must_agree = bool(one.smc_run.asked and other.smc_run.asked) and not share_a_file
    if one.setting != other.setting or one.smc_run.particles != other.smc_run.particles:
        return must_agree and one.setting != other.setting
    is_same_length = len(one.smc_run.levels) == len(other.smc_run.levels)
    return (must_agree or is_same_length) and any(map(tuple.__ne__, one.smc_run.levels, other.smc_run.levels))
