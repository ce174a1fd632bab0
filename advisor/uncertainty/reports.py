"""A log of cuts as evidence: how likely each machine makes it, and what it says of the model's error."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import jax
import numpy as np

from chatterwise.advisor.jobs.trials import Outcome, Trial
from chatterwise.advisor.runtime.kernels import in_batches, kernel, padded_size
from chatterwise.advisor.uncertainty.chance import Chance
from chatterwise.advisor.uncertainty.posterior import resampled
from chatterwise.models.chance.belief import Belief
from chatterwise.models.chance.evidence import (
    REPEATING_SHARE,
    Evidence,
    Reports,
    assimilate,
    coordinates,
    corrected,
    correlation,
    report_chance,
)
from chatterwise.models.chance.machines import Machines
from chatterwise.models.types import Array, Cut, Cuts

_RANK, _LEAST_ROWS, _BATCH = 24, 64, 64
_COURSES = 2048
_SPANNED = 1e-3  # an anchor that would add less variance than this is not needed
_FAR = 100.0  # an excess beyond any machine's
# The true excess that each result stands for, and how often a mistaken entry reads so.
_MEANING: dict[Outcome, tuple[float, float, float]] = {
    "quiet": (-_FAR, 0.0, 0.07),
    "chatter": (0.0, _FAR, 0.07),
    "mild": (0.0, 0.7, 0.03),
    "onset": (-0.08, 0.08, 0.005),
}
_WORD_OVER_PRIOR = 2.0  # however surprising one entry is, the odds that it is right are at least these
_LEAST_MISTAKE = 1e-4
# A frequency that was heard, in its logarithm: a deviation with its share of entries. The rest tell nothing.
_HEARING = ((0.01, 0.65), (0.04, 0.25))
_ANY_FREQUENCY = 0.1 / 3


class Responses(NamedTuple):
    """By (trial, machine), as in `Margin`."""

    excess: np.ndarray
    frequency: np.ndarray


class Weighing(NamedTuple):
    evidence: Evidence
    log_likelihood: np.ndarray  # (trial, machine), each given the earlier trials
    foretold: np.ndarray  # likewise, the chance of chatter

    def sequential_chances(self, weights: np.ndarray) -> np.ndarray:
        """Each trial's chance of chatter as the earlier ones foretold it, on machines that had these `weights`."""
        earlier = np.cumsum(self.log_likelihood, axis=0) - self.log_likelihood
        then = weights * np.exp(earlier - earlier.max(axis=1, keepdims=True))
        return np.asarray(np.sum(then * self.foretold, axis=1) / then.sum(axis=1))


@kernel
def _places(rows: tuple[Cut, Array]) -> jax.Array:
    return jax.vmap(coordinates)(*rows)


@kernel
def _report_chances(rows: tuple[Array, Array, Array, Array]) -> jax.Array:
    return jax.vmap(report_chance)(*rows)


@kernel
def _assimilated(
    anchors: Array, whitening: Array, reports: Reports, excess: Array, error: Array
) -> tuple[Array, ...]:
    return jax.vmap(assimilate, (None, None, None, 1, 0))(anchors, whitening, reports, excess, error)


@kernel
def _corrected(evidence: Evidence, error: Array, rows: tuple[Array, Array]) -> tuple[Array, ...]:
    return jax.vmap(corrected, (None, 0, 0, None))(evidence, *rows, error)


def _with_error(belief: Belief, places: np.ndarray, excess: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """By (cut, machine): the excess with what is known of the model's error, and the deviation that is left."""
    excess = np.nan_to_num(excess, nan=_FAR / 2)
    if belief.evidence is None:
        return excess, np.broadcast_to(belief.model_error, excess.shape)
    excess, deviation = in_batches(
        partial(_corrected, belief.evidence, belief.model_error), (places, excess), _BATCH
    )
    return excess, deviation


def possible_excess(chance: Chance, cuts: Cuts) -> np.ndarray:
    """(draw, cut): equally likely true excesses, each of one machine with one course of the model's error."""
    belief, random = chance.sample.belief, np.random.default_rng(0)
    places = in_batches(_places, (cuts, np.full(len(cuts.speed), chance.climb)), _BATCH)
    excess, deviation = _with_error(belief, places, chance.margins(cuts).excess)
    alike = correlation(places[:, None], places) + (1 - REPEATING_SHARE) * np.eye(len(places))
    errors = np.linalg.cholesky(alike) @ random.normal(size=(len(places), _COURSES))
    machines = resampled(np.asarray(belief.weight), _COURSES, 0.5)
    return np.asarray(excess[:, machines] + deviation[:, machines] * errors).T


def cuts_of(trials: Sequence[Trial]) -> Cuts:
    return Cut(*np.array([Cut(**trial.settings) for trial in trials], float).T)


def _anchors(places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The places that explain most of the others, by pivoted Cholesky from the latest; and their whitening."""
    left = np.asarray(correlation(places, places)) * (1 + 1e-9 * np.arange(len(places)))
    columns, chosen = np.zeros((len(places), 0)), list[int]()
    while len(chosen) < _RANK and left.max() > _SPANNED:
        chosen.append(int(left.argmax()))
        column = correlation(places, places[chosen[-1]]) - columns @ columns[chosen[-1]]
        columns = np.column_stack([columns, column / np.sqrt(left[chosen[-1]])])
        left -= columns[:, -1] ** 2
    spare = _RANK - len(chosen)
    return np.pad(places[chosen], ((0, spare), (0, 0))), np.pad(np.linalg.inv(columns[chosen]), (0, spare))


def _heard(trials: Sequence[Trial], frequency: np.ndarray) -> np.ndarray:
    """The log likelihood of the frequencies that were noted."""
    noted = np.array([trial.frequency for trial in trials])[:, None]
    off = np.log(np.maximum(np.nan_to_num(frequency), 1e-3) / noted)
    near = sum(
        share * np.exp(-((off / error) ** 2) / 2) / (error * math.sqrt(2 * math.pi))
        for error, share in _HEARING
    )
    return np.where(np.isnan(noted), 0.0, np.log(near + _ANY_FREQUENCY))


@dataclass(frozen=True)
class Log:
    trials: tuple[Trial, ...]
    reports: Reports  # padded
    anchors: np.ndarray
    whitening: np.ndarray

    @staticmethod
    def of(trials: Sequence[Trial], climb: bool, believed: Machines, responses: Responses) -> "Log":
        """`responses` are those of the machines `believed` beforehand. `climb` is the job's own direction."""
        climbs = np.array(
            [climb if trial.direction is None else trial.direction == "climb" for trial in trials]
        )
        places = in_batches(_places, (cuts_of(trials), climbs), _BATCH)
        low, high, mistake = np.array([_MEANING[trial.outcome] for trial in trials]).T
        rows = (
            low,
            high,
            *_with_error(Belief(believed.weight, believed.model_error, None), places, responses.excess),
        )
        expected = in_batches(_report_chances, rows, _BATCH) @ believed.weight
        mistake = np.clip(expected / _WORD_OVER_PRIOR, _LEAST_MISTAKE, mistake)
        columns = places, low, high, mistake, np.ones(len(trials))
        reports = Reports(*(_padded(column) for column in columns))
        return Log(tuple(trials), reports, *_anchors(places))

    def weigh(self, machines: Machines, responses: Responses) -> Weighing:
        """A machine for which the model gives no number counts as chattering."""
        excess, count = _padded(np.nan_to_num(responses.excess, nan=_FAR / 2)), len(self.trials)
        mean, covariance, *by_trial = _assimilated(
            self.anchors, self.whitening, self.reports, excess, machines.model_error
        )
        log_likelihood, foretold = (part.T[:count] for part in by_trial)
        return Weighing(
            evidence=Evidence(self.anchors, self.whitening, mean, covariance, self.reports),
            log_likelihood=log_likelihood + _heard(self.trials, responses.frequency),
            foretold=foretold,
        )

    def mistaken(self, belief: Belief, responses: Responses) -> np.ndarray:
        """By trial, the chance that its entry is wrong. Later trials may bear out one that was a surprise."""
        place, low, high, mistake = (np.asarray(part)[: len(self.trials)] for part in self.reports[:4])
        excess, deviation = _with_error(belief, place, responses.excess)
        likely = in_batches(_report_chances, (low, high, excess, deviation), _BATCH)
        return np.asarray(mistake[:, None] / (mistake[:, None] + likely) @ belief.weight)


def _padded(rows: np.ndarray) -> np.ndarray:
    return np.concatenate(
        [rows, np.zeros((padded_size(len(rows), _LEAST_ROWS) - len(rows), *rows.shape[1:]))]
    )
