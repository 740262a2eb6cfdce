"""Makes runs larger, and then more of them, until the points are precise enough or the frames are spent."""

import math
from collections.abc import Sequence
from dataclasses import replace

from gsdec_gpu.algorithms.plan import Plan
from gsdec_gpu.channels.awgn import noise_sigma
from gsdec_gpu.channels.setting import Setting
from gsdec_gpu.estimators.outlook import outlook
from gsdec_gpu.estimators.protocol import Limits, Progress
from gsdec_gpu.estimators.splitting.curve import Curve
from gsdec_gpu.estimators.splitting.lockstep import make_runs
from gsdec_gpu.estimators.splitting.runs import FEWEST_RUNS, FLOOR_SEEN
from gsdec_gpu.estimators.splitting.schedule import SnrSchedule
from gsdec_gpu.results.records import Experiment, Record
from gsdec_gpu.runs.run import Run

_FEWEST_PARTICLES = 16
_USUAL_NON_ML_SHARE = 0.2
_LEAST_TAIL = 1e-100
# Runs are made larger by the first factor if they fall short by the second: large ones have a lighter tail.
_GROWTH, _SHORTFALL = 3, 6
# Below this spread of the runs, more particles do no better than more runs.
_LIGHT_TAIL = 0.8
# These bound the memory of a run, in positions.
_LARGEST_POPULATION, _LARGEST_SAMPLE = 1 << 20, 1 << 23


def is_within_reach(plan: Plan, setting: Setting) -> bool:
    distance = math.sqrt(plan.code.d) / noise_sigma(setting, plan.rate)
    return math.erfc(distance / math.sqrt(2)) / 2 >= _LEAST_TAIL


class Rounds:
    """A round sees only the runs of the rounds before it, so a resumed simulation makes the same choices."""

    def __init__(
        self, run: Run, experiment: Experiment, schedule: SnrSchedule, limits: Limits, report: Progress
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

    def restart(self, schedule: SnrSchedule) -> None:
        self.schedule = schedule
        self._taken: list[Record] = []

    def refine(self) -> bool:
        """Until each place asked for is as precise as the errors wanted. Returns whether the frames allowed for it."""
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
        """Whether the frames allowed for that many runs."""
        while (done := len(self._taken)) < wanted:
            left, dearest = self._frames - self.spent, max(map(_frames_of, self._taken), default=1)
            if left < dearest:
                return False
            numbers = range(done, min(done + max(left // max(self.schedule.decodes(1), 2 * dearest), 1), wanted))
            known = self._usable(numbers)
            shown: dict[int, tuple[int, str]] = {}

            def tick(numbers: range = numbers, shown: dict[int, tuple[int, str]] = shown) -> None:
                ended = list(self._usable(numbers).values())
                if len(ended) not in shown:
                    shown[len(ended)] = self.spent + sum(map(_frames_of, ended)), self._note(ended, wanted)
                self._report(*shown[len(ended)])

            if todo := [number for number in numbers if number not in known]:
                make_runs(self._run, self._experiment, self.schedule, todo, left // len(numbers), tick)
            found = self._usable(numbers)
            self._taken += [found[number] for number in sorted(found)]
            if len(found) < len(numbers):
                self.spent = self._frames
                return False
            self.spent += sum(map(_frames_of, found.values()))
        return True

    def _precision(self, records: Sequence[Record]) -> dict[float, float]:
        """As a number of errors, at each place. More runs cannot narrow an interval that holds a floor."""
        points = map(Curve(self._experiment, self.schedule.axis, records).sampled, self.schedule.asked)
        return {p.x: p.equivalent_errors for p in points if p and FLOOR_SEEN not in p.doubts}

    def _larger(self, precision: dict[float, float], shortfall: float) -> SnrSchedule | None:
        """With more of whichever sample has much of the variance at the worst place."""
        old, (split, direct) = self.schedule, self.curve.spreads(min(precision, key=precision.__getitem__))
        new, n = old, max(old.plan.code.n, 512)
        if split > max(direct / 2, _LIGHT_TAIL) and _GROWTH * old.particles * n <= _LARGEST_POPULATION:
            new = replace(new, particles=_GROWTH * old.particles)
        if direct > split / 2:
            # These are cheap beside the rest of a run, which each restart pays for again.
            growth = _GROWTH if shortfall < _GROWTH * _SHORTFALL else _GROWTH**2
            new = replace(new, draws=max(min(growth * old.draws, _LARGEST_SAMPLE // n), old.draws))
        return new if new != old and self._affords(new) and self.spent * (1 + _GROWTH) < self._frames else None

    def _affords(self, schedule: SnrSchedule) -> bool:
        return FEWEST_RUNS * schedule.decodes(_USUAL_NON_ML_SHARE) <= self._frames - self.spent

    def _note(self, ended: list[Record], wanted: int) -> str:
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
        """Of each number's runs that serve this schedule, the cheapest."""
        ours = (r for r in self._run.records if r.first_frame in numbers and r.experiment == self._experiment)
        serving = sorted(filter(self._serves, ours), key=_size_of, reverse=True)
        return {record.first_frame: record for record in serving}

    def _serves(self, record: Record) -> bool:
        schedule, run = self.schedule, record.smc_run
        if not run or record.setting.axis != schedule.axis or not {*schedule.asked} <= {*run.asked}:
            return False
        is_deep = run.places[-1] >= schedule.last or run.levels[-1].bler < schedule.enough
        is_large = run.particles >= schedule.particles and run.draws >= schedule.draws
        return is_deep and is_large and record.setting.x <= schedule.first


def _frames_of(record: Record) -> int:
    return record.total.counts.frames


def _size_of(record: Record) -> tuple[int, int, int]:
    assert record.smc_run
    return record.smc_run.particles, record.smc_run.draws, _frames_of(record)
