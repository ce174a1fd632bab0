"""A few changes to known cuts, judged together. They are tried in place of a search."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from chatterwise.advisor.documents.fields import Range
from chatterwise.advisor.optimiser.problem import CHATTER, Effort, Variable
from chatterwise.advisor.optimiser.rounding import AT_LIMIT
from chatterwise.advisor.processes.cutting.process import ChipProcess
from chatterwise.advisor.processes.cutting.pytrees import many
from chatterwise.advisor.results import Check

Settings = Mapping[str, float]

ROUND_STEP = 0.02  # the coarsest step of a setting, as a share of it
_MOST = 32  # whose chance is asked


def _dialled(variable: Variable, value: float, known: float) -> float:
    """Within the range. A setting that differs from the `known` one is rounded down."""
    if variable.choices:
        return min(variable.choices, key=lambda choice: abs(choice - value))
    value = min(max(value, variable.low), variable.high)
    if value == known:
        return value
    steps = (10 * variable.steps[0], *variable.steps)
    step = next((step for step in steps if step <= ROUND_STEP * value), steps[-1])
    return max(step * math.floor(value / step + 1e-7), variable.low)


class Choices:
    """Those that keep every limit but chatter and remove one of these `rates`, the heaviest first.

    Each is a known cut with the settings that change.
    """

    def __init__(self, process: ChipProcess, cuts: Sequence[tuple[Settings, Settings]], rates: Range) -> None:
        self._process = process
        problem = process.problems(process.job.units)[0]  # without ultrasonics, which need a simulation
        names = [variable.name for variable in problem.variables]
        dialled = [
            [_dialled(v, change.get(v.name, known[v.name]), known[v.name]) for v in problem.variables]
            for known, change in cuts
        ]
        points = np.unique(dialled, axis=0)
        loads = problem.at(np.log(points), Effort.LOADS).value
        rate = np.exp(loads[:, 0])
        fits = (loads[:, 1:].max(axis=1) <= AT_LIMIT) & (rates.low <= rate) & (rate <= rates.high)
        points = points[fits][np.argsort(-rate[fits])[:_MOST]]
        self.settings = [dict(zip(names, point, strict=True)) for point in points.tolist()]
        self.chances = np.zeros(0)
        if len(points):
            self.chances = process.chance.odds(many(dict(zip(names, points.T, strict=True)))).chance

    def heaviest(self, most_chance: float) -> Check | None:
        """Of those that pass their check in all but chatter."""
        for settings, chance in zip(self.settings, self.chances, strict=True):
            if chance <= most_chance:
                cut = self._process.check(settings, self._process.job.units)
                if all(usage.name == CHATTER for usage in cut.usages if usage.broken):
                    return cut
        return None
