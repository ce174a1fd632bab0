"""The best cut of a problem: without chatter first, then from seeds across the lobes, then the ties."""

from dataclasses import replace
from operator import attrgetter

import numpy as np

from chatterwise.advisor.optimiser.ascent import ascend
from chatterwise.advisor.optimiser.goal import Goal, Optimum, violation
from chatterwise.advisor.optimiser.problem import CHATTER, DEPTH, Assessment, Effort, Problem, Seeds
from chatterwise.advisor.optimiser.trust_region import MOST_ROUNDS, climb, first_radii, step_within

_STARTS = 8
_START_SHARES = np.array([[0.95], [0.5], [0.05]])  # of each range, where chatter is left out
# The rest are in logarithms.
_SEED_RADII = 5.0  # how many first radii a seed's linear prediction may go in all but the speed
_SEED_TOLERANCE, _SEED_PENALTY = 0.01, 20.0  # on what that prediction leaves broken
_WORTH_A_START = 0.1  # how far a seed's prediction may lie below the best
_OFF_PEAK = 0.15  # taken off a seed whose neighbour predicts more, as both lead to one pocket
_MOST_GAIN_BY_SPEED = 0.25  # the steep flank of a lobe predicts more than its pocket holds
_AMPLE_MARGIN = 0.5  # with this much, other lobes are not searched for more
_EQUAL_RATES = 2e-4
_WORTH_A_TIE_BREAK = 0.02  # of the lesser goal
_TIE_RADIUS, _TIE_ROUNDS = 0.3, 5
_REAL_TIE = 0.15  # on a lobe's steep flank a tiny move predicts margin too; a real tie allows one this long
_OTHER_LOBE = 0.25  # after a change of speed this large, the lobes there are searched
_REACHED = -0.01  # a usage above this binds

_by_merit = attrgetter("merit")


def _local_search(
    problem: Problem, goal: Goal, starts: np.ndarray, radii: np.ndarray, effort: Effort
) -> Optimum:
    """optax chooses the cut where it can. A band's kinks take fewer steps by linear programmes."""
    method = ascend if problem.smooth else climb
    return method(problem, goal, starts, radii, effort)


def _without_chatter(problem: Problem, goal: Goal) -> Optimum:
    low, high = problem.bounds
    starts = low + (high - low) * _START_SHARES
    if choices := problem.variables[0].choices:
        starts = np.column_stack([np.log(choices), np.tile(starts[1, 1:], (len(choices), 1))])
    return _local_search(problem, goal, starts, np.tile(first_radii(problem), (len(starts), 1)), Effort.LOADS)


def _predicted(
    problem: Problem, goal: Goal, points: np.ndarray, state: Assessment, radii: np.ndarray, speed_radii: float
) -> tuple[np.ndarray, np.ndarray]:
    """Each seed's linear step, within this many radii of its speed, and the merit that it predicts."""
    constraints, gradient = goal.constraints(state), goal.gradient(state.slope)
    radius = _SEED_RADII * radii
    radius[:, 0] = speed_radii * radii[:, 0]
    move = step_within(problem, gradient, constraints, points, radius).move
    broken = violation(constraints.after(move) - _SEED_TOLERANCE)
    objective = goal.objective(points, state.value) + np.sum(gradient * move, axis=1)
    return move, objective - _SEED_PENALTY * broken


def _best_starts(problem: Problem, goal: Goal, seeds: Seeds, effort: Effort) -> tuple[np.ndarray, np.ndarray]:
    """The seeds whose gradients predict most, each moved to where they point; and their trust radii."""
    points, effort = np.log(seeds.points), Effort.SEED if effort is Effort.SEARCH else effort
    radii = np.array([first_radii(problem, radius) for radius in seeds.radius])
    state, always = problem.at(points, effort), []
    if problem.smooth:
        # A chance levels off, so its gradient far from the risk is a poor guide: look again from nearer,
        # and in any case start from both ends of the speeds, and from the best that keeps the limits.
        points = points + _predicted(problem, goal, points, state, radii, 0.0)[0]
        state = problem.at(points, effort)
        best_so_far = goal.merits(points, state, np.ones(len(points))).argmax()
        always = [points[:, 0].argmin(), points[:, 0].argmax(), best_so_far]
    move, at_own_speed = _predicted(problem, goal, points, state, radii, 0.0)
    worthwhile = at_own_speed.max() - _WORTH_A_START
    nearby = _predicted(problem, goal, points, state, radii, 1.0)[1]
    predicted = np.minimum(nearby, np.maximum(at_own_speed + _MOST_GAIN_BY_SPEED, worthwhile))
    if not problem.variables[0].choices:
        beside = np.pad(predicted, 1, constant_values=-np.inf)
        peak = (predicted >= beside[:-2]) & (predicted >= beside[2:])
        predicted = np.where(peak, predicted, predicted - _OFF_PEAK)
    ranked = [seed for seed in np.argsort(-predicted) if predicted[seed] > worthwhile]
    chosen = list(dict.fromkeys([np.argmax(at_own_speed), *always, *ranked]))[:_STARTS]
    return points[chosen] + move[chosen], radii[chosen]


def _across_lobes(problem: Problem, goal: Goal, around: Optimum, effort: Effort) -> Optimum:
    """From seeds over the whole range of speed, then from a finer spread around the best."""
    assert problem.seeds
    found = []
    for near in (False, True):
        seeds = problem.seeds(problem.variables, np.exp(around.point), near)
        if len(seeds.points):
            around = _local_search(problem, goal, *_best_starts(problem, goal, seeds, effort), effort)
            found.append(around)
    return max(found, key=_by_merit)


def _aims_at_chatter(problem: Problem, goal: Goal) -> bool:
    chatter = problem.column(CHATTER)
    return chatter is not None and bool(goal.value_weights[chatter])


def optimum_of(problem: Problem, goal: Goal, effort: Effort = Effort.SEARCH) -> Optimum:
    """The best point for a goal, or the one that breaks the limits least."""
    chatter, aims_at_chatter = problem.column(CHATTER), _aims_at_chatter(problem, goal)
    relaxed = _without_chatter(problem, Goal.most_rate(problem) if aims_at_chatter else goal)
    if chatter is None or not problem.seeds:
        return relaxed
    if not aims_at_chatter:
        value, slope = problem.at(relaxed.point[None], effort).rows(0)
        if value[chatter] <= 0:
            return relaxed._replace(value=value, slope=slope)
    return _across_lobes(problem, goal, relaxed, effort)


def _break_tie(problem: Problem, goal: Goal, best: Optimum, effort: Effort) -> Optimum:
    """Improve on a lesser goal at the same rate, if the gradients predict enough of it."""
    point, radii = best.point[None], first_radii(problem, _TIE_RADIUS)[None]
    within_limits = np.append(best.value[0], np.minimum(best.value[1:], 0.0))
    state = Assessment(within_limits[None], best.slope[None])
    gradient, for_margin = goal.gradient(state.slope), _aims_at_chatter(problem, goal)
    move = step_within(problem, gradient, goal.constraints(state), point, radii).move
    if np.sum(gradient * move) < _WORTH_A_TIE_BREAK or (for_margin and np.abs(move).max() < _REAL_TIE):
        return best
    found = climb(problem, goal, point, radii, effort, _TIE_ROUNDS if for_margin else MOST_ROUNDS)
    still_narrow = for_margin and found.merit < _AMPLE_MARGIN
    if still_narrow and problem.seeds and abs(found.point[0] - best.point[0]) > _OTHER_LOBE:
        found = max(found, _across_lobes(problem, goal, found, effort), key=_by_merit)
    better = found.merit > goal.objective(best.point, best.value) + _WORTH_A_TIE_BREAK
    return found if better and found.value[0] > goal.least_rate - 5 * _EQUAL_RATES else best


def best_cut(problem: Problem, effort: Effort = Effort.SEARCH) -> Optimum:
    """Most rate; among equal rates the least of each frugal variable, then the widest chatter margin."""
    best = optimum_of(problem, Goal.most_rate(problem), effort)
    if not best.feasible:
        return best
    tied = Goal(np.zeros_like(best.value), np.zeros_like(best.point), least_rate=best.value[0] - _EQUAL_RATES)
    for index, variable in enumerate(problem.variables):
        if variable.frugal:
            least = replace(tied, point_weights=-np.eye(len(best.point))[index])
            best = _break_tie(problem, least, best, effort)
            held = replace(variable, high=max(variable.low, float(np.exp(best.point[index]))))
            problem = problem.with_variable(index, held)
    # Where chatter alone holds the depth, a wider margin can only cost rate.
    chatter = problem.column(CHATTER)
    holding = 1 + np.flatnonzero((best.value[1:] > _REACHED) & (best.slope[1:, DEPTH] > 0))
    if chatter is not None and holding.tolist() != [chatter]:
        widest = replace(tied, value_weights=-np.eye(len(best.value))[chatter])
        best = _break_tie(problem, widest, best, effort)
    return best
