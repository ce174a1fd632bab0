"""Milling forces from any force law: each slice of a tooth is an orthogonal cut.

Forces are positive where they resist the cutter, so the cutter feels their negative and the work,
or a dynamometer under it, feels them as they are.
"""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from chatterwise.models.chip import orthogonal_chip
from chatterwise.models.force import Engagement, force_and_gain
from chatterwise.models.milling.cutter import (
    MOST_TEETH,
    Milling,
    cutting_speed,
    engagement_angles,
    heaviest_feed,
    mean_chip,
    tooth_axes,
    tooth_cuts,
    twist,
)
from chatterwise.models.milling.pitch import pitch_shares, trailing
from chatterwise.models.select import greater, lesser
from chatterwise.models.types import Array, Cut, Scalar

_SLICE = 1e-3  # m; the height of edge that the law is asked about
_REFERENCE_WEAR = 0.3e-3  # m
_CELLS = 96  # across the engagement
_PEAK_SAMPLES = 56  # 64 with the corners
_LEAST_LAG = 1e-6  # rad; a straight tooth is a helix too slight to matter


def _slice(setup: Milling, cut: Cut, thickness: Scalar) -> Engagement:
    chip = orthogonal_chip(_SLICE, thickness)
    return Engagement(setup.tool, chip, _SLICE, thickness, cutting_speed(setup, cut), orthogonal=True)


def edge_force(setup: Milling, cut: Cut, thickness: Scalar) -> jax.Array:
    """(radial, axial, tangential) force on each metre of a tooth's height, N/m. No chip, no force."""
    cutting = thickness > 0
    forces = setup.law.force(_slice(setup, cut, jnp.where(cutting, thickness, cut.feed)), 1.0)
    return jnp.where(cutting, forces.total / _SLICE, 0.0)


def edge_gain(setup: Milling, cut: Cut) -> jax.Array:
    """(radial, axial, tangential) gain at the engagement's mean chip thickness, Pa."""
    return force_and_gain(setup.law, _slice(setup, cut, mean_chip(setup, cut)))[1]


def edge_damping(setup: Milling, cut: Cut) -> Scalar:
    """Process damping along a tooth's radius, for each metre of its height, N·s/m²."""
    wear = setup.tool.flank_wear / _REFERENCE_WEAR
    return (setup.process_damping + setup.wear_damping * wear**2) / cutting_speed(setup, cut)


class ToothLoad(NamedTuple):
    """The steady force on a metre of edge, in equal cells of angle from entry to exit."""

    entry: jax.Array
    cell: jax.Array  # rad
    force: Array  # (cells, 3): feed, normal and axial, N/m
    tangential: Array  # (cells,), N/m


def tooth_load(setup: Milling, cut: Cut) -> ToothLoad:
    """What one slice of a tooth feels on its way through the cut."""
    entry, leave = engagement_angles(setup, cut)
    cell = (leave - entry) / _CELLS

    def at(angle: Scalar) -> tuple[jax.Array, jax.Array]:
        local = edge_force(setup, cut, cut.feed * jnp.sin(angle))
        return local @ tooth_axes(angle), local[2]

    return ToothLoad(entry, cell, *jax.vmap(at)(entry + cell * (np.arange(_CELLS) + 0.5)))


class UnevenLoads(NamedTuple):
    """The teeth of an uneven pitch, along a first axis."""

    loads: ToothLoad  # zero for padding
    behind: jax.Array  # rad by which each trails the first
    repeats: Array  # of these teeth in a revolution


def uneven_loads(setup: Milling, cut: Cut) -> UnevenLoads:
    """Each tooth's load at its own feed."""
    shares = pitch_shares(setup.pitch)
    loads, real = jax.vmap(partial(tooth_load, setup))(tooth_cuts(setup, cut)), shares > 0
    return UnevenLoads(
        loads=loads._replace(
            force=loads.force * real[:, None, None], tangential=loads.tangential * real[:, None]
        ),
        behind=trailing(shares) * 2 * jnp.pi / setup.teeth,
        repeats=setup.teeth / real.sum(),
    )


def _mean_load(setup: Milling, cut: Cut) -> tuple[Array, Array]:
    """The force and its tangential part, of all teeth, averaged over a revolution."""
    if setup.even:
        load = tooth_load(setup, cut)
        scale = setup.teeth * cut.depth * load.cell / (2 * jnp.pi)
        return scale * load.force.sum(axis=0), scale * load.tangential.sum()
    loads, _, repeats = uneven_loads(setup, cut)
    scale = repeats * cut.depth * loads.cell[0] / (2 * jnp.pi)
    return scale * loads.force.sum(axis=(0, 1)), scale * loads.tangential.sum()


def mean_force(setup: Milling, cut: Cut) -> jax.Array:
    """(feed, normal, axial) force averaged over a revolution, N. The helix does not change it."""
    return jnp.asarray(_mean_load(setup, cut)[0])


def mean_torque(setup: Milling, cut: Cut) -> Scalar:
    """Torque at the spindle, N·m."""
    return _mean_load(setup, cut)[1] * setup.diameter / 2


def mean_power(setup: Milling, cut: Cut) -> Scalar:
    """Cutting power at the spindle, W."""
    return jnp.multiply(2 * jnp.pi * cut.speed, mean_torque(setup, cut))


def helix_lag(setup: Milling, cut: Cut) -> jax.Array:
    """Angle by which the top of the cut lags the tip; never quite zero, so that it can divide."""
    return greater(jnp.abs(twist(setup)) * cut.depth, _LEAST_LAG)


def _force_of_like_teeth(
    load: ToothLoad, spacing: Scalar, most: int, lag: Scalar, rotation: Array
) -> jax.Array:
    """On each metre of depth, from equal teeth `spacing` apart, of which at `most` so many cut at once."""
    whole = load.force.sum(axis=0)
    before = jnp.cumsum(load.force, axis=0) - load.force

    def integral(angle: jax.Array) -> Array:
        """Of the force of all teeth over angle. Differencing it sums over the height exactly."""
        turns, phase = jnp.divmod(angle - load.entry, spacing)
        place = (phase[..., None] + spacing * np.arange(most)) / load.cell
        index = jnp.minimum(place, _CELLS - 1).astype(int)
        within = (lesser(place, _CELLS) - index)[..., None]
        passed = before[index] + within * load.force[index] - whole
        return passed.sum(axis=-2) + turns[..., None] * whole

    tip, top = integral(jnp.stack([rotation, rotation - lag]))
    return jnp.asarray((tip - top) * load.cell / lag)


def force_history(setup: Milling, cut: Cut, rotation: Array) -> jax.Array:
    """(feed, normal, axial) force of all teeth, N, with the first tooth's tip at each angle of `rotation`."""
    lag = helix_lag(setup, cut)
    if setup.even:
        spacing, most = 2 * jnp.pi / setup.teeth, MOST_TEETH // 2 + 1
        return jnp.multiply(
            cut.depth, _force_of_like_teeth(tooth_load(setup, cut), spacing, most, lag, rotation)
        )
    loads, behind, repeats = uneven_loads(setup, cut)

    def of_tooth(load: ToothLoad, behind: jax.Array) -> jax.Array:
        return _force_of_like_teeth(load, 2 * jnp.pi / repeats, MOST_TEETH // 4 + 1, lag, rotation - behind)

    return jnp.multiply(cut.depth, jax.vmap(of_tooth)(loads, behind).sum(axis=0))


def greatest(values: Array, axis: int = 0) -> jax.Array:
    """The maximum along an axis, with a derivative that survives compiling (see `models.select`)."""
    return jnp.take_along_axis(values, jnp.argmax(values, axis, keepdims=True), axis).squeeze(axis)


def peak_force(setup: Milling, cut: Cut) -> jax.Array:
    """The greatest resultant during a revolution, N."""
    entry, leave = engagement_angles(setup, cut)
    lag, pitch = helix_lag(setup, cut), 2 * jnp.pi / setup.teeth
    # Straight teeth peak at a jump, so look on both sides of each, and closely while a tooth is engaged.
    corners = jnp.stack([entry, entry + lag, leave, leave + lag])
    stretch = lesser(pitch * heaviest_feed(setup, cut) / cut.feed, leave + lag - entry)
    between = entry + stretch * np.linspace(0, 1, _PEAK_SAMPLES)
    rotation = jnp.concatenate([corners - _LEAST_LAG, corners + _LEAST_LAG, between])
    if not setup.even:
        rotation = jnp.ravel(rotation + pitch * trailing(pitch_shares(setup.pitch))[:, None])
    force = force_history(setup, cut, rotation)
    return jnp.sqrt(greatest(jnp.sum(force**2, axis=-1)))
