"""Projected gradient ascent by optax on the models themselves, from several starts, with adaptive restart.

Every step takes a fresh value and gradient, so it suits limits that are smooth and cheap, as the chance of chatter is.
The gradient is projected onto the limits' tangents, and so a start stays close to what is allowed. That matters
because the chance levels off beyond the risk, where no slope leads back.
"""

from typing import NamedTuple

import jax
import numpy as np

from chatterwise.advisor.optimiser.goal import TOLERATED, Goal, Optimum, violation
from chatterwise.advisor.optimiser.linear_programme import Step
from chatterwise.advisor.optimiser.problem import Effort, Problem
from chatterwise.advisor.optimiser.trust_region import climb, step_within
from chatterwise.advisor.runtime.kernels import kernel, padded_size

_MOST_STEPS = 30
_MOMENTUM = 0.3
_FIRST_RATE, _GREATEST_RATE = 1.0, 6.0
_AFTER_ADVANCE, _AFTER_REVERSAL, _AFTER_OVERSHOOT = 1.5, 0.5, 0.35  # factors on the learning rate
_SMOOTH_RADIUS = 0.1  # a seed that stands for less than this of the speed moves that much more slowly in it
# The rest are in logarithms.
_LONGEST_MOVE = 0.5
_SETTLED = 2e-3  # a predicted change of the rate that is not worth another step
_OVERSHOOT = 0.15  # a step is taken back if mending what it breaks would cost this much of the rate
# A start is dropped if so many steps, and this much more, would not reach the best.
_STEPS_TO_CATCH_UP, _NEAR_TIE = 8, 0.01
_PATIENCE = 5  # steps without a better point, as where a limit jumps
_SAME_POINT = 0.1
_STUCK = 1e-3  # a step mends less than this of limits that it cannot meet
_NEAR_MISS = 0.02  # a point that breaks the limits by less can still be landed
_LANDING_RADIUS, _LANDING_ROUNDS = 0.05, 4
_LEAST_ROWS, _LEAST_COLUMNS = 8, 5


class _Walk(NamedTuple):
    """By (start, variable)."""

    position: np.ndarray
    momentum: np.ndarray


@kernel
def _update(walk: _Walk, gradient: jax.Array, rate: jax.Array, low: jax.Array, high: jax.Array) -> _Walk:
    import optax

    def one(walk: _Walk, gradient: jax.Array, rate: jax.Array, low: jax.Array, high: jax.Array) -> _Walk:
        optimiser = optax.sgd(rate[0], momentum=_MOMENTUM, nesterov=True)
        state = optax.tree.set(optimiser.init(walk.position), trace=walk.momentum)
        change, state = optimiser.update(-gradient, state)
        position = optax.projections.projection_box(optax.apply_updates(walk.position, change), low, high)
        return _Walk(position, optax.tree.get(state, "trace"))

    return jax.vmap(one)(walk, gradient, rate, low, high)


def _stepped(problem: Problem, walk: _Walk, gradient: np.ndarray, rate: np.ndarray) -> _Walk:
    starts, variables = gradient.shape
    room = padded_size(starts, _LEAST_ROWS), padded_size(variables, _LEAST_COLUMNS)

    def padded(array: np.ndarray) -> np.ndarray:
        whole = np.zeros(room)
        whole[:starts, :variables] = array
        return whole

    moved = _update(_Walk(*map(padded, walk)), *map(padded, (gradient, rate, *problem.bounds)))
    return _Walk(*(part[:starts, :variables] for part in moved))


class _Starts:
    """Where each start stands, how it moves, and the best point that it has passed."""

    def __init__(self, problem: Problem, goal: Goal, points: np.ndarray, radii: np.ndarray, effort: Effort):
        self.problem, self.goal, self.radii, self.effort = problem, goal, radii, effort
        self.points, self.state = points.copy(), problem.at(points, effort)
        self.unit = np.where(radii > 0, np.minimum(radii / _SMOOTH_RADIUS, 1.0), 1.0)
        self.momentum, self.rate = np.zeros_like(points), np.full((len(points), 1), _FIRST_RATE)
        self.best_points, self.best_merit = points.copy(), np.full(len(points), -np.inf)
        self.idle = np.zeros(len(points), int)
        self.near_miss: tuple[float, int, np.ndarray] = -np.inf, 0, points[0]  # its merit, start and point

    def projected(self, live: np.ndarray) -> Step:
        """The step along the gradient, projected onto the tangents of the limits."""
        state, rate = self.state.rows(live), self.rate[live]
        return step_within(
            self.problem,
            self.goal.gradient(state.slope),
            self.goal.constraints(state),
            self.points[live],
            radius=np.minimum(rate * self.radii[live], _LONGEST_MOVE),
            bend=1 / (rate * self.unit[live] ** 2),
        )

    def race(self, live: np.ndarray, step: Step) -> np.ndarray:
        """Note the best points, and say which starts have not settled, fallen behind or met a better one."""
        here, state = self.points[live], self.state.rows(live)
        merit = self.goal.merits(here, state, step.multiplier)
        self.idle[live] = np.where(merit > self.best_merit[live] + _SETTLED, 0, self.idle[live] + 1)
        better = merit > self.best_merit[live]
        self.best_points[live[better]], self.best_merit[live[better]] = here[better], merit[better]

        constraints, objective = self.goal.constraints(state), self.goal.objective(here, state.value)
        broken, left = violation(constraints.value), violation(constraints.after(step.move))
        mended = np.where(broken < _NEAR_MISS, objective - np.maximum(step.multiplier, 1.0) * broken, -np.inf)
        if mended.max() > self.near_miss[0]:
            self.near_miss = mended.max(), live[mended.argmax()], here[mended.argmax()]
        gain = np.sum(self.goal.gradient(state.slope) * step.move, axis=1)
        at_the_top = (broken < TOLERATED) & (gain < _SETTLED)
        stuck = ((left > TOLERATED) & (broken - left < _STUCK)) | (self.idle[live] >= _PATIENCE)
        behind = objective + _STEPS_TO_CATCH_UP * np.maximum(gain, 0.0) + _NEAR_TIE < self.best_merit.max()
        together = np.abs((here[:, None] - here) / self.unit[live]).max(axis=-1) < _SAME_POINT
        met_a_better = np.any(together & (merit[:, None] < merit), axis=1)
        return np.asarray(~(at_the_top | stuck | behind | met_a_better))

    def advance(self, live: np.ndarray, move: np.ndarray, multiplier: np.ndarray) -> None:
        """One step of optax. Where the gradient has turned, the momentum is dropped and the rate falls."""
        momentum, rate = self.momentum[live], self.rate[live]
        downhill = np.sum(move * momentum / self.unit[live] ** 2, axis=1)  # as optax's momentum points
        turned = downhill > 0
        momentum[turned] = 0.0
        # Nesterov's step is longer than the gradient by the momentum's share, and would cross the tangents.
        gradient = move / (rate * (1 + _MOMENTUM))
        trial = _stepped(self.problem, _Walk(self.points[live], momentum), gradient, rate)
        found = self.problem.at(trial.position, self.effort)
        before = violation(self.goal.constraints(self.state.rows(live)).value)
        after = violation(self.goal.constraints(found).value)
        kept = np.maximum(multiplier, 1.0) * (after - before) < _OVERSHOOT
        factor = np.select([~kept, turned], [_AFTER_OVERSHOOT, _AFTER_REVERSAL], default=_AFTER_ADVANCE)
        self.rate[live] = np.minimum(rate * factor[:, None], _GREATEST_RATE)
        self.momentum[live] = np.where(kept[:, None], trial.momentum, 0.0)
        moved = live[kept]
        self.points[moved] = trial.position[kept]
        self.state.value[moved], self.state.slope[moved] = found.rows(kept)


def ascend(problem: Problem, goal: Goal, points: np.ndarray, radii: np.ndarray, effort: Effort) -> Optimum:
    """The best that the starts reach. `radii` say how far each start stands for each variable; zero holds it."""
    starts, live = _Starts(problem, goal, points, radii, effort), np.arange(len(points))
    for _ in range(_MOST_STEPS):
        step = starts.projected(live)
        going = starts.race(live, step)
        if not going.any():
            break
        live = live[going]
        starts.advance(live, step.move[going], step.multiplier[going])
    # A few linear steps bring the best point exactly onto its limits.
    best = [int(np.argmax(starts.best_merit))]
    ends = starts.best_points[best]
    merit, start, point = starts.near_miss
    if merit > starts.best_merit.max() + _NEAR_TIE:  # a start can circle a pocket's top, always just outside
        best, ends = [*best, start], np.vstack([ends, point])
    landing = _LANDING_RADIUS * starts.unit[best] * (radii[best] > 0)
    landing[1:, 0] = 0.0
    return climb(problem, goal, ends, landing, effort, _LANDING_ROUNDS)
