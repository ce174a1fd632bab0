"""Other cuts to offer beside the advice."""

import itertools
import math
from dataclasses import replace

from chatterwise.advisor.advice.advise import advise, best_of
from chatterwise.advisor.advice.choices import Choices, Settings
from chatterwise.advisor.advice.once import solved_once
from chatterwise.advisor.advice.proven import proven_cut
from chatterwise.advisor.advice.trial_cuts import instead_of_a_crawl, lowest_usual_speed, step_up
from chatterwise.advisor.dimensions.members import dynamics_are_known
from chatterwise.advisor.documents.fields import Range
from chatterwise.advisor.jobs.job import ChipJob
from chatterwise.advisor.jobs.sections import USUAL_RISK
from chatterwise.advisor.jobs.trials import Trial
from chatterwise.advisor.logs.place import direction_of
from chatterwise.advisor.logs.recall import is_as_logged
from chatterwise.advisor.optimiser.problem import CHATTER
from chatterwise.advisor.processes.cutting.learning import after_chatter
from chatterwise.advisor.processes.cutting.process import ChipProcess
from chatterwise.advisor.results import Advice, Check

# Machines known from a longer log than this, or from given modes, are only weighed again for a fall-back.
_SHORT_LOG = 6
_CRAWL = 0.6  # of the material's lowest usual speed
_NEAR_SPEEDS, _NEAR_DEPTHS = (0.85, 0.93, 1.0, 1.07), (0.75, 0.6, 0.45, 0.3)  # factors
_A_STEP_BACK = Range(0.4, 0.98)  # of the rate that chattered: a proven cut between these is gone back to


def _by_chance(job: ChipJob) -> ChipJob:
    changed = job if job.risk is not None else job.with_settings({"limits.chatter_risk": USUAL_RISK})
    assert isinstance(changed, ChipJob)
    return changed


def _once_it_chattered(job: ChipJob, cut: Check) -> ChipProcess:
    """As `tried --result chatter` would leave the job, or nearly so."""
    trials, process = job.origin.trials, job.open_process()
    if not job.given_modes and (not trials or (len(trials) <= _SHORT_LOG and is_as_logged(job))):
        chatter = Trial(dict(cut.settings), "chatter", direction=direction_of(job))
        process = job.with_trials([*trials, chatter]).open_process()
    else:
        process = process.reweighted(after_chatter(job, process.chance.sample, cut.settings))
    assert isinstance(process, ChipProcess)
    return process


def _near_by(process: ChipProcess, cut: Check) -> Check | None:
    """The best within the risk of a few shallower cuts at about the same speed."""
    assert process.risk is not None
    changes: list[tuple[Settings, Settings]] = [
        (cut.settings, {"speed": speed * cut.settings["speed"], "depth": depth * cut.settings["depth"]})
        for speed, depth in itertools.product(_NEAR_SPEEDS, _NEAR_DEPTHS)
    ]
    return Choices(process, changes, Range(0.0, cut.rate)).heaviest(process.risk)


@solved_once
def fall_back(cut: Check) -> Check | None:
    """What to cut if this chatters; None if the set-up would then have to change.

    Where only a crawl would keep within the risk, it is a trial beyond it.
    """
    if not isinstance(cut.job, ChipJob):
        return None
    process, system = _once_it_chattered(_by_chance(cut.job), cut), cut.job.units
    best = proven_cut(process, _A_STEP_BACK.scaled(cut.rate), cut)
    if best is None and cut.job.origin.trials and cut.job.given_modes:
        best = _near_by(process, cut)  # a second search among the lobes would keep `tried` waiting
    best = best or best_of(process, process.problems(system), system)
    return instead_of_a_crawl(process, cut.settings, best) or best


@solved_once
def trial_after_chatter(advice: Advice) -> Check | None:
    """The cut to try in place of a crawl, or of no cut, when the last one in the log chattered."""
    job = advice.job
    if not isinstance(job, ChipJob) or not job.origin.trials or job.origin.trials[-1].outcome == "quiet":
        return None
    if advice.verification or not (advice.cut or advice.relaxations):  # a simulation has had its say
        return None
    trial = instead_of_a_crawl(job.open_process(), job.origin.trials[-1].settings, advice.cut)
    return None if trial and trial.ok else trial


def for_the_operator(advice: Advice) -> Advice:
    """With the cut that its screen leads with."""
    trial = trial_after_chatter(advice)
    return replace(advice, cut=trial) if trial else advice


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
    speed = lowest_usual_speed(job)
    speed = min((gear for gear in job.gears or () if gear >= speed), default=math.ceil(60 * speed) / 60)
    if cut.settings["speed"] > _CRAWL * speed or not job.ranges["speed"].holds(speed):
        return None
    faster = job.open_process().check(cut.settings | {"speed": speed}, job.units)
    only_riskier = all(usage.name == CHATTER for usage in faster.usages if usage.broken)
    return faster if only_riskier and faster.verdict == "at risk" else None


@solved_once
def bolder(advice: Advice) -> Check | None:
    """A cut that an operator may prefer to cautious advice. It keeps every limit but that on chatter."""
    job = advice.job
    if isinstance(job, ChipJob) and job.origin.trials:
        ran_quietly = any(trial.outcome == "quiet" for trial in job.origin.trials)
        return trial_after_chatter(advice) or (step_up(advice.cut) if advice.cut and ran_quietly else None)
    return at_usual_risk(advice) or at_usual_speed(advice)
