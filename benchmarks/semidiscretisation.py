"""Milling stability by semi-discretisation (Insperger and Stépán) in NumPy, sharing nothing with the solver.

With sliced helices, process damping and as many steps as accuracy needs, it is the yardstick for the solver.
"""

import numpy as np
from scipy.linalg import expm
from scipy.sparse.linalg import LinearOperator, eigs


def _directional(cut, steps, within):
    """Mean over each step, in the (feed, normal) axes, of the teeth's r·rᵀ and t·rᵀ."""
    slices = 48 if cut.twist else 1
    pitch = 2 * np.pi / cut.teeth
    tip = pitch * (np.arange(steps * within) + 0.5) / (steps * within)
    lag = cut.twist * cut.depth * (np.arange(slices) + 0.5) / slices
    entry = cut.middle - cut.swept / 2
    since = (tip[:, None, None] + pitch * np.arange(cut.teeth)[:, None] - lag) % (2 * np.pi)
    sin, cos = np.sin(entry + since), np.cos(entry + since)
    inside = np.clip((cut.swept - since) / (2 * tip[0]) + 0.5, 0, 1)
    radius, velocity = np.stack([sin, cos]), np.stack([cos, -sin])
    return [
        np.einsum("itzs,jtzs->tij", axis * inside, radius).reshape(steps, within, 2, 2).mean(axis=1) / slices
        for axis in (radius, velocity)
    ]


def _steps(cut, steps, within):
    """For each step, the maps from the state and from the delayed displacement to the next state."""
    used = np.any(cut.modes.direction[:, :2] != 0, axis=1)
    frequency, zeta, stiffness, shape = (leaf[used] for leaf in cut.modes)
    omega, shape, count = 2 * np.pi * frequency, shape[:, :2], used.sum()
    radial, tangential = _directional(cut, steps, within)
    drive = cut.depth * (omega / stiffness)[:, None] * shape
    spring = drive @ (cut.radial_gain * radial + cut.tangential_gain * tangential) @ shape.T
    damper = cut.damping * drive @ radial @ shape.T * omega
    place, rate, delayed = (slice(block * count, (block + 1) * count) for block in range(3))
    system = np.zeros((steps, 3 * count, 3 * count))
    system[:, place, rate] = np.diag(omega)
    system[:, rate, place] = -np.diag(omega) - spring
    system[:, rate, rate] = -np.diag(2 * zeta * omega) - damper
    system[:, rate, delayed] = spring
    flow = expm(system * cut.period / steps)[:, : 2 * count]
    return flow[..., : 2 * count], flow[..., delayed]


def _period(maps, columns):
    """Columns of (state, the displacements of the last period), one period later."""
    size, count = maps[1].shape[1:]
    state = columns[:size]
    past = np.concatenate([columns[size:], state[:count]]).reshape(-1, count, columns.shape[1])
    forced = maps[1] @ ((past[:-1] + past[1:]) / 2)
    for step, (free, push) in enumerate(zip(maps[0], forced, strict=True)):
        past[step] = state[:count]
        state = free @ state + push
    return np.concatenate([state, past[:-1].reshape(-1, columns.shape[1])])


def radius(cut, steps, within=8, tolerance=1e-7):
    """The largest multiplier's size, by Arnoldi's method."""
    maps = _steps(cut, steps, within)
    size = (steps + 2) * maps[1].shape[2]
    operator = LinearOperator((size, size), lambda vector: _period(maps, vector.reshape(-1, 1)), dtype=float)
    start = np.random.default_rng(0).normal(size=size)
    return np.abs(eigs(operator, k=4, ncv=24, tol=tolerance, v0=start, return_eigenvectors=False)).max()


def multiplier(cut, steps):
    """The largest multiplier's size, from `steps` and twice as many steps, extrapolated."""
    return (4 * radius(cut, 2 * steps) - radius(cut, steps)) / 3
