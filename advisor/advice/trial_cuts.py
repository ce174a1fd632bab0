"""Cuts beyond the accepted risk that are worth one trial. They keep every other limit."""

import itertools
import math

import numpy as np

from chatterwise.advisor.advice.choices import ROUND_STEP, Choices, Settings
from chatterwise.advisor.documents.fields import Range
from chatterwise.advisor.jobs.job import ChipJob
from chatterwise.advisor.processes.cutting.process import ChipProcess
from chatterwise.advisor.results import LIKELY, Check

# A result tells most where the odds are even. Bolder trials gain nothing on synthetic machines.
_BOLDEST, _TIMES_THE_RISK = 0.45, 2.25
_STEPS_UP = np.geomspace(2.0, 1.15, 9)  # factors on one setting; a smaller step is not worth a trial
_STEPS_BACK = {"speed": (0.5, 0.65, 0.8), "depth": (0.7, 0.45, 0.25), "feed": (1.0, 1.3)}
_CRAWL = 1 / 3  # of the speed that chattered, if it is under the material's usual speeds too
_WORTH_THE_RISK = 1.25  # times the rate of a crawl
_AS_LIKELY = 0.05  # chances this close are the same to an operator, who then takes the greater rate


def step_up(cut: Check) -> Check | None:
    """The advised cut with one setting turned up, by which the log learns faster what the set-up can take."""
    job = cut.job
    assert isinstance(job, ChipJob) and job.risk is not None
    boldest, process = min(_BOLDEST, _TIMES_THE_RISK * job.risk), job.open_process()
    if boldest <= job.risk or cut.settings.get("amplitude"):
        return None
    least_gain = (1 - ROUND_STEP) * _STEPS_UP.min()
    for name in ("depth", "width", "speed"):
        if name in job.ranges and least_gain * cut.settings[name] <= job.ranges[name].high:
            changes: list[tuple[Settings, Settings]] = [
                (cut.settings, {name: step * cut.settings[name]}) for step in _STEPS_UP
            ]
            if found := Choices(process, changes, Range(least_gain * cut.rate, math.inf)).heaviest(boldest):
                return found
    return None


def lowest_usual_speed(job: ChipJob) -> float:
    """The material's, or else the lowest that the job allows."""
    return job.with_settings({"cut.cutting_speed": None}).ranges["speed"].low


def _is_crawl(cut: Settings, chattered: Settings, job: ChipJob) -> bool:
    """Ultrasonics need a low speed."""
    far_slower = cut["speed"] < _CRAWL * chattered["speed"]
    return far_slower and not cut.get("amplitude") and cut["speed"] < lowest_usual_speed(job)


def instead_of_a_crawl(process: ChipProcess, chattered: Settings, best: Check | None) -> Check | None:
    """What a machinist would try after chatter, if the `best` cut within the risk is a crawl or there is none.

    It is shallower and somewhat slower, and about the least likely of such cuts to chatter. None if all are likely to.
    """
    if best and not _is_crawl(best.settings, chattered, process.job):
        return None
    changes = [
        (
            chattered,
            {name: factor * chattered[name] for name, factor in zip(_STEPS_BACK, factors, strict=True)},
        )
        for factors in itertools.product(*_STEPS_BACK.values())
    ]
    choices = Choices(process, changes, Range(_WORTH_THE_RISK * best.rate if best else 0.0, math.inf))
    return choices.heaviest(min(choices.chances.min(initial=1.0) + _AS_LIKELY, LIKELY - 1e-9))
