"""Where in the uncertainty band the search for the lowest limit starts."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from chatterwise.advisor.documents.fields import Range
from chatterwise.advisor.processes.cutting.pytrees import Structure, twin_leaders
from chatterwise.advisor.processes.turning.job import TurningJob
from chatterwise.models.stability.band import starting_corners, tied_corners
from chatterwise.models.stability.turning import Scenario
from chatterwise.models.types import Cuts
from chatterwise.models.ultrasonic import critical_speed

_NEAR_CRITICAL = 0.95  # of the critical speed; above it the duty's coupling rises steeply
_AMPLITUDES = 7  # tried across the band there


class _HornState(NamedTuple):
    amplitude: float  # over the nominal
    duty_coupling: bool
    highest: bool


def felt(structure: Structure, cuts: Cuts) -> Structure:
    """Without ultrasonics a mode purely along the cutting axis changes no chip, so it needs no search."""
    direction = np.asarray(structure.modes.direction)
    is_felt = np.logical_or(direction[:, :2].any(axis=1), cuts.amplitude.any())
    kept = direction * is_felt[:, None] if is_felt.any() else direction
    return structure._replace(modes=structure.modes._replace(direction=kept))


def is_damped(job: TurningJob) -> bool:
    return bool(job.material.process_damping or job.material.wear_damping)


def is_coupled(structure: Structure, cuts: Cuts) -> bool:
    """Whether chatter changes the ultrasonic duty: some mode moves along the cutting speed."""
    return bool(cuts.amplitude.any() and structure.modes.direction[:, 2].any())


def _horn_states(job: TurningJob, structure: Structure, cuts: Cuts, depths: Range) -> list[_HornState]:
    share = job.uncertainty.amplitude
    uncoupled = _HornState(amplitude=1 - share, duty_coupling=False, highest=False)
    if not is_coupled(structure, cuts):
        return [uncoupled._replace(duty_coupling=True)]
    critical = critical_speed(cuts.amplitude, cuts.frequency)
    slowest, fastest = (math.pi * job.cutting_diameter(depth) * cuts.speed for depth in depths)
    # Close to the critical speed the coupling is strongest inside the band, not at its low end.
    near = (fastest > _NEAR_CRITICAL * (1 - share) * critical) & (slowest < (1 + share) * critical)
    amplitudes = (
        np.linspace(1 - share, 1 + share, _AMPLITUDES).tolist() if share and near.any() else [1 - share]
    )
    # Process damping is weakest at the band's low end; the duty's coupling drives hardest at its top.
    ends = (True, False) if is_damped(job) else (True,)
    coupled = [
        _HornState(amplitude=amplitude, duty_coupling=True, highest=highest)
        for amplitude, highest in itertools.product(amplitudes, ends)
    ]
    return [*coupled, uncoupled]


def scenarios_of(
    job: TurningJob, structure: Structure, cuts: Cuts, depths: Range, *, wear_acts: bool
) -> list[Scenario]:
    """Each corner in each state of horn and edge. A choice that cannot change this job's limit is left out."""
    horns, edges = _horn_states(job, structure, cuts, depths), (True, False) if wear_acts else (True,)
    moves = np.asarray(structure.modes.direction).any(axis=1)
    leaders = np.where(moves, twin_leaders(job), np.arange(moves.size))
    corners = tied_corners(starting_corners(structure.modes, structure.band), structure.band, leaders)
    return [
        Scenario(
            corner=corner,
            force=1 + job.gain_uncertainty,
            amplitude=horn.amplitude,
            process_damping=1 - job.damping_uncertainty,
            worn=worn,
            duty_coupling=horn.duty_coupling,
            highest=horn.highest,
            leaders=tuple(leaders.tolist()),
        )
        for corner, horn, worn in itertools.product(corners, horns, edges)
    ]


def for_seeds(scenarios: list[Scenario], structure: Structure) -> list[Scenario]:
    """Enough to rank seeds by: each mode weakest in turn, in the first state of edge and horn."""
    state = scenarios[0]._replace(corner=0.0)
    first = [scenario for scenario in scenarios if scenario._replace(corner=0.0) == state]
    return first[: np.count_nonzero(structure.modes.direction.any(axis=1))]
