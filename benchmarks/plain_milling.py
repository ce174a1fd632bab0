"""Milling limits in plain NumPy, as baselines for speed: straight teeth, of which one cuts at a time.

Both methods skip the free flight between teeth, scan the depth upward and close in by Brent's method.
Semi-discretisation (Insperger and Stépán) is the customary one; Chebyshev collocation (Butcher and others)
converges much sooner, where the force is smooth within the cut.
"""

import functools
import math

import numpy as np
from scipy.optimize import brentq

_SCAN = 1.25  # from one depth to the next
_TOLERANCE = 1e-3  # in log depth


def _expm(matrices):
    """Of a stack of small matrices at once, by scaling, a Taylor series and squaring; SciPy takes them in turn."""
    halvings = max(math.ceil(math.log2(4 * np.abs(matrices).sum(axis=-1).max())), 0)
    scaled, unit = matrices / 2**halvings, np.eye(matrices.shape[-1])
    flow = unit + scaled / 6
    for order in range(5, 0, -1):
        flow = unit + scaled @ flow / order
    for _ in range(halvings):
        flow = flow @ flow
    return flow


class _Tooth:
    """One cut's modal equations. The state is displacement, then velocity over natural frequency."""

    def __init__(self, cut):
        used = np.any(cut.modes.direction[:, :2] != 0, axis=1)
        frequency, damping, stiffness, direction = (leaf[used] for leaf in cut.modes)
        omega, self.count, self.shape, self.cut = 2 * np.pi * frequency, used.sum(), direction[:, :2], cut
        self.free = np.block(
            [[0 * np.diag(omega), np.diag(omega)], [-np.diag(omega), -np.diag(2 * damping * omega)]]
        )
        self.drive = (omega / stiffness)[:, None] * self.shape
        self.cutting = cut.period * cut.swept * cut.teeth / (2 * np.pi)  # s
        self.flight = _expm(self.free * max(cut.period - self.cutting, 1e-12))
        self.cycles = frequency.max() * self.cutting

    def springs(self, shares):
        """For each metre of depth, at these shares of the way from entry to exit."""
        angle = self.cut.middle + self.cut.swept * (shares - 0.5)
        radius = np.stack([np.sin(angle), np.cos(angle)], axis=-1)
        force = self.cut.radial_gain * radius + self.cut.tangential_gain * radius[:, ::-1] * [1, -1]
        return (force @ self.drive.T)[:, :, None] * (radius @ self.shape.T)[:, None]


def semi_discretisation(cut, fineness):
    """The largest multiplier's size by depth, with the delayed term linear over each step."""
    tooth = _Tooth(cut)
    count, steps = tooth.count, math.ceil(fineness * (1 + tooth.cycles))
    springs = tooth.springs((np.arange(steps) + 0.5) / steps) * (tooth.cutting / steps)
    place, rate, delayed, rise = (slice(block * count, (block + 1) * count) for block in range(4))
    blank = np.zeros((steps, 4 * count, 4 * count))
    blank[:, : 2 * count, : 2 * count] = tooth.free * (tooth.cutting / steps)
    blank[:, delayed, rise] = np.eye(count)

    def radius(depth):
        system = blank.copy()
        system[:, rate, place] -= depth * springs
        system[:, rate, delayed] = depth * springs
        flows = _expm(system)[:, : 2 * count]
        by_ends = np.concatenate([flows[..., delayed] - flows[..., rise], flows[..., rise]], axis=-1)
        # The unknowns are the displacement at every node of the last cut, and the velocity at its exit.
        monodromy = np.empty(((steps + 2) * count,) * 2)
        state = np.hstack([np.zeros((2 * count, steps * count)), tooth.flight])
        for step in range(steps):
            monodromy[step * count : (step + 1) * count] = state[place]
            state = flows[step, :, : 2 * count] @ state
            state[:, step * count : (step + 2) * count] += by_ends[step]
        monodromy[-2 * count :] = state
        return np.abs(np.linalg.eigvals(monodromy)).max()

    return radius


@functools.cache
def _chebyshev(order):
    """Nodes from 0 to 1, and the matrix that differentiates on them."""
    nodes = (1 - np.cos(np.pi * np.arange(order + 1) / order)) / 2
    weights = (-1.0) ** np.arange(order + 1) * np.r_[2, np.ones(order - 1), 2]
    matrix = weights[:, None] / weights / (nodes[:, None] - nodes + np.eye(order + 1))
    return nodes, matrix - np.diag(matrix.sum(axis=1))


def collocation(cut, fineness):
    """The same, with the motion in the cut as one polynomial."""
    tooth = _Tooth(cut)
    nodes, derivative = _chebyshev(math.ceil(fineness * (2 + tooth.cycles)))
    count, size, later = tooth.count, 2 * tooth.count, np.arange(1, len(nodes))
    free = np.kron(derivative / tooth.cutting, np.eye(size)) - np.kron(np.eye(len(nodes)), tooth.free)
    free[:size] = np.eye(size, len(free))
    springs = np.zeros((len(nodes), size, len(nodes), size))
    springs[later, count:, later, :count] = tooth.springs(nodes[1:])
    springs, carried = springs.reshape(free.shape), np.zeros_like(free)
    carried[:size, -size:] = tooth.flight
    felt = np.flatnonzero((springs != 0).any(axis=0) | (carried != 0).any(axis=0))

    def radius(depth):
        monodromy = np.linalg.solve(free + depth * springs, (carried + depth * springs)[:, felt])
        return np.abs(np.linalg.eigvals(monodromy[felt])).max()

    return radius


def first_limit(method, cut, fineness, least, greatest, scan=_SCAN):
    """The first depth that chatters, given that `least` does not."""
    radius = method(cut, fineness)
    growth = functools.cache(lambda level: math.log(radius(math.exp(level))))
    quiet, top = math.log(least), math.log(greatest)
    while quiet < top:
        level = min(quiet + math.log(scan), top)
        if growth(level) > 0:
            return math.exp(brentq(growth, quiet, level, xtol=_TOLERANCE))
        quiet = level
    return math.inf
