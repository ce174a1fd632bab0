"""A job's sample of machines, once its log has been learned from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import jax
import numpy as np

from chatterwise.advisor.jobs.job import ChipJob
from chatterwise.advisor.jobs.modes import Mode
from chatterwise.advisor.jobs.trials import Trial
from chatterwise.advisor.processes.cutting.pytrees import Setup
from chatterwise.advisor.runtime.cache import fingerprint, remembered
from chatterwise.advisor.uncertainty.chance import Chance, Judge, Respond
from chatterwise.advisor.uncertainty.posterior import posterior
from chatterwise.advisor.uncertainty.prior import Prior, Sample
from chatterwise.advisor.uncertainty.reports import Log, Responses, Weighing, cuts_of
from chatterwise.models.chance.evidence import Evidence


class Responsive(Protocol):
    """What learning needs of a process."""

    @property
    def setups(self) -> Sequence[Setup]: ...
    def responses(self) -> list[Respond]: ...
    def judge(self, sample: Sample) -> Judge | None: ...


@dataclass(frozen=True)
class Teacher:
    """A job's set-up with some cuts that were made on it."""

    job: ChipJob
    trials: Sequence[Trial]

    @cached_property
    def _by_direction(self) -> Sequence[tuple[Responsive, np.ndarray, Sequence[Trial], np.ndarray]]:
        """For each direction of milling: its process, its rows, its different cuts, and which each row is."""
        groups = []
        for direction in dict.fromkeys(trial.direction for trial in self.trials):
            job = self.job.with_settings({"cut.direction": direction}) if direction else self.job
            rows = np.flatnonzero([trial.direction == direction for trial in self.trials])
            cuts = np.array(cuts_of([self.trials[row] for row in rows.tolist()])).T
            _, first, which = np.unique(cuts, axis=0, return_index=True, return_inverse=True)
            groups.append(
                (job.open_process(), rows, [self.trials[row] for row in rows[first].tolist()], which)
            )
        return groups

    def responses(self, sample: Sample, judged: bool = False) -> Responses:
        excess, frequency = np.empty((2, len(self.trials), len(sample.weights)))
        for process, rows, different, which in self._by_direction:
            chance = Chance(sample, process.responses(), process.judge(sample) if judged else None)
            margins = chance.margins(cuts_of(different))
            excess[rows], frequency[rows] = margins.excess[which], margins.frequency[which]
        return Responses(excess, frequency)

    def log(self, believed: Sample) -> Log:
        return Log.of(self.trials, self.job.climbs, believed.places[0], self.responses(believed))

    def weigh(self, log: Log, sample: Sample, judged: bool = False) -> Weighing:
        return log.weigh(sample.places[0], self.responses(sample, judged))


@dataclass(frozen=True)
class Lesson:
    """What a log taught, on the set-up that it was made on."""

    prior: Prior
    draws: np.ndarray
    weights: np.ndarray
    evidence: Evidence
    foretold: np.ndarray  # by trial: its chance of chatter, given the trials before it
    mistaken: np.ndarray  # by trial: the chance that its entry is wrong

    @property
    def sample(self) -> Sample:
        return replace(self.prior.sample(self.draws).weighted(self.weights), evidence=self.evidence)


def _setup_mark(job: ChipJob, prior: Prior) -> str:
    """The same for two jobs that differ only in their ranges, limits or direction of milling."""
    setup = job.open_process().setups[0]._asdict()
    unread = ("climb", "modes")  # the machines bring their own modes
    return fingerprint(prior.sample().places, {key: setup[key] for key in setup.keys() - unread})


def lesson_of(job: ChipJob) -> Lesson:
    """Of the job's log. It is worked out once, and kept in the cache folder."""
    logged = job.as_logged()
    prior, teacher = Prior(logged), Teacher(logged, logged.origin.trials)

    def learn() -> tuple[np.ndarray, np.ndarray, Evidence, np.ndarray, np.ndarray]:
        before = prior.sample()
        log = teacher.log(before)
        found = posterior(
            lambda draws: teacher.weigh(log, prior.sample(draws)).log_likelihood.sum(axis=0), prior.size
        )
        learned = prior.sample(found.draws).weighted(found.weights)
        responses = teacher.responses(learned, judged=True)
        evidence = log.weigh(learned.places[0], responses).evidence
        mistaken = log.mistaken(replace(learned, evidence=evidence).belief, responses)
        foretold = teacher.weigh(log, before).sequential_chances(before.weights)
        return found.draws, found.weights, evidence, foretold, mistaken

    trials = [(trial.settings, trial.outcome, trial.frequency, trial.direction) for trial in teacher.trials]
    return Lesson(prior, *remembered(fingerprint(_setup_mark(logged, prior), logged.climbs, trials), learn))


def sample_of(job: ChipJob, given: Mapping[str, Mode] | None = None) -> Sample:
    """The machines that a job may be on. `given` takes the place of its own modes."""
    prior = Prior(job, given)
    if not job.origin.trials:
        return prior.sample()
    lesson = lesson_of(job)
    evidence = lesson.evidence
    if _setup_mark(job, prior) != _setup_mark(lesson.prior.job, lesson.prior):
        # The machine and the model's error carry over to a changed set-up, but no logged cut is the same cut.
        evidence = evidence._replace(reports=jax.tree.map(np.zeros_like, evidence.reports))
    sample = prior.sample(prior.carried_over(lesson.prior, lesson.draws))
    return replace(sample.weighted(lesson.weights), evidence=evidence)


def after_chatter(job: ChipJob, sample: Sample, settings: Mapping[str, float]) -> Sample:
    """What would be believed if this cut were tried next, and were logged as chatter."""
    teacher = Teacher(job, [*job.origin.trials, Trial(dict(settings), "chatter")])
    weighing = teacher.weigh(teacher.log(sample), sample, judged=True)
    last = weighing.log_likelihood[-1]
    return replace(sample.weighted(sample.weights * np.exp(last - last.max())), evidence=weighing.evidence)
