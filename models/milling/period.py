"""One period of small vibration about the steady cut, on a grid of nodes.

The modes fly freely, and exactly, between evenly spaced nodes, and take an impulse at each. The
teeth's engagement is cut off at the highest harmonic that the nodes can carry, so entry, exit and
helix need no node of their own and the map is smooth in all of them. The error falls about as the
fourth power of the node spacing. The period is one tooth's, or one repeat of an uneven pitch.

Many cuts are stepped side by side: every array here ends in an axis of cuts. The count of nodes
is data, not shape, so that one compiled program serves every speed.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from chatterwise.models.milling.linear import LinearCut, peak_compliance
from chatterwise.models.milling.pitch import trailing
from chatterwise.models.milling.shape import helix_envelope, shape_drop, squared_shape

# A tooth's radial and tangential force by displacement, as the parts that go with 1, cos 2φ and sin 2φ.
_RADIAL = np.array([[[1, 0], [0, 1]], [[-1, 0], [0, 1]], [[0, 1], [1, 0]]]) / 2
_TANGENTIAL = np.array([[0, 1], [-1, 0]]) @ _RADIAL
_BY_PLACE, _BY_VELOCITY = np.eye(2, 4), np.eye(2, 4, 2)
STENCIL = 6  # nodes from which a delayed displacement is interpolated


class Motion(NamedTuple):
    """All that the next period depends on."""

    modal: jax.Array  # (2, modes, cuts): displacement, and velocity over natural frequency
    force: jax.Array  # (2, cuts): at the last node, and not yet felt by the modes
    trace: jax.Array  # (capacity, 2, cuts): the cutter's displacement at each node of the last period


class Constants(NamedTuple):
    """What is the same at every node. With uneven pitch, `parts` has an axis of teeth in front."""

    flight: jax.Array  # (2, 2, modes, cuts): free motion from node to node
    kick: jax.Array  # (2, modes, cuts): what a force at one node adds to the modal velocity
    probe: jax.Array  # (2, 2, modes, cuts): the cutter's displacement and velocity, from the modal ones
    give: jax.Array  # (4, 2, cuts): both of these under a node's own force, which cancels the leading error
    parts: jax.Array  # (3, 2, 4, cuts): force by both of these, for each of the engagement's three signals


class Delays(NamedTuple):
    """Where each tooth meets the surface left by the tooth ahead, by Lagrange interpolation."""

    first: jax.Array  # (teeth, cuts): the stencil's first node, counted from one period ago
    weights: jax.Array  # (STENCIL, teeth, cuts)


class Period(NamedTuple):
    """What the map from one period's `Motion` to the next one's is made of."""

    constants: Constants
    engagement: jax.Array  # (capacity, [teeth,] 3, cuts): 1, cos 2φ and sin 2φ where a tooth cuts
    delays: Delays | None  # None for even pitch, where the delay is the period


def _along_the_depth(cut: LinearCut) -> tuple[jax.Array, jax.Array]:
    """Each mode's RMS motion over the depth, and two Legendre coefficients of one weight for all of them.

    This is exact where the modes share one shape. Otherwise the softest have most say in the weight.
    """
    squared = squared_shape(shape_drop(cut.taper, cut.depth[:, None]))
    blend = jnp.sum(squared * (peak_compliance(cut.modes) + 1e-30), axis=-1)
    return jnp.sqrt(squared[0]), blend[1:] / blend[0]


def _engagement(cut: LinearCut, height_weight: jax.Array, nodes: jax.Array, capacity: int) -> jax.Array:
    """Averaged over the depth, with φ and time both counted from the first tooth's mid-cut."""
    harmonic = np.arange(capacity // 2 + 1)
    kept = jnp.clip(nodes / 2 + 0.5 - harmonic, 0, 1)
    repeats = (cut.teeth / cut.pattern())[:, None]  # in a revolution
    # Dropped harmonics are given no angle, as the sine of zero costs least.
    order, turns = harmonic * repeats * (kept > 0), cut.swept[:, None] / (2 * jnp.pi) * (kept > 0)
    level, below, above = (jnp.sinc((order + sideband) * turns) for sideband in (0, -2, 2))
    helix = helix_envelope(order * (cut.twist * cut.depth)[:, None] / 2, *height_weight[..., None])
    spectra = jnp.stack([level, (below + above) / 2, (below - above) / 2j]) * (kept * repeats * turns * helix)
    if cut.uneven is not None:
        delay = cut.uneven.delay.T[:, None, :, None]
        behind = (trailing(cut.uneven.delay) / cut.pattern()[:, None]).T[:, None, :, None]
        spectra *= (delay > 0) * jnp.exp(-2j * jnp.pi * harmonic * (kept > 0) * behind)
    signals = jnp.moveaxis(jnp.fft.irfft(spectra, capacity, norm="forward"), -1, 0)
    return signals[np.arange(capacity) * (capacity // nodes) % capacity]


def _parts(cut: LinearCut) -> jax.Array:
    radial, tangential = cut.radial_gain, cut.tangential_gain
    if cut.uneven is not None:
        radial = (radial * cut.uneven.radial_gain.T)[:, None, None, None]
        tangential = (tangential * cut.uneven.tangential_gain.T)[:, None, None, None]
    by_place = (_RADIAL @ _BY_PLACE)[..., None] * radial + (_TANGENTIAL @ _BY_PLACE)[..., None] * tangential
    return jnp.asarray((by_place + (_RADIAL @ _BY_VELOCITY)[..., None] * cut.damping) * cut.depth)


def _delays(cut: LinearCut, nodes: jax.Array) -> Delays | None:
    if cut.uneven is None:
        return None
    delay = jnp.where(cut.uneven.delay > 0, cut.uneven.delay, 1.0).T
    place = nodes * (1 - delay / cut.pattern())
    first = jax.lax.stop_gradient(jnp.clip(jnp.floor(place) - (STENCIL // 2 - 1), 0, nodes - STENCIL))
    weights = []
    for node in range(STENCIL):
        weight = jnp.ones_like(place)
        for other in range(STENCIL):
            if other != node:
                weight *= (place - first - other) / (node - other)
        weights.append(weight)
    return Delays(first, jnp.stack(weights))


def discretise(cut: LinearCut, nodes: jax.Array, capacity: int) -> Period:
    """The period of each cut on `nodes` nodes, which must divide `capacity`. Cuts come first in `cut`."""
    zeta, stiffness = cut.modes.damping.T, cut.modes.stiffness.T
    omega, step = 2 * jnp.pi * cut.modes.frequency.T, cut.period * cut.pattern() / nodes
    root, decay = jnp.sqrt(1 - zeta**2), jnp.exp(-zeta * omega * step)
    cos, sin = decay * jnp.cos(root * omega * step), decay * jnp.sin(root * omega * step) / root
    flight = jnp.array([[cos + zeta * sin, sin], [-sin, cos - zeta * sin]])
    motion, height_weight = _along_the_depth(cut)
    shape = (cut.shapes() * motion[..., None]).T
    mobility = jnp.sum(shape[:, None] * shape * omega**2 / stiffness, axis=2)
    constants = Constants(
        flight=flight,
        kick=shape * step * omega / stiffness,
        probe=jnp.stack([shape, shape * omega]),
        give=jnp.concatenate([mobility * step**2 / 12, mobility * step / 2]),  # the Euler–Maclaurin terms
        parts=_parts(cut),
    )
    return Period(constants, _engagement(cut, height_weight, nodes, capacity), _delays(cut, nodes))


def product(left: jax.Array, right: jax.Array) -> jax.Array:
    """Of two small matrices for each cut, without the library call that a fused loop may not make."""
    return jnp.sum(left[:, :, None] * right, axis=1)


def relieved(constants: Constants, load: jax.Array, part: jax.Array) -> jax.Array:
    """The force from one `part` of a node's whole `load`, once the cutter has given way to it."""
    unit = jnp.eye(2)[..., None]
    relief = unit + product(load, constants.give)
    adjugate = unit * jnp.sum(unit * relief, axis=(0, 1)) - relief
    determinant = jnp.sum(adjugate * relief.swapaxes(0, 1), axis=(0, 1)) / 2
    return product(adjugate, part) * (-1 / determinant)


def fly(constants: Constants, before: Motion) -> tuple[jax.Array, jax.Array, jax.Array]:
    """The modal state at the next node, and the cutter's displacement and velocity as they arrive there."""
    flight, kick, modal, force = constants.flight, constants.kick, before.modal, before.force
    modal = flight[:, 0] * modal[0] + flight[:, 1] * (modal[1] + kick[0] * force[0] + kick[1] * force[1])
    place, velocity = jnp.sum(constants.probe * modal[:, None], axis=2)
    return modal, place, velocity


def force_by(reaction: jax.Array, place: jax.Array, velocity: jax.Array) -> jax.Array:
    force = reaction[:, 0] * place[0] + reaction[:, 1] * place[1]
    return force + (reaction[:, 2] * velocity[0] + reaction[:, 3] * velocity[1])


def landed(constants: Constants, modal: jax.Array, place: jax.Array, force: jax.Array) -> Motion:
    """The motion at a node that takes this force. Its `trace` is one row."""
    return Motion(modal, force, place + constants.give[:2, 0] * force[0] + constants.give[:2, 1] * force[1])


def row_of(table: jax.Array, node: int | jax.Array) -> jax.Array:
    row: jax.Array = jax.lax.dynamic_index_in_dim(table, node, keepdims=False, allow_negative_indices=False)
    return row


def with_row(table: jax.Array, node: int | jax.Array, row: jax.Array) -> jax.Array:
    changed: jax.Array = jax.lax.dynamic_update_index_in_dim(
        table, row, node, 0, allow_negative_indices=False
    )
    return changed
