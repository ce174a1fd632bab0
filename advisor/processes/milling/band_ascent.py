"""Local ascent of the growth rate within a milling band, while the depth falls to follow the limit.

It is projected BFGS with Powell's damping, and a trust radius on the depth. It is our own because
hundreds of starts advance in step and share each call of the solver; scipy's methods take one start
at a time, which would leave all but one of the solver's lanes idle.
"""

from typing import NamedTuple

import numpy as np

from chatterwise.advisor.processes.milling.band import Band
from chatterwise.advisor.processes.milling.growth import Array, grow, take
from chatterwise.models.milling.linear import in_plane

_MOST_STEPS = 16
_SWEEPS = 6  # of coordinate ascent on each quadratic model
_POWELL = 0.2  # the least share of the expected curvature that an update may keep
_TINY = 1e-30
_NO_STEP = 1e-7  # curvature along a step too short to learn from
_LEAST_RISE = 0.15  # of growth with log depth; where it is less, an island's foot lies well below
_RISE_ERROR = 0.2  # how far that rise is trusted, in judging a step
_TRUSTED_GAIN = 0.7  # of the model's gain, which the depth anticipates
_SHRINK = 0.4  # of the trust radius, after a rejected step
_HOPELESS_GAINS, _HOPELESS = 6, -0.03  # a start is dropped if so many modelled gains leave it this stable

# In log depth:
_TOLERANCE = 1e-3
_FIRST_RADIUS = 0.35
_MOST_ANTICIPATED = 0.1
_SETTLED = 0.01
_FOUND = 0.02  # a limit nearer than this is taken as found
_MOST_EXTRAPOLATED = 0.05


class Peaks(NamedTuple):
    """Where ascents ended."""

    offsets: Array
    limit: Array
    found: Array  # false where the limit is only extrapolated


def _best_step(gradient: Array, curvature: Array, low: Array, high: Array) -> tuple[Array, Array]:
    """The top of each quadratic model within its box, by coordinate ascent, and its height."""
    # By axis first, since NumPy's overhead on each row is most of the cost.
    step, pull = np.zeros(gradient.shape[::-1]), gradient.T.copy()
    by_axis = zip(step, pull, curvature.transpose(1, 2, 0).copy(), low.T, high.T, strict=True)
    free = [(axis, rows) for axis, rows in enumerate(by_axis) if np.any(high[:, axis] > low[:, axis])]
    for axis, (own_step, own_pull, bending, least, most) in free * _SWEEPS:
        moved = np.minimum(np.maximum(own_step + own_pull / bending[axis], least), most)
        pull -= bending * (moved - own_step)
        own_step[:] = moved
    return step.T, np.sum(step * (gradient.T + pull), axis=0) / 2


def _first_curvature(band: Band) -> Array:
    """An empirical guess: sharp where two near modes part in frequency, gentler where they move together."""
    cuts, count = band.cuts, band.mode_count
    frequency, damping, moving = cuts.modes.frequency, cuts.modes.damping, in_plane(cuts.modes) > 0
    widths = damping[:, None] + damping[..., None]
    apart = np.log(frequency[:, None] / frequency[..., None]) / (4 * widths)
    pairs = moving[:, None] & moving[..., None] & ~np.eye(count, dtype=bool)
    coupling = pairs * 0.3 / widths**2 / (1 + apart**4)
    of_lobes = (5 * frequency * cuts.period[:, None]) ** 2
    own = np.minimum(0.01 / damping**2 + of_lobes, 0.15 / damping**2)
    curvature = np.tile(0.1 * np.eye(band.low.shape[1]), (len(frequency), 1, 1))
    by_modes = (own + coupling.sum(axis=1))[:, None] * np.eye(count) - coupling
    curvature[:, :count, :count] = band.moves.swapaxes(1, 2) @ by_modes @ band.moves
    return curvature


def _bfgs_update(curvature: Array, step: Array, fall: Array) -> Array:
    """For a `fall` in gradient along `step`, damped as Powell does to stay definite."""
    expected = np.einsum("nij,nj->ni", curvature, step)
    modelled = np.sum(step * expected, axis=1) + _TINY
    seen = np.sum(step * fall, axis=1)
    damped = (1 - _POWELL) * modelled / np.maximum(modelled - seen, _TINY)
    share = np.where(seen < _POWELL * modelled, damped, 1.0)[:, None]
    fall = share * fall + (1 - share) * expected
    gained = fall[:, :, None] * fall[:, None] / (np.sum(step * fall, axis=1) + _TINY)[:, None, None]
    lost = expected[:, :, None] * expected[:, None] / modelled[:, None, None]
    return np.where((modelled > _NO_STEP)[:, None, None], curvature + gained - lost, curvature)


def ascend(starts: Band, rows: Array, offsets: Array, depth: Array, lowest: Array) -> Peaks:
    """Climb from each start, never deeper than the `lowest` limit known in its row."""
    count = len(rows)
    curvature, roof = _first_curvature(starts), np.log(lowest)
    level = np.log(depth)
    excess, rise = np.full(count, -np.inf), np.ones(count)  # growth, and its slope by `level`
    gain, drop, radius = np.zeros(count), np.zeros(count), np.full(count, _FIRST_RADIUS)
    step, gradient = np.zeros_like(offsets), np.zeros_like(offsets)
    live = np.arange(count)
    for _ in range(_MOST_STEPS):
        band, trial = take(starts, live), offsets[live] + step[live]
        trial_level = np.minimum(level - drop, roof[rows])[live]
        found = grow(band.at(trial)._replace(depth=np.exp(trial_level)), sloped=True)
        slope = band.gradient(trial, found.slope)

        sound, fell = np.isfinite(slope.sum(axis=1)), level[live] - trial_level
        without_step = excess[live] - rise[live] * (fell + _RISE_ERROR * np.abs(fell) + _TOLERANCE / 2)
        chatters_lower = (found.excess >= 0) & (fell > _TOLERANCE)
        pushed_down = fell > drop[live] + _MOST_ANTICIPATED  # by another start: no comparison holds
        accepted = sound & ((found.excess > without_step) | chatters_lower | pushed_down)

        fall = np.where(sound[:, None], gradient[live] - slope, 0)
        curvature[live] = _bfgs_update(curvature[live], step[live], fall)
        curvature[live[~accepted]] *= 2
        radius[live[~accepted]] *= _SHRINK
        moved = live[accepted]
        offsets[moved], level[moved] = trial[accepted], trial_level[accepted]
        excess[moved], gradient[moved] = found.excess[accepted], slope[accepted]
        rise[moved] = np.maximum(found.slope.depth * np.exp(trial_level), _LEAST_RISE)[accepted]
        np.minimum.at(roof, rows[excess >= 0], level[excess >= 0])

        step[live], gain[live] = _best_step(
            gradient[live], curvature[live], low=band.low - offsets[live], high=band.high - offsets[live]
        )
        anticipated = np.minimum(_TRUSTED_GAIN * gain / rise, _MOST_ANTICIPATED)
        drop = np.clip(excess / rise + anticipated, -radius, radius)
        room = roof[rows] - level
        unsettled = (gain > _TOLERANCE * rise) | (np.abs(np.maximum(drop, -room)) > _SETTLED)
        hopeful = excess + rise * room + _HOPELESS_GAINS * gain > _HOPELESS
        live = np.flatnonzero(unsettled & hopeful)
        if not len(live):
            break
    remaining = excess / rise
    limit = np.exp(level - np.minimum(remaining, _MOST_EXTRAPOLATED))
    return Peaks(offsets=offsets, limit=limit, found=np.abs(remaining) < _FOUND)
