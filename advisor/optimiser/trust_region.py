"""Sequential linear programming in a trust region (Fletcher's Sl1LP), from several starts in one batch.

It needs some twenty evaluations, and copes with the kinks and jumps of a worst case over a band.
"""

import numpy as np

from chatterwise.advisor.optimiser.cutting_planes import CuttingPlanes
from chatterwise.advisor.optimiser.goal import TOLERATED, Goal, Optimum, violation
from chatterwise.advisor.optimiser.linear_programme import Step, linear_step
from chatterwise.advisor.optimiser.problem import CHATTER, Assessment, Effort, Problem

FIRST_RADIUS = 0.7  # of a smooth variable, in its logarithm
MOST_ROUNDS = 36
_SETTLED = 2e-4  # a predicted gain below this is not worth another evaluation
_SHORTEST_MOVE = 2e-5  # finer than any control's step
# The penalty must exceed the largest multiplier to be exact; these give it room.
_PENALTY_FACTOR, _LEAST_PENALTY = 1.3, 0.5
# A start is dropped once this many times its predicted gain, and this much more, would not reach the best.
_STEPS_TO_CATCH_UP, _NEAR_TIE = 4, 0.005
# The gain achieved over that predicted, below which the region shrinks and above which it grows.
_POOR_RATIO, _GOOD_RATIO = 0.3, 0.7
_AFTER_JUMP, _AFTER_REFUSAL, _AFTER_POOR, _AFTER_GOOD = 0.8, 0.35, 0.6, 2.0  # factors on the region
_FINE_SCALE, _REFINEMENT = 0.1, 0.2  # a step is only as exact as its region is small


def first_radii(problem: Problem, speed_radius: float = FIRST_RADIUS) -> np.ndarray:
    """A trust radius for each variable; none for one that has a list of choices."""
    radii = np.array([0.0 if variable.choices else FIRST_RADIUS for variable in problem.variables])
    radii[0] = min(radii[0], speed_radius)
    return radii


def step_within(
    problem: Problem,
    gradient: np.ndarray,
    constraints: Assessment,
    points: np.ndarray,
    radius: np.ndarray,
    bend: np.ndarray | float = 0.0,
) -> Step:
    """The linear step that keeps to the ranges and to the radius."""
    low, high = problem.bounds
    return linear_step(
        gradient,
        *constraints,
        low=np.clip(low - points, -radius, 0.0),
        high=np.clip(high - points, 0.0, radius),
        bend=bend,
    )


def _next_scale(scale: np.ndarray, stride: np.ndarray, ratio: np.ndarray, jumped: np.ndarray) -> np.ndarray:
    """The region after a trial that went `stride` first radii and gained `ratio` of what was predicted."""
    resized: np.ndarray = np.select(
        [jumped, ratio <= 0, ratio < _POOR_RATIO, ratio > _GOOD_RATIO],
        [
            _AFTER_JUMP * scale,
            _AFTER_REFUSAL * stride,
            _AFTER_POOR * stride,
            np.maximum(_AFTER_GOOD * stride, scale),
        ],
        default=stride,
    )
    return resized


def climb(
    problem: Problem,
    goal: Goal,
    points: np.ndarray,
    radii: np.ndarray,
    effort: Effort,
    most_rounds: int = MOST_ROUNDS,
) -> Optimum:
    """The best that the starts reach. `radii` are the first trust radii, (starts, variables)."""
    points, count = points.copy(), len(points)
    state = problem.at(points, effort)
    chatter = problem.column(CHATTER)
    planes = CuttingPlanes(points, None if chatter == goal.waived else chatter)
    scale, penalty, active = np.ones(count), np.ones(count), np.ones(count, bool)

    def leader() -> Optimum:
        merits = goal.merits(points, state, penalty)
        best = int(np.argmax(merits))
        return Optimum(
            point=points[best].copy(),
            value=state.value[best].copy(),
            slope=state.slope[best].copy(),
            merit=float(merits[best]),
            jump_normal=planes.near_jumps(points)[best],
        )

    # Where a limit is nearly level the penalty can be too weak, and a start then leaves it behind for good.
    last_feasible = None
    for rounds in range(most_rounds):
        if (so_far := leader()).feasible:
            last_feasible = so_far
        constraints, gradient = goal.constraints(state), goal.gradient(state.slope)
        radius = np.minimum(scale[:, None] * radii, 2 * FIRST_RADIUS)
        move, multiplier = step_within(
            problem, gradient, planes.added_to(constraints, points, state), points, radius
        )
        penalty = np.where(active, _PENALTY_FACTOR * multiplier + _LEAST_PENALTY, penalty)
        broken, still_broken = violation(constraints.value), violation(constraints.after(move))
        predicted = np.sum(gradient * move, axis=1) + penalty * (broken - still_broken)

        objective, stalled = goal.objective(points, state.value), predicted <= _SETTLED
        attainable = objective + _STEPS_TO_CATCH_UP * np.abs(predicted) + _NEAR_TIE
        beaten = (rounds > 1) & (attainable < goal.merits(points, state, penalty).max())
        too_coarse = stalled & (scale > _FINE_SCALE) & (still_broken > TOLERATED / 2)
        scale = np.where(too_coarse, _REFINEMENT * scale, scale)
        solve_again = planes.forget_distant_tangents(points, state, stalled) | too_coarse
        moving = ~stalled & (np.abs(move).max(axis=1) > _SHORTEST_MOVE)
        active &= (moving | solve_again) & ~beaten
        if not active.any():
            break
        live = np.flatnonzero(active & ~solve_again)
        if not len(live):
            continue

        trial = points[live] + move[live]
        found = problem.at(trial, effort)
        relief = broken[live] - violation(goal.constraints(found).value)
        gained = goal.objective(trial, found.value) - objective[live] + penalty[live] * relief
        accepted = gained > 0
        jumped = planes.learn(live, points[live], state.rows(live), trial, found, accepted)
        stride = np.max(np.abs(move[live]) / np.maximum(radii[live], 1e-12), axis=1)
        scale[live] = _next_scale(scale[live], stride, gained / predicted[live], jumped)
        moved = live[accepted]
        points[moved] = trial[accepted]
        state.value[moved], state.slope[moved] = found.rows(accepted)
    final = leader()
    return final if final.feasible else last_feasible or final
