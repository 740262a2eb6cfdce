"""Deciding how many runs to make, and how large, until the points are precise enough or the frames are spent."""

import math
from collections.abc import Sequence
from dataclasses import replace

from gsdec_gpu.algorithms.plan import Plan
from gsdec_gpu.channels.awgn import noise_sigma
from gsdec_gpu.channels.setting import Setting
from gsdec_gpu.estimators.batching import make_runs
from gsdec_gpu.estimators.outlook import outlook
from gsdec_gpu.estimators.protocol import Limits, Progress
from gsdec_gpu.estimators.splitting.curve import Curve
from gsdec_gpu.estimators.splitting.saved_runs import FEWEST_RUNS, FLOOR_SEEN
from gsdec_gpu.estimators.splitting.schedule import RunSchedule
from gsdec_gpu.results.records import Experiment, Record
from gsdec_gpu.runs.run import Run

_FEWEST_PARTICLES = 16
_USUAL_NON_ML_SHARE = 0.2
_LEAST_TAIL = 1e-100
# The runs are made again, larger by the first factor, if their precision falls short by more than the second factor.
# The estimates of large runs have a lighter tail.
_GROWTH, _SHORTFALL = 3, 6
# If the runs' relative standard deviation is below this value, more runs help as much as more particles would.
_LIGHT_TAIL = 0.8
# These limits on the particles and on the direct sample bound a run's memory. Both count frames times positions.
_LARGEST_POPULATION, _LARGEST_SAMPLE = 1 << 20, 1 << 23


def is_within_reach(plan: Plan, setting: Setting) -> bool:
    """Return whether the pairwise error probability at distance d is at least 1e-100, which is splitting's limit."""
    distance = math.sqrt(plan.light_words.distance) / noise_sigma(setting, plan.rate)
    return math.erfc(distance / math.sqrt(2)) / 2 >= _LEAST_TAIL


class Refinement:
    """Makes runs in growing rounds, and reuses any suitable runs that the results file already holds.

    Each decision depends only on the runs of earlier rounds, so a resumed simulation makes the same decisions as an
    unbroken one.
    """

    def __init__(
        self, run: Run, experiment: Experiment, schedule: RunSchedule, limits: Limits, report: Progress
    ) -> None:
        self._run, self._experiment, (self._errors, self._frames), self._report = run, experiment, limits, report
        self.spent = 0
        # Under a tight limit, several small runs say more than one large one.
        while schedule.particles > _FEWEST_PARTICLES and not self._affords(schedule):
            schedule = replace(schedule, particles=schedule.particles // 2, draws=schedule.draws // 2)
        self.restart(schedule)

    @property
    def curve(self) -> Curve:
        return Curve(self._experiment, self.schedule.axis, self._taken)

    def restart(self, schedule: RunSchedule) -> None:
        """Begin again from no runs, with another schedule. The frames already spent still count."""
        self.schedule = schedule
        self._taken: list[Record] = []

    def refine(self) -> bool:
        """Add runs until each SNR asked for has the precision of the wanted number of errors.

        Return False if the limit on frames is reached first.
        """
        wanted = FEWEST_RUNS
        while self.grow_to(wanted):
            precision = self._precision(self._taken)
            shortfall = self._errors / max(min(precision.values(), default=self._errors), 1e-9)
            if not shortfall > 1:
                return True
            if wanted == FEWEST_RUNS and shortfall > _SHORTFALL and (larger := self._larger(precision, shortfall)):
                self.restart(larger)
            else:
                wanted = max(math.ceil(wanted * min(shortfall, 1.5)), wanted + FEWEST_RUNS // 3)
        return False

    def grow_to(self, wanted: int) -> bool:
        """Add runs until there are `wanted` of them. Return False if the limit on frames is reached first."""
        while (done := len(self._taken)) < wanted:
            left, costliest = self._frames - self.spent, max(map(_frames_of, self._taken), default=1)
            if left < costliest:
                return False
            numbers = range(done, min(done + max(left // max(self.schedule.decodes(1), 2 * costliest), 1), wanted))
            self._make_missing_runs(numbers, left // len(numbers), wanted)
            found = self._usable(numbers)
            self._taken += [found[number] for number in sorted(found)]
            if len(found) < len(numbers):
                self.spent = self._frames
                return False
            self.spent += sum(map(_frames_of, found.values()))
        return True

    def _make_missing_runs(self, numbers: range, allowance: int, wanted: int) -> None:
        """Make the runs with these numbers that the results file lacks, each within `allowance` decodes."""
        # The progress note is slow to work out, so it is kept until another run ends.
        progress: dict[int, tuple[int, str]] = {}

        def show_progress() -> None:
            ended = list(self._usable(numbers).values())
            if len(ended) not in progress:
                progress[len(ended)] = self.spent + sum(map(_frames_of, ended)), self._note(ended, wanted)
            self._report(*progress[len(ended)])

        known = self._usable(numbers)
        if missing := [number for number in numbers if number not in known]:
            make_runs(self._run, self._experiment, self.schedule, missing, allowance, show_progress)

    def _precision(self, records: Sequence[Record]) -> dict[float, float]:
        """Return the precision at each SNR asked for, as an equivalent number of counted errors.

        An SNR with an error floor is left out, since more runs cannot narrow its interval.
        """
        points = map(Curve(self._experiment, self.schedule.axis, records).sampled, self.schedule.asked)
        return {p.x: p.equivalent_errors for p in points if p and FLOOR_SEEN not in p.doubts}

    def _larger(self, precision: dict[float, float], shortfall: float) -> RunSchedule | None:
        """Return a schedule with more particles or more direct draws, whichever has the variance at the worst SNR.

        Return None if a larger schedule would not help, or would not fit the frames that are left.
        """
        old, (split, direct) = self.schedule, self.curve.spreads(min(precision, key=precision.__getitem__))
        new, n = old, max(old.plan.code.n, 512)
        if split > max(direct / 2, _LIGHT_TAIL) and _GROWTH * old.particles * n <= _LARGEST_POPULATION:
            new = replace(new, particles=_GROWTH * old.particles)
        if direct > split / 2:
            # Direct draws are cheap beside the rest of a run, which each restart repeats, so they may grow faster.
            growth = _GROWTH if shortfall < _GROWTH * _SHORTFALL else _GROWTH**2
            new = replace(new, draws=max(min(growth * old.draws, _LARGEST_SAMPLE // n), old.draws))
        return new if new != old and self._affords(new) and self.spent * (1 + _GROWTH) < self._frames else None

    def _affords(self, schedule: RunSchedule) -> bool:
        return FEWEST_RUNS * schedule.decodes(_USUAL_NON_ML_SHARE) <= self._frames - self.spent

    def _note(self, ended: list[Record], wanted: int) -> str:
        """Return the progress bar's text: the runs made, the precision so far and an estimate of the time left."""
        records = self._taken + ended
        runs = f"{len(records)}/{wanted} runs"
        if len(records) < 4 or not (precision := self._precision(records)):
            return runs
        least, frames = min(precision.values()), sum(map(_frames_of, records)) / len(records)
        needed = max(wanted, len(records) * self._errors / max(least, 1e-9)) - len(records)
        affordable = (self._frames - self.spent) / frames - len(ended)
        seconds = sum(record.total.seconds for record in records) / len(records)
        return f"{runs}, {outlook(least, max(min(needed, affordable), 0) * seconds)}"

    def _usable(self, numbers: range) -> dict[int, Record]:
        """Return, for each run number, the smallest saved run that meets the current schedule, if there is one."""
        ours = (r for r in self._run.records if r.first_frame in numbers and r.experiment == self._experiment)
        serving = sorted(filter(self._serves, ours), key=_size_of, reverse=True)
        return {record.first_frame: record for record in serving}

    def _serves(self, record: Record) -> bool:
        """Return whether a saved run covers the schedule's SNRs and is at least as large as the schedule asks."""
        schedule, run = self.schedule, record.smc_run
        if not run or record.setting.axis != schedule.axis or not {*schedule.asked} <= {*run.asked}:
            return False
        is_deep = run.snrs[-1] >= schedule.last or run.levels[-1].bler < schedule.stop_below
        is_large = run.particles >= schedule.particles and run.draws >= schedule.draws
        return is_deep and is_large and record.setting.x <= schedule.first


def _frames_of(record: Record) -> int:
    return record.total.counts.frames


def _size_of(record: Record) -> tuple[int, int, int]:
    assert record.smc_run
    return record.smc_run.particles, record.smc_run.draws, _frames_of(record)
