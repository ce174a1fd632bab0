"""Turning limits in plain NumPy, as a baseline for speed: Nyquist's criterion, a scan of the depth and bisection.

The chip does not depend on the speed, so it is tabulated once, outside the time. The receptance is worked out
once a speed, and the determinant is in closed form.
"""

import math

import numpy as np

from tests.oracles import turning as oracle

_SCAN = 1.25  # from one depth to the next
_BRACKET = 0.005  # in log depth; its middle is then good to half of that
_LEVELS = 200
_TOP = 1.6  # times the highest natural frequency; beyond it the locus stays clear of the origin


def tabulate(job, feed, least, greatest):
    """Log depths, and by model and depth: the present gain, the delayed gain, and the damping times the speed."""
    levels, rows = np.linspace(math.log(least), math.log(greatest), _LEVELS), []
    for depth in np.exp(levels):
        _, gain, _, _, (_, b0, b1, _, normals, _) = oracle.steady(
            job, {"speed": 1, "depth": depth, "feed": feed}
        )
        flank = (
            job.material.process_damping
            * np.outer(b0, b0)
            / (np.linalg.norm(b0) * np.pi * job.workpiece.diameter)
        )
        spread = gain[2] * np.outer(oracle.SPEED_AXIS, b0) + np.hypot(*gain[:2]) * normals
        rows.append([[np.outer(gain, b0), np.outer(gain, b1), flank], [spread, spread * (b0[0] > 0), flank]])
    return levels, np.swapaxes(rows, 0, 1)[..., :2]  # motion along the cutting speed changes no chip


def _first_limit(chatters, low, high, scan):
    quiet = low
    while not chatters(loud := min(quiet + math.log(scan), high)):
        if loud >= high:
            return math.inf
        quiet = loud
    while loud - quiet > _BRACKET:
        middle = (quiet + loud) / 2
        quiet, loud = (quiet, middle) if chatters(middle) else (middle, loud)
    return math.exp((quiet + loud) / 2)


def first_limits(modes, table, speed, fineness, least, scan=_SCAN):
    """By the chord model and the edge model, given that `least` is quiet. `fineness` is in lines a radian."""
    ((frequency, damping, stiffness), directions), (levels, loops) = modes, table
    natural = 2 * np.pi * frequency
    omega = np.arange(0, _TOP * natural.max(), min(speed, (damping * natural).min()) / fineness)
    ratio = omega / natural[:, None]
    compliance = 1 / (stiffness[:, None] * (1 - ratio**2 + 2j * damping[:, None] * ratio))
    factors = np.stack([np.ones_like(omega), -np.exp(-1j * omega / speed), 1j * omega / speed])
    terms = (factors[:, None] * compliance).reshape(-1, len(omega))

    def limit(loop):
        def chatters(level):
            place = min((level - levels[0]) / (levels[1] - levels[0]), _LEVELS - 1.000001)
            below = loop[int(place)]
            here = below + place % 1 * (loop[int(place) + 1] - below)
            weights = directions[:, :2, None] * (directions @ here)[:, :, None]
            xx, xy, yx, yy = weights.reshape(-1, 4).T @ terms
            value = (1 + xx) * (1 + yy) - xy * yx
            return np.angle(value[-1]) - np.angle(value[1:] * value[:-1].conj()).sum() > np.pi / 2

        return _first_limit(chatters, math.log(least), levels[-1], scan)

    return [limit(loop) for loop in loops]
