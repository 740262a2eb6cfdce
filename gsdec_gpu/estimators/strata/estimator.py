"""The entry point of stratified sampling, which `--rare` uses on the BSC and the BEC."""

from collections.abc import Iterator

from gsdec_gpu._checks import real_number
from gsdec_gpu.algorithms.names import TRUE_SCALE_AT
from gsdec_gpu.algorithms.plan import Plan
from gsdec_gpu.channels.axes import STRATA
from gsdec_gpu.channels.bsc import CROSSOVER
from gsdec_gpu.channels.setting import Axis, Setting, source_of
from gsdec_gpu.errors import InputError
from gsdec_gpu.estimators.counter import Counter, merged_totals
from gsdec_gpu.estimators.crossing import crossing_of, geometric_mean, solve
from gsdec_gpu.estimators.protocol import Limits, Progress, RareEstimator, ReportPoints
from gsdec_gpu.estimators.strata.curve import Strata
from gsdec_gpu.estimators.strata.sampling import sample_strata, strata_of
from gsdec_gpu.results.point import Point, evenly_spaced
from gsdec_gpu.results.records import Experiment, Record
from gsdec_gpu.runs.run import Run

_CLEANEST_CROSSOVER = 1e-40


class Stratification(RareEstimator):
    name = "strata"
    version = 1

    def takes(self, axis: Axis) -> bool:
        return axis in STRATA

    def writes(self, record: Record) -> bool:
        return record.setting.axis in STRATA.values()

    def check(self, plan: Plan, settings: list[Setting], saves_failures: bool) -> None:
        """Refuse nothing, since strata work with every decoder and every probability."""

    def run_curve(self, run: Run, settings: list[Setting], limits: Limits, report: Progress) -> Iterator[Point]:
        if not _serves_one_crossover(run, settings[0].axis):
            yield from _sample(Counter(run, self.experiment(run)), settings, limits, report)
            return
        for setting in settings:
            # This decoder depends on the LLRs' scale. So its frames get this crossover's LLRs, and their counts are
            # filed under this crossover alone.
            experiment = self.experiment(run).with_setting(TRUE_SCALE_AT, f"{setting.x:.12g}")
            counter = Counter(run, experiment, source_of(run.plan, setting, run.seed).llr_per_unit)
            yield from _sample(counter, [setting], Limits(limits.errors, limits.frames // len(settings)), report)

    def find_crossing(self, run: Run, near: Setting, bler: float, limits: Limits, report: Progress) -> Point | None:
        axis = near.axis
        if _serves_one_crossover(run, axis):
            raise InputError(
                f"{run.experiment.decoder} may depend on the LLRs' scale, so its strata serve one crossover each and "
                "cannot be searched for a target BLER: give crossover probabilities with --rare instead"
            )
        counter, noisiest = Counter(run, self.experiment(run)), axis.highest or 0

        def worst_case(strata: Strata) -> float:
            found = solve(lambda p: strata.estimate(p).ci_high > bler, noisiest, _CLEANEST_CROSSOVER, geometric_mean)
            return found or noisiest

        sample_strata(counter, axis, lambda strata: [worst_case(strata)], limits, report)
        # On much noisier channels no weight has been sampled, so the estimate falls to 0 again. The search for the
        # crossing therefore starts from the point whose lower limit is highest.
        strata = strata_of(counter, axis)
        rough = worst_case(strata)
        surest = max((min(rough * 1.1**step, noisiest) for step in range(25)), key=lambda p: strata.estimate(p).ci_low)
        return crossing_of(strata.estimate, bler, surest, _CLEANEST_CROSSOVER, geometric_mean)

    def report(self, experiment: Experiment, records: list[Record], report_points: ReportPoints) -> Iterator[Point]:
        totals = merged_totals(records)
        for axis, hits in STRATA.items():
            if weights := {int(setting.x): total for setting, total in totals.items() if setting.axis == hits}:
                wanted = [*report_points.on_any_axis.get(axis, []), *report_points.on_own_axis.get(axis, [])]
                name = f"a probability on the {axis.channel_title}"
                checked = [real_number(name, p, axis.lowest, axis.highest or 0) for p in wanted]
                asked = {p for record in records if record.setting.axis == hits for p in record.asked}
                yield from Strata(experiment, axis, weights).report(checked, evenly_spaced(sorted(asked)))


def _serves_one_crossover(run: Run, axis: Axis) -> bool:
    """Return whether the decoder's failure rate at a given weight may depend on the crossover probability."""
    return run.plan.entry.needs_true_scale_on_bsc and axis == CROSSOVER


def _sample(counter: Counter, settings: list[Setting], limits: Limits, report: Progress) -> Iterator[Point]:
    axis, probabilities = settings[0].axis, [setting.x for setting in settings]
    counter.asked = tuple(evenly_spaced(sorted(probabilities)))
    try:
        sample_strata(counter, axis, lambda _: probabilities, limits, report)
    finally:
        yield from map(strata_of(counter, axis).estimate, probabilities)
