"""Cuts beyond the accepted risk that are worth one trial. They keep every other limit.

Each changes a known cut as a machinist would, so a few steps are tried in place of a search.
"""

import itertools
import math
from collections.abc import Mapping, Sequence

import numpy as np

from chatterwise.advisor.jobs.job import ChipJob
from chatterwise.advisor.optimiser.problem import CHATTER, Effort, Problem, Variable
from chatterwise.advisor.optimiser.rounding import AT_LIMIT
from chatterwise.advisor.processes.cutting.process import ChipProcess
from chatterwise.advisor.processes.cutting.pytrees import many
from chatterwise.advisor.results import LIKELY, Check

# A result tells most where the odds are even. Bolder trials gain nothing on synthetic machines.
_BOLDEST, _TIMES_THE_RISK = 0.45, 2.25
_STEPS_UP = np.geomspace(2.0, 1.15, 9)  # factors on one setting; a smaller step is not worth a trial
_STEPS_BACK = {"speed": (0.5, 0.65, 0.8), "depth": (0.7, 0.45, 0.25), "feed": (1.0, 1.3)}
_CRAWL = 0.45  # of the speed that chattered, if it is under the material's usual speeds too
_WORTH_THE_RISK = 1.25  # times the rate of a crawl
_AS_LIKELY = 0.05  # chances this close are the same to an operator, who then takes the greater rate
_ROUND_STEP = 0.02  # the coarsest step of a setting, as a share of it

Settings = Mapping[str, float]


def _dialled(variable: Variable, value: float) -> float:
    """A round setting at or just under `value`, within the range."""
    if variable.choices:
        return min(variable.choices, key=lambda choice: abs(choice - value))
    value = min(max(value, variable.low), variable.high)
    finest = variable.steps[-1]
    steps = (10 * variable.steps[0], *variable.steps)
    step = next((step for step in steps if step <= _ROUND_STEP * value), finest)
    return max(step * math.floor(value / step + 1e-7), variable.low)


class _Choices:
    """Those changes to a cut that keep every limit but chatter, each with its rate and its chance."""

    def __init__(self, process: ChipProcess, start: Settings, changes: Sequence[Settings]) -> None:
        self._process = process
        problem = process.problems(process.job.units)[0]  # without ultrasonics, which need a simulation
        names = [variable.name for variable in problem.variables]
        points = np.unique([self._point(problem, start, change) for change in changes], axis=0)
        loads = problem.at(np.log(points), Effort.LOADS).value
        fits = loads[:, 1:].max(axis=1) <= AT_LIMIT
        self.settings = [dict(zip(names, point, strict=True)) for point in points[fits].tolist()]
        self.rates, self.chances = np.exp(loads[fits, 0]), np.zeros(0)
        if fits.any():
            self.chances = process.chance.odds(many(dict(zip(names, points[fits].T, strict=True)))).chance

    @staticmethod
    def _point(problem: Problem, start: Settings, change: Settings) -> list[float]:
        point = []
        for variable in problem.variables:
            value = change.get(variable.name, start[variable.name])
            is_kept = value == start[variable.name] and variable.low <= value <= variable.high
            point.append(value if is_kept and not variable.choices else _dialled(variable, value))
        return point

    def best(self, most_chance: float, least_rate: float = 0.0) -> Check | None:
        """The one that removes most, of those that pass their check in all but chatter."""
        for row in np.argsort(-self.rates):
            if self.chances[row] <= most_chance and self.rates[row] >= least_rate:
                cut = self._process.check(self.settings[row], self._process.job.units)
                if all(usage.name == CHATTER for usage in cut.usages if usage.broken):
                    return cut
        return None


def step_up(cut: Check) -> Check | None:
    """The advised cut with one setting turned up, by which the log learns faster what the set-up can take."""
    job = cut.job
    assert isinstance(job, ChipJob) and job.risk is not None
    boldest, process = min(_BOLDEST, _TIMES_THE_RISK * job.risk), job.open_process()
    if boldest <= job.risk or cut.settings.get("amplitude"):
        return None
    least_gain = (1 - _ROUND_STEP) * _STEPS_UP.min()
    for name in ("depth", "width", "speed"):
        if name in job.ranges and least_gain * cut.settings[name] <= job.ranges[name].high:
            changes = [{name: step * cut.settings[name]} for step in _STEPS_UP]
            if found := _Choices(process, cut.settings, changes).best(boldest, least_gain * cut.rate):
                return found
    return None


def lowest_usual_speed(job: ChipJob) -> float:
    """The material's, or else the lowest that the job allows."""
    return job.with_settings({"cut.cutting_speed": None}).ranges["speed"].low


def instead_of_a_crawl(process: ChipProcess, chattered: Settings, best: Check | None) -> Check | None:
    """What a machinist would try after chatter, if the `best` cut within the risk is a crawl or there is none.

    It is shallower and somewhat slower, and about the least likely of such cuts to chatter. None if all are likely to.
    """
    job, speed = process.job, chattered["speed"]
    if best and (
        best.settings["speed"] >= _CRAWL * speed or best.settings["speed"] >= lowest_usual_speed(job)
    ):
        return None
    changes = [
        {name: factor * chattered[name] for name, factor in zip(_STEPS_BACK, factors, strict=True)}
        for factors in itertools.product(*_STEPS_BACK.values())
    ]
    choices = _Choices(process, chattered, changes)
    most_chance = min(choices.chances.min(initial=1.0) + _AS_LIKELY, LIKELY - 1e-9)
    return choices.best(most_chance, least_rate=_WORTH_THE_RISK * best.rate if best else 0.0)
