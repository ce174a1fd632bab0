"""The first unstable depth: scan upward, bracket, and repeat from a worse corner of the band.

Depth is searched as `level = ln(depth/least depth)`. Below level 0 the least depth's loop is
scaled down instead, so a cut that chatters from the start still tells how far it is from quiet.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from chatterwise.models.select import either
from chatterwise.models.stability.band import descend, frequency_slack, neighbours, shifted
from chatterwise.models.stability.count import crossing, spectrum, unstable
from chatterwise.models.stability.structure import at_corner, present, with_gain
from chatterwise.models.types import Array, Flag, ModeBand, Modes, Scalar

_NODES = 24  # of the table of loops, which are smooth in the level
_PROBES = np.arange(1.0, 5.0)  # levels tried at once
_STEP = 0.06  # an unstable band thinner than this share of its depth can be missed
_LOWEST_LEVEL = -12.0  # a gain this slight is taken as quiet
_SMALL_GAIN = 0.95  # under 1, for the cubic's overshoot between nodes
_BRACKET = 1.5e-3  # narrow enough for the polish to stay on its lobe
_SCOUTING_BRACKET = 1.1 * _STEP  # one step of the scan, with room for rounding
# The first scan is made at a raised gain, to meet roots that only a worse corner would drive over.
_SCOUTING_GAIN = 1.15
_STRIDE = 0.3  # at that gain any band is wide, and below what it finds none is left
_MOST_ROUNDS = 4  # of scan and descent, the scouting one included
_WORTH_A_ROUND = 0.008  # of gain


class Root(NamedTuple):
    """Where stability is first lost. The level is infinite if it never is."""

    level: Array
    omega: Array
    corner: Array


def no_root(modes: Modes, corner: Array) -> Root:
    """Stability is never lost. The frequency only keeps later steps finite."""
    return Root(
        level=jnp.inf * jnp.ones(()), omega=2 * jnp.pi * jnp.asarray(modes.frequency)[0], corner=corner
    )


def table_levels(span: Scalar) -> Array:
    """The levels at which the search needs the loop, with one beyond each end for the cubic between."""
    return (jnp.arange(_NODES) - 1) * (span / (_NODES - 3))


def interpolate(table: jax.Array, span: Scalar, levels: jax.Array) -> jax.Array:
    """The loops at these levels, by Catmull-Rom interpolation of the table."""
    away = jnp.abs(jnp.maximum(levels, 0.0)[:, None] * ((_NODES - 3) / span) + 1 - jnp.arange(_NODES))
    near = (1.5 * away - 2.5) * away**2 + 1
    far = ((2.5 - 0.5 * away) * away - 4) * away + 2
    cubic = jnp.where(away < 1, near, jnp.where(away < 2, far, 0.0))
    weights = cubic * jnp.exp(jnp.minimum(levels, 0.0))[:, None]
    return (weights @ table.reshape(_NODES, -1)).reshape(-1, 3, 3, 3)


def surely_quiet(modes: Modes, table: jax.Array) -> jax.Array:
    """For each loop of a table, whether it is too weak to chatter at any delay, by the small-gain theorem.

    The loop is taken between modes, each scaled by the root of its peak compliance, and no row of that matrix
    may sum to 1. Damping that the cut adds to a mode's own is left out, as it only lowers that peak.
    """
    directions = modes.direction[:, None, :, None] * modes.direction[None, :, None, :]
    count = len(modes.frequency)
    modal = (table.reshape(-1, 9) @ directions.reshape(-1, 9).T).reshape(len(table), 3, count, count)
    drag = jnp.where(np.eye(count, dtype=bool), jnp.maximum(-modal[:, 2], 0.0), jnp.abs(modal[:, 2]))
    natural = 2 * jnp.pi * modes.frequency[:, None]  # ω times a receptance peaks at this times its peak
    ratio = jnp.minimum(modes.damping, np.sqrt(0.5))  # with more, the peak is the static compliance
    scale = jax.lax.rsqrt(2 * modes.stiffness * ratio * jnp.sqrt(1 - ratio**2))
    gains = (jnp.abs(modal[:, 0]) + jnp.abs(modal[:, 1]) + natural * drag) * scale * scale[:, None]
    return jnp.max(jnp.sum(gains, axis=-1), axis=-1) < _SMALL_GAIN


def _first_level(modes: Modes, table: jax.Array, span: Scalar) -> jax.Array:
    """Where a scan may start: a whole number of strides up, with every loop below surely quiet."""
    nodes = jnp.min(jnp.where(surely_quiet(modes, table), _NODES - 2, np.arange(_NODES)))
    level = _STRIDE * jnp.floor((nodes - 3) * (span / (_NODES - 3)) / _STRIDE)  # the cubic reads a node ahead
    return jnp.where(level > 0, level, _LOWEST_LEVEL)


class _Crossing(NamedTuple):
    level: jax.Array
    loop: jax.Array  # just past that level
    omega: jax.Array
    factor: jax.Array  # on every natural frequency, within the slack


def _first_root(
    modes: Modes,
    table: jax.Array,
    period: Scalar,
    span: Scalar,
    slack: jax.Array,
    *,
    rank: int,
    highest: Flag,
    careful_from: Scalar,
) -> _Crossing:
    """The first root, by an upward scan and then multisection. The scan strides up to `careful_from`.

    This is not `roots.bisect`: stability is not monotonic in depth, and several probes share one count.
    """
    structure = spectrum(modes, jnp.max(jnp.abs(table), axis=0))
    slack = slack[:, structure.nearest]

    def narrow(bracket: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
        quiet, loud = bracket
        striding = jnp.isinf(loud) & (quiet < careful_from)
        scan_step = jnp.where(striding, _STRIDE, _STEP)
        step = jnp.where(jnp.isfinite(loud), (loud - quiet) / (len(_PROBES) + 1), scan_step)
        ahead = jnp.where(jnp.isinf(loud) & (quiet < 0), -step, quiet) + step * _PROBES
        levels = jnp.minimum(ahead, jnp.where(striding, jnp.minimum(careful_from, span), span))
        chatters = unstable(structure, interpolate(table, span, levels), period, slack, rank)
        first = jnp.minimum(loud, jnp.min(jnp.where(chatters, levels, jnp.inf)))
        last = jnp.maximum(quiet, jnp.max(jnp.where(levels < first, levels, -jnp.inf)))
        return last, first

    def is_open(bracket: tuple[jax.Array, jax.Array]) -> jax.Array:
        wanted = jnp.where(careful_from == jnp.inf, _SCOUTING_BRACKET, _BRACKET)
        return (bracket[1] - bracket[0] > wanted) & (bracket[0] < span)

    quiet, loud = jax.lax.while_loop(
        is_open, narrow, (_first_level(modes, table, span), jnp.inf * jnp.ones(()))
    )
    loop = interpolate(table, span, jnp.minimum(loud, span)[None])[0]
    omega, factor = crossing(structure, loop, period, slack, rank, highest)
    return _Crossing(level=(quiet + loud) / 2, loop=loop, omega=omega * factor, factor=factor)


def first_root(modes: Modes, table: jax.Array, period: Scalar, span: Scalar, rank: int) -> Root:
    """The first root of the modes as they are. `table` holds the loop at `table_levels`."""
    count = len(modes.frequency)
    found = _first_root(
        modes, table, period, span, jnp.ones((2, count)), rank=rank, highest=False, careful_from=-jnp.inf
    )
    return Root(found.level, found.omega, jnp.zeros((3, count)))


class _Round(NamedTuple):
    done: jax.Array  # how many rounds
    goes_on: jax.Array
    corner: jax.Array
    careful_from: jax.Array
    best: Root


def worst_root(
    modes: Modes,
    band: ModeBand,
    corner: jax.Array,
    table: jax.Array,
    period: Scalar,
    span: Scalar,
    highest: Flag,
    ceiling: Scalar,
    leaders: jax.Array,
) -> Root:
    """The lowest first root that can be reached from one corner of the band, if below the level `ceiling`.

    Scaling every frequency alike equals scaling the period, so that direction is covered whole, and
    one mode needs no more. Several modes descend to their worst spacing and are scanned again; so is
    a loop with damping, which does not scale. The scan starts at the band's low end, or its `highest`.
    """
    real = present(modes)
    descends = ((real.sum() > 1) | jnp.any(table[:, 2] != 0)) & jnp.any((jnp.stack(band) > 0) & real)
    least, most = frequency_slack(modes, band, corner, neighbours(modes, band))
    corner = shifted(band, corner, jnp.where(highest, most, least))

    def search(now: _Round) -> _Round:
        scouting = descends & (now.done == 0)
        slack = frequency_slack(modes, band, now.corner, jnp.where(scouting, neighbours(modes, band), real))
        level, loop, omega, factor = _first_root(
            at_corner(modes, band, now.corner),
            with_gain(table, jnp.where(scouting, _SCOUTING_GAIN, 1.0)),
            period,
            span,
            slack,
            rank=2,
            highest=highest,
            careful_from=now.careful_from,
        )
        scanned = shifted(band, now.corner, factor)
        lowest, (log_gain, lowest_omega) = jax.lax.cond(
            descends,
            lambda: descend(modes, band, scanned, loop, period, omega, leaders),
            lambda: (scanned, jnp.stack([0.0, omega])),
        )
        # A small gain is left to the polish; a large one is scanned again, and then only bounds the level.
        found = Root(
            level=level + jnp.clip(log_gain, -_WORTH_A_ROUND, 0.0),
            omega=jnp.where(log_gain < 1, lowest_omega, omega),  # infinite if the descent lost the root
            corner=lowest,
        )
        promising = (level < ceiling) | (log_gain < -np.log(_SCOUTING_GAIN))
        again = jnp.where(scouting, promising, log_gain < -_WORTH_A_ROUND) & jnp.isfinite(level)
        return _Round(
            done=now.done + 1,
            goes_on=again & (now.done + 1 < _MOST_ROUNDS),
            corner=lowest,
            careful_from=jnp.where(scouting, jnp.maximum(level - _STEP, 0.0), now.careful_from),
            best=either(~scouting & (found.level < now.best.level), found, now.best),
        )

    first = _Round(
        done=jnp.zeros((), int),
        goes_on=jnp.ones((), bool),
        corner=corner,
        careful_from=jnp.where(descends, jnp.inf, -jnp.inf),
        best=no_root(modes, corner),
    )
    return jax.lax.while_loop(lambda now: now.goes_on, search, first).best
