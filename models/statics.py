"""Static deflection of a turning cut, solved together with the force that it relieves (Inasaki, 2013)."""

import jax
import jax.numpy as jnp

from chatterwise.models.turning import Turning, peak_force
from chatterwise.models.types import Cut, Modes, Scalar

_ROUNDS = 6  # to 0.1 % even where a third of the depth springs away; what is left errs high
_MOST_PULL = -0.5  # of the depth; a tool that is pulled in is taken to cut at most twice as deep


def static_displacement(modes: Modes, force: Scalar) -> jax.Array:
    """`G(0)·F`: how far tool and work are pushed apart along each axis, m."""
    modal = jnp.sum(modes.direction * force, axis=1) / modes.stiffness
    return jnp.sum(modes.direction * modal[:, None], axis=0)


def deflection(setup: Turning, cut: Cut, force_factor: Scalar = 1.0) -> jax.Array:
    """Deflection along (feed, depth, cutting) in m, with the force times `force_factor` (the duty, say).

    The depth really cut is `cut.depth` less the second of these. A steady deflection along the feed
    leaves the chip as it is, so an orthogonal cut gets no relief. The method is fixed-point
    iteration on the secant stiffness.
    """

    def settle(_: Scalar, state: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
        depth = state[0]
        pushed = static_displacement(setup.modes, force_factor * peak_force(setup, cut._replace(depth=depth)))
        stiffness_ratio = jnp.where(setup.orthogonal, 0.0, jnp.maximum(pushed[1] / depth, _MOST_PULL))
        return jnp.divide(cut.depth, 1 + stiffness_ratio), pushed

    pushed: jax.Array = jax.lax.fori_loop(0, _ROUNDS, settle, (cut.depth * jnp.ones(()), jnp.zeros(3)))[1]
    return pushed


def softest(modes: Modes, share: Scalar, force: Scalar) -> Modes:
    """The modes at the ends of their stiffness bands that deflect most: one that pulls back is stiff."""
    soft = modes._replace(stiffness=modes.stiffness * (1 - share))
    pushed = static_displacement(soft, force)
    adds = jnp.sum(modes.direction * force, axis=1) * jnp.sum(modes.direction * pushed, axis=1)
    return modes._replace(stiffness=jnp.where(adds >= 0, soft.stiffness, modes.stiffness * (1 + share)))


def spring_passes(depth: Scalar, spring: Scalar, tolerance: Scalar) -> jax.Array:
    """Passes at the same setting until the diameter is within `tolerance`; infinite if it never is.

    A cut `depth` deep left `spring` on the radius, and each further pass leaves the same share of the error.
    """
    settles = (spring > 0) & (spring < depth)
    passes = jnp.ceil(jnp.log(tolerance / (2 * spring)) / jnp.log(spring / depth))
    return jnp.where(2 * jnp.abs(spring) <= tolerance, 0.0, jnp.where(settles, passes, jnp.inf))
