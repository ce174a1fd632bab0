"""Trying a change: apply it to the job, check the cut again, and see what was gained."""

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

from chatterwise.advisor import units
from chatterwise.advisor.errors import InputError
from chatterwise.advisor.jobs.job import ChipJob
from chatterwise.advisor.optimiser.problem import CHATTER
from chatterwise.advisor.processes.cutting.process import ChipProcess
from chatterwise.advisor.remedies.result import Change, Remedy
from chatterwise.advisor.results import Check
from chatterwise.advisor.uncertainty.chance import probit_of
from chatterwise.models.types import Cut

WORTHWHILE = 1.03  # a smaller gain is not worth the trouble
_LOG_DEPTH_PER_PROBIT = 0.7  # the usual spread of a sample's limits; it puts a chance on the scale of a depth
_LEAST_CHANCE = 0.005  # below this the model sees nothing to remedy
_FEWER_ODDS = 1.15  # a change must cut the odds of chatter by this much
_HOPELESS = 0.95  # above this the chance hardly moves, and only the safe depth shows a gain
_SURE = 1e-9  # keeps a probit finite


def merit_of(chance: float) -> float:
    """A figure that grows as a safe depth does, when the chance of chatter falls."""
    return math.exp(-_LOG_DEPTH_PER_PROBIT * probit_of(min(max(chance, _SURE), 1 - _SURE)))


def chance_of(cut: Check) -> float:
    assert cut.chatter is not None
    return cut.chatter.chance


def typed(kind: units.Kind, value: float, system: units.System = "metric", digits: int = 3) -> str:
    """A quantity as one word of a command line."""
    return kind.show(value, system, digits).replace(" ", "")


def rounded_down(length: float, system: units.System) -> float:
    """A depth in two or three figures that is no deeper."""
    shown = units.LENGTH.convert(length, system)
    step = 10.0 ** math.floor(math.log10(shown / 30))
    return math.floor(shown / step) * step * length / shown


def _gist(warning: str) -> str:
    """The start of a warning without its figures, which tells it from other warnings."""
    return re.sub(r"[\d.]+", "", warning)[:30]


class Trial:
    """One cut of one job, against which changes are weighed."""

    def __init__(self, job: ChipJob, settings: Mapping[str, float], system: units.System) -> None:
        self.job, self.settings, self.system = job, dict(settings), system
        self.cut: Cut[float] = Cut(**settings)
        self.process: ChipProcess = job.open_process()
        self.setups: list[Any] = list(self.process.setups)
        self.before = self.process.check(settings, system)
        self.greatest = self.process.depths(self.cut.depth).high
        self.safe_depth = self.safe_depth_of(self.before)
        self.chance = chance_of(self.before)
        # The band has nothing to add where it finds no limit, though the operator hears chatter.
        self.by_chance = job.risk is not None or self.safe_depth >= self.greatest
        self.warnings: list[str] = []
        self.unweighed: dict[str, str] = {}  # why, by kind

    def safe_depth_of(self, cut: Check) -> float:
        assert cut.chatter is not None
        return min(cut.chatter.safe_depth, self.greatest)

    @property
    def can_gain(self) -> bool:
        return self.chance >= _LEAST_CHANCE or self.safe_depth < self.greatest

    def merit(self, remedy: Remedy) -> float:
        """What remedies are ranked by: the safe depth, or how low the chance falls."""
        if self.by_chance and remedy.chance is not None:
            return merit_of(remedy.chance)
        return remedy.safe_depth

    def helps(self, after: Check) -> bool:
        if after.verdict == "safe" and self.before.verdict != "safe":
            return True
        deeper = self.safe_depth_of(after) > WORTHWHILE * self.safe_depth
        if not self.by_chance:
            return deeper
        chance = chance_of(after)
        if self.chance < _LEAST_CHANCE:
            return deeper and chance < _LEAST_CHANCE
        fewer_odds = _FEWER_ODDS * chance * (1 - self.chance) < self.chance * (1 - chance)
        return (deeper and chance > _HOPELESS) or (fewer_odds and chance < self.chance - _LEAST_CHANCE / 2)

    def check(self, change: Change) -> Check | None:
        """The cut after the change, or None if the job cannot take it."""
        try:
            job = self.job.with_settings(change.settings) if change.settings else self.job
            dialled = {name: value for name, value in job.settings(change.cut).items() if name in change.cut}
            checked: Check = job.open_process().check(self.settings | dialled, self.system)
        except InputError:
            return None
        return checked

    def at_speed(self, speed: float) -> Check:
        return self.process.check(self.settings | {"speed": speed}, self.system)

    def oversteps(self, after: Check) -> bool:
        """Whether the change breaks a limit other than chatter, or adds to the excess over a broken one."""
        was = {usage.name: usage.share for usage in self.before.usages}
        return any(
            usage.broken and usage.name != CHATTER and usage.share > was.get(usage.name, 0) * (1 + 1e-6)
            for usage in after.usages
        )

    def weigh(self, change: Change) -> Remedy | None:
        """The change as a remedy, or None if it gains too little or oversteps another limit."""
        after = self.check(change)
        if after is None or self.oversteps(after) or not self.helps(after):
            return None
        safe, cures = self.safe_depth_of(after), after.verdict == "safe"
        known = {_gist(warning) for warning in self.before.warnings}
        new = tuple(warning for warning in after.warnings if _gist(warning) not in known)
        return Remedy(change, safe, safe - self.safe_depth, cures, after, chance_of(after), warnings=new)

    def best(self, changes: Iterable[Change]) -> list[Remedy]:
        """The one that gains most, if any helps. List the easiest first: a later one must clearly beat it."""
        best = None
        for remedy in filter(None, map(self.weigh, changes)):
            if not best or self.merit(remedy) > WORTHWHILE * self.merit(best) or remedy.cures > best.cures:
                best = remedy
            if not self.by_chance and best.safe_depth >= self.greatest:
                break
        return [best] if best else []

    def enough(self, changes: Iterable[Change]) -> list[Remedy]:
        """Of ever stronger changes, the first that makes the cut safe, or else the last that helps."""
        found = []
        for remedy in filter(None, map(self.weigh, changes)):
            found = [remedy]
            if remedy.cures:
                break
        return found
