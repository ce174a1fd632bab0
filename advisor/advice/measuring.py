"""Which single measurement would gain most, for advice that rests on estimated modes."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from chatterwise.advisor.advice.once import solved_once
from chatterwise.advisor.dimensions.members import members
from chatterwise.advisor.jobs.job import ChipJob
from chatterwise.advisor.jobs.modes import DEFAULT_BANDS
from chatterwise.advisor.optimiser.goal import Goal
from chatterwise.advisor.optimiser.problem import Effort
from chatterwise.advisor.optimiser.trust_region import climb, first_radii
from chatterwise.advisor.processes.cutting.pytrees import Structure, mode_names
from chatterwise.advisor.results import Advice
from chatterwise.advisor.uncertainty.prior import Prior
from chatterwise.models.types import ModeBand

_FITTED = 0.10  # the band left on a fitted force or process damping
_LEFT_OF_A_SPREAD = 0.3  # of an estimate's, in a sample of machines
_WORTHWHILE = 0.03
_WORDS = {
    "tool": "a tap test of the tool (`chatterwise fit frf`)",
    "workpiece": "a tap test of the part (`chatterwise fit frf`)",
    "force": "cutting forces in this material (`chatterwise fit forces`)",
    "process_damping": "trial cuts up to chatter (`chatterwise tried`)",
}


@dataclass(frozen=True)
class Measurement:
    """The share of rate gained if a measurement confirmed the estimate and narrowed its band."""

    name: str
    gain: float

    @property
    def words(self) -> str:
        return _WORDS[self.name]


def _after_each(job: ChipJob, depth: float) -> Iterator[tuple[str, Any]]:
    """The process as each measurement would leave it."""
    names = mode_names(job)
    if job.risk is not None:
        prior = Prior(job)
        for name in (*(member.owner for member in members(job)), "process_damping"):
            yield name, job.open_process().with_sample(prior.sample(prior.narrowed(name, _LEFT_OF_A_SPREAD)))
        if job.force_uncertainty > _FITTED:
            yield "force", job.with_settings({"uncertainty.force": _FITTED}).open_process()
        return
    for member in members(job):
        process = job.open_process()
        rows = np.flatnonzero(np.array(names) == member.owner)
        narrowed = []
        for modes, band in process.at_depth(depth).structures:
            shares = np.array(band)
            shares[:, rows] = np.minimum(shares[:, rows], np.array(DEFAULT_BANDS["fitted"])[:, None])
            narrowed.append(Structure(modes, ModeBand(*shares)))
        yield member.owner, process.with_structures(narrowed)
    for name, band in (("force", job.force_uncertainty), ("process_damping", job.damping_uncertainty)):
        if band > _FITTED:
            yield name, job.with_settings({f"uncertainty.{name}": _FITTED}).open_process().at_depth(depth)


@solved_once
def worth_measuring(advice: Advice) -> list[Measurement]:
    """Each measurement, the best first; none unless modes are estimated, no cut is logged and there is a cut.

    The cut climbs from the advised one, so a pocket further off that a tap test might open is not counted.
    """
    job, cut = advice.job, advice.cut
    if cut is None or not isinstance(job, ChipJob) or not members(job) or job.origin.trials:
        return []
    option = next((index for index, option in enumerate(advice.options) if option.chosen), 0)
    found = []
    for name, process in _after_each(job, cut.settings["depth"]):
        problem = process.problems(job.units)[option]
        start = np.log([[cut.settings[variable.name] for variable in problem.variables]])
        optimum = climb(problem, Goal.most_rate(problem), start, first_radii(problem)[None], Effort.SEARCH)
        found.append(
            Measurement(name, max(math.exp(optimum.value[0]) / cut.rate - 1, 0.0) * optimum.feasible)
        )
    return sorted(found, key=lambda measurement: -measurement.gain)


def measuring_advice(measurements: list[Measurement]) -> str:
    """The finding in a sentence or two; empty if there is nothing to say."""
    if not measurements:
        return ""
    best = measurements[0]
    if best.gain < _WORTHWHILE:
        return "No single measurement would add 3 %: other limits bind first."
    return f"Most is gained by {best.words}: about {100 * best.gain:.0f} % more metal, if it bears out the estimate."
