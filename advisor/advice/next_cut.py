"""Other cuts to offer beside the advice."""

import math

from chatterwise.advisor.advice.advise import advise, best_of
from chatterwise.advisor.advice.once import solved_once
from chatterwise.advisor.dimensions.members import dynamics_are_known
from chatterwise.advisor.jobs.job import ChipJob
from chatterwise.advisor.jobs.sections import USUAL_RISK
from chatterwise.advisor.optimiser.problem import CHATTER
from chatterwise.advisor.processes.cutting.learning import after_chatter
from chatterwise.advisor.results import Advice, Check

_CRAWL = 0.6  # of the material's lowest usual speed


def _by_chance(job: ChipJob) -> ChipJob:
    changed = job if job.risk is not None else job.with_settings({"limits.chatter_risk": USUAL_RISK})
    assert isinstance(changed, ChipJob)
    return changed


@solved_once
def fall_back(cut: Check) -> Check | None:
    """The best cut, given that this one chattered; None if the set-up would then have to change."""
    if not isinstance(cut.job, ChipJob):
        return None
    job = _by_chance(cut.job)
    process = job.open_process()
    process = process.with_sample(after_chatter(job, process.chance.sample, cut.settings))
    return best_of(process, process.problems(job.units), job.units)


def at_usual_risk(advice: Advice) -> Check | None:
    """For a job that holds a band around modes that are only estimated: the cut that the chance allows."""
    job = advice.job
    if not isinstance(job, ChipJob) or job.risk is not None or dynamics_are_known(job):
        return None
    return advise(_by_chance(job)).cut


def at_usual_speed(advice: Advice) -> Check | None:
    """For advice that crawls to stay within the risk: the same cut at the material's lowest usual speed."""
    job, cut = advice.job, advice.cut
    if not isinstance(job, ChipJob) or job.risk is None or cut is None:
        return None
    speed = job.with_settings({"cut.cutting_speed": None}).ranges["speed"].low
    speed = min((gear for gear in job.gears or () if gear >= speed), default=math.ceil(60 * speed) / 60)
    if cut.settings["speed"] > _CRAWL * speed or not job.ranges["speed"].holds(speed):
        return None
    faster = job.open_process().check(cut.settings | {"speed": speed}, job.units)
    only_riskier = all(usage.name == CHATTER for usage in faster.usages if usage.broken)
    return faster if only_riskier and faster.verdict == "at risk" else None


@solved_once
def bolder(advice: Advice) -> Check | None:
    """A cut that an operator may prefer to cautious advice."""
    return at_usual_risk(advice) or at_usual_speed(advice)
