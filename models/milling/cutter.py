"""A milling cut: what it is made of, where its teeth are engaged, and how thick their chip is."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from chatterwise.models.force import ForceLaw
from chatterwise.models.milling.pitch import pitch_shares
from chatterwise.models.select import greater, lesser
from chatterwise.models.types import Array, Cut, Flag, Modes, Scalar, Tool

MOST_TEETH = 64
_NEARLY_SLOT = 0.995  # of the diameter


class Milling(NamedTuple):
    """Machine, cutter and work. The cutter is an end mill or a square-shoulder mill."""

    modes: Modes
    tool: Tool  # the edge of one tooth
    law: ForceLaw
    diameter: Scalar
    teeth: Scalar  # a float, like every other leaf
    helix_angle: Scalar = 0.0
    climb: Flag = True
    process_damping: Scalar = 0.0  # N/m, of a fresh edge
    wear_damping: Scalar = 0.0  # N/m added at 0.3 mm of flank wear; it grows with the square of the wear
    pitch: Array | tuple[()] = ()  # even; or the angles between teeth, as `pitch.padded_pitch` gives them
    taper: Scalar = 0.0  # 1/m, for each mode: at a height above the tip it moves `1 - taper · height` as far

    @property
    def even(self) -> bool:
        """Whether the pitch is left as even, which compiles to a quicker program."""
        return np.size(self.pitch) == 0


def tooth_cuts(setup: Milling, cut: Cut) -> Cut:
    """The cut as each tooth of an uneven pitch takes it, along a first axis. Padding takes the mean feed."""
    shares = pitch_shares(setup.pitch)
    cuts = Cut(*(jnp.broadcast_to(setting, shares.shape) for setting in cut))
    return cuts._replace(feed=cuts.feed * jnp.where(shares > 0, shares, 1.0))


def heaviest_feed(setup: Milling, cut: Cut) -> Scalar:
    """The feed of the tooth with the widest gap ahead of it, m."""
    if setup.even:
        return jnp.asarray(cut.feed)
    shares = pitch_shares(setup.pitch)
    return jnp.multiply(cut.feed, shares[jnp.argmax(shares)])


def cutting_speed(setup: Milling, cut: Cut) -> Scalar:
    """Surface speed of the teeth, m/s."""
    speed: Scalar = jnp.pi * setup.diameter * cut.speed
    return speed


def removal_rate(setup: Milling, cut: Cut) -> Scalar:
    """Metal removed, m³/s."""
    rate: Scalar = cut.depth * cut.width * cut.feed * setup.teeth * cut.speed
    return rate


def swept_angle(setup: Milling, cut: Cut) -> Scalar:
    """Angle through which a tooth cuts. Its slope by width, infinite in a slot, is held just short of one."""
    share = cut.width / setup.diameter
    held = jax.lax.stop_gradient(share)
    short = jnp.minimum(held, _NEARLY_SLOT)
    angle, slope = 2 * jnp.arcsin(jnp.sqrt(jnp.minimum(held, 1.0))), 1 / jnp.sqrt(short * (1 - short))
    return jnp.add(angle, (share - held) * slope)


def engagement_angles(setup: Milling, cut: Cut) -> tuple[jax.Array, jax.Array]:
    """Where a tooth enters and leaves. Conventional milling enters at 0; climb milling leaves at π."""
    swept = swept_angle(setup, cut)
    entry = jnp.where(setup.climb, jnp.pi - swept, 0.0)
    return entry, entry + swept


def twist(setup: Milling) -> Scalar:
    """How far the edge lags its tip for each metre of height, rad/m."""
    return 2 * jnp.tan(setup.helix_angle) / setup.diameter


def mean_chip(setup: Milling, cut: Cut) -> jax.Array:
    """Chip thickness averaged over the engagement, m."""
    return jnp.divide(2 * cut.feed * cut.width, setup.diameter * swept_angle(setup, cut))


def thickest_chip(setup: Milling, cut: Cut) -> Scalar:
    """Greatest chip thickness, m. Under half the diameter's width it is less than the feed: chip thinning."""
    return heaviest_feed(setup, cut) * jnp.sin(lesser(swept_angle(setup, cut), jnp.pi / 2))


def wall_roughness(setup: Milling, cut: Cut) -> Scalar:
    """Ra of the ideal feed marks on the wall, m. Runout makes real walls rougher."""
    rolling = jnp.where(setup.climb, -1, 1) * cut.feed * setup.teeth / jnp.pi  # a tooth's path is a trochoid
    radius = greater(setup.diameter / 2 + rolling, setup.diameter / 4)
    return heaviest_feed(setup, cut) ** 2 / (18 * 3**0.5 * radius)


def tooth_axes(angle: Scalar) -> jax.Array:
    """Rows: the outward radius, the axis and the velocity of a tooth, in the order of a force law."""
    sin, cos = jnp.sin(angle), jnp.cos(angle)
    return jnp.array([[sin, cos, 0.0], [0.0, 0.0, 1.0], [cos, -sin, 0.0]])
