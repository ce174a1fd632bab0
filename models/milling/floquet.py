"""The Floquet multiplier that decides whether a milling cut chatters, and its gradient.

A dozen or two periods of free vibration span the few motions that decay slowly. The multipliers
are the roots of the recurrence that those periods obey (a Krylov method, in the companion form of
dynamic mode decomposition), so the work grows only in proportion to the lobe number, and no matrix
of the period is ever formed.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeAlias, TypeVar

import jax
import jax.numpy as jnp
import numpy as np

from chatterwise.models.fused import fused, total
from chatterwise.models.milling.even import EvenStepper
from chatterwise.models.milling.linear import LinearCut, free_decay
from chatterwise.models.milling.namespace import namespace_of
from chatterwise.models.milling.period import Constants, Delays, Motion, Period, discretise, row_of, with_row
from chatterwise.models.milling.recurrence import fit_recurrence
from chatterwise.models.milling.resolution import MOST_DOUBT
from chatterwise.models.milling.uneven import UnevenStepper
from chatterwise.models.types import Array, Flag

_Stepper: TypeAlias = EvenStepper | UnevenStepper
_Result = TypeVar("_Result")

_SAMPLES = 20  # of each period's trace, that the recurrence is fitted to; it divides every capacity
_SPARE_PERIODS, _MOST_PERIODS = 9, 17  # beyond one for each mode; and in all, before rounding spoils the fit
_TRACE_NOISE = 0.3  # of the modes' own, in the motion that starts a run
_UNDER_PACE = 0.2  # in log growth
_NEAR_LIMIT = 0.02  # of the free decay; a residual is judged against no smaller a growth
_OBSERVED_SHARE = 0.5  # of an observed decay that is trusted
_TINY = 1e-100


class Growth(NamedTuple):
    """The least stable vibration of each cut: the one nearest to chatter, beside its own free decay."""

    multiplier: Array  # complex; its size is the growth in one period
    excess: Array  # log growth over the free decay: about -1 with no cut, 0 at the limit, then positive
    decay: Array  # 1/s, that free decay, so that `excess · decay` is its growth rate
    rate: Array  # 1/s, of the vibration that grows fastest or dies slowest, which may be another
    doubt: Array  # the relative residual of the largest multiplier, over the size of its log growth
    observed_rate: Array  # 1/s, of the whole motion in the later part of the run: coarse, but needs no fit
    slope: LinearCut  # of `excess`, with the free decay held; zero unless asked for
    frequency: Array  # Hz, of its strongest line; zero unless asked for, with the slope


def _in_one_routine(
    function: Callable[..., _Result], period: Period, nodes: jax.Array, *rest: jax.Array
) -> _Result:
    """`function(stepper, *rest)`, whose loops then cost their arithmetic and no dispatch."""

    def run(
        small: tuple[Constants, Delays | None, jax.Array, tuple[jax.Array, ...]], engagement: Array
    ) -> _Result:
        constants, delays, nodes, rest = small
        stepper = EvenStepper if delays is None else UnevenStepper
        return function(stepper(Period(constants, jnp.asarray(engagement), delays), nodes), *rest)

    return fused(run, (period.constants, period.delays, nodes, rest), period.engagement)


def _noise(stepper: _Stepper) -> Motion:
    """A fixed, irregular motion of the modes that the cut can move."""
    draw, capacity = np.random.default_rng(0).normal, len(stepper.period.engagement)
    moved = jnp.any(stepper.period.constants.probe[0] != 0, axis=0)
    trace = draw(size=(capacity, 2, 1)) * (np.arange(capacity) < stepper.nodes)[:, None, None]
    force = jnp.zeros((2, moved.shape[1]))
    return Motion(
        modal=moved * draw(size=(2, len(moved), 1)), force=force, trace=force + _TRACE_NOISE * trace
    )


def _scaled(motion: Motion, factor: Array) -> Motion:
    return Motion(*(leaf * factor for leaf in motion))


def _sampled(motion: Motion) -> tuple[jax.Array, jax.Array]:
    """A few dozen numbers that stand for a motion, and their size.

    The trace is folded, with irregular signs. Picking nodes instead would leave too few of them in a short cut.
    """
    capacity, _, cuts = motion.trace.shape
    signs = np.random.default_rng(1).choice([-1.0, 1.0], (capacity, 1, 1))
    trace = total((signs * motion.trace).reshape(-1, _SAMPLES, 2, cuts))
    samples = jnp.concatenate([motion.modal.reshape(-1, cuts), trace.reshape(-1, cuts)])
    return samples, jnp.sqrt(total(samples**2)) + _TINY


class _Ringing(NamedTuple):
    samples: jax.Array  # (periods, samples, cuts), each of unit size
    sizes: jax.Array  # (periods, cuts): the growth in each
    later_growth: jax.Array  # (cuts,): the mean log growth in a period, from halfway through the settling


def _ring(stepper: _Stepper, settling: jax.Array, count: int) -> _Ringing:
    """Free vibration for `count` periods, after `settling` others."""
    later = settling // 2

    def onward(turn: jax.Array, carry: tuple[Motion, _Ringing]) -> tuple[Motion, _Ringing]:
        motion, so_far, row = stepper.advance(carry[0]), carry[1], jnp.maximum(turn, 0)
        samples, size = _sampled(motion)
        return _scaled(motion, 1 / size), _Ringing(
            samples=with_row(so_far.samples, row, samples / size),
            sizes=with_row(so_far.sizes, row, size),
            later_growth=so_far.later_growth + jnp.where(turn < -later, 0.0, jnp.log(size) / (later + count)),
        )

    start = _noise(stepper)
    samples, size = _sampled(start)
    blank = _Ringing(
        jnp.zeros((count, *samples.shape)), jnp.zeros((count, *size.shape)), jnp.zeros_like(size)
    )
    return _Ringing(*jax.lax.fori_loop(-settling, count, onward, (start, blank))[1])


def _paced(samples: jax.Array, sizes: jax.Array) -> tuple[jax.Array, jax.Array]:
    """(cuts, periods, samples), each period divided by `pace` once more than the last; and that pace.

    The roots that a recurrence of least norm does not need lie within the pace, so it is set a
    little under the motion's own.
    """
    grown, turns = np.tri(len(sizes)) @ jnp.log(sizes), np.arange(len(sizes))[:, None]
    centred = turns - turns.mean()
    pace = jnp.sum(centred * grown, axis=0) / np.sum(centred**2) - _UNDER_PACE
    weight = grown - turns * pace
    return (samples * jnp.exp(weight - weight.max(axis=0))[:, None]).transpose(2, 0, 1), jnp.exp(pace)


def _eigenvectors(stepper: _Stepper, settling: jax.Array, blend: jax.Array, pace: jax.Array) -> list[Motion]:
    """The right and the left one that a blend of periods isolates."""

    def onward(
        turn: jax.Array, carry: tuple[list[Motion], list[list[Motion]]]
    ) -> tuple[list[Motion], list[list[Motion]]]:
        (right, left), sums = carry
        pair = [
            _scaled(motion, 1 / jnp.where(turn > 0, pace, _sampled(motion)[1]))
            for motion in (stepper.advance(right), stepper.retreat(left))
        ]
        share = jnp.where(turn < 0, 0.0, row_of(blend, jnp.maximum(turn, 0)))
        return pair, [added(sums[0], share.real, pair), added(sums[1], share.imag, pair)]

    def added(sums: list[Motion], share: jax.Array, pair: list[Motion]) -> list[Motion]:
        return list(jax.tree.map(lambda so_far, leaf: so_far + share * leaf, sums, pair))

    start = [_noise(stepper)] * 2
    nothing = [jax.tree.map(jnp.zeros_like, start)] * 2  # real and imaginary: XLA vectorises no complex sum
    _, parts = jax.lax.fori_loop(-settling, len(blend), onward, (start, nothing))
    return list(jax.tree.map(jax.lax.complex, *parts))


def _gradient(
    stepper: _Stepper, settling: jax.Array, pace: jax.Array, parts: jax.Array
) -> tuple[Period, jax.Array]:
    """Of the real part of a multiplier over a scale, by first-order perturbation; and its vibration.

    `parts` are the real and imaginary ones of the multiplier's blend, with the scale as a last row.
    """
    given = parts[0] + 1j * parts[1]
    right, left = _eigenvectors(stepper, settling, given[:-1], pace)

    def add_node(node: jax.Array, so_far: jax.Array) -> jax.Array:
        return jnp.add(so_far, total(row_of(left.trace, node) * row_of(right.trace, node)))

    overlap = total(total(left.modal * right.modal)) + total(left.force * right.force)
    overlap = jax.lax.fori_loop(0, stepper.nodes, add_node, overlap)
    factor = 1 / (given[-1] * overlap + _TINY)

    def add_part(so_far: Period, turn: jax.Array) -> tuple[Period, None]:
        weights = Motion(*(leaf.real for leaf in _scaled(left, factor * turn)))
        motion = Motion(*(leaf.real for leaf in _scaled(right, turn.conj())))
        return stepper.add_gradient(so_far, weights, motion), None

    gradient, _ = jax.lax.scan(add_part, jax.tree.map(jnp.zeros_like, stepper.period), jnp.array([1, 1j]))
    return gradient, right.trace


def _strongest_line(trace: jax.Array, multiplier: jax.Array, nodes: jax.Array) -> jax.Array:
    """The frequency of each vibration's strongest line, in cycles a period."""
    node, turns = np.arange(len(trace))[:, None], jnp.angle(multiplier) / (2 * jnp.pi)
    periodic = trace * jnp.exp(-2j * jnp.pi * turns * jnp.where(node < nodes, node / nodes, 0))[:, None]
    strength = jnp.abs(jnp.fft.fft(periodic, axis=0)).sum(axis=1)
    # The trace is padded with zeros, so only every so many lines are harmonics of the period.
    spacing = len(trace) // nodes
    line = jnp.argmax(jnp.where(node % spacing == 0, strength, -1.0), axis=0) // spacing
    return jnp.abs(turns + jnp.where(2 * line < nodes, line, line - nodes))


def _own_decay(cut: LinearCut, power: jax.Array) -> jax.Array:
    """(cuts, roots): the free decay in one period of each root's motion, by the energy in its modes."""
    modes = cut.modes.frequency.shape[-1]
    energy = (power[:, :modes] + power[:, modes : 2 * modes]) * cut.modes.stiffness[..., None] + _TINY
    each_tooth = jnp.sum(energy * free_decay(cut)[..., None], axis=1) / energy.sum(axis=1)
    return jnp.log1p(each_tooth) * jnp.asarray(cut.pattern())[:, None]


def growth(
    cut: LinearCut,
    nodes: jax.Array,
    settling: jax.Array,
    *,
    sloped: Flag,
    with_frequency: Flag,
    capacity: int,
    largest_only: bool = False,
) -> Growth:
    """The least stable vibration of a batch of cuts, after `settling` periods have been let pass.

    A slow mode that the cut hardly moves has a multiplier near 1 at any depth. Against each motion's own
    free decay, the one that is about to chatter stands out instead, unless `largest_only` is asked.
    """
    period, duration = discretise(cut, nodes, capacity), cut.period * cut.pattern()
    count = min(_SPARE_PERIODS + cut.modes.frequency.shape[-1], _MOST_PERIODS)
    ringing = _in_one_routine(partial(_ring, count=count), period, nodes, settling)
    samples, pace = _paced(ringing.samples, ringing.sizes)
    roots, blends, missed = fit_recurrence(samples)

    parts = jnp.einsum("cks,kcr->csr", samples[:, :-1], jnp.concatenate([blends.real, blends.imag], axis=2))
    real, imaginary = jnp.split(parts, 2, axis=-1)
    power = real**2 + imaginary**2
    residual = missed / (jnp.sqrt(jnp.sum(power, axis=1)) * jnp.abs(roots) + _TINY)
    roots *= pace[:, None]
    log_growth, decay = jnp.log(jnp.abs(roots) + _TINY), _own_decay(cut, power)
    doubt = residual / (jnp.abs(log_growth) + _NEAR_LIMIT * decay + _TINY)

    index = np.arange(roots.shape[1])
    largest = index == jnp.argmax(log_growth, axis=1, keepdims=True)
    chosen = largest
    if not largest_only:
        stable = log_growth.max(axis=1, keepdims=True) < 0
        trusted = largest | (stable & (doubt < MOST_DOUBT))
        chosen = index == jnp.argmax(jnp.where(trusted, log_growth / decay, -jnp.inf), axis=1, keepdims=True)

    def picked(values: jax.Array, root: jax.Array = chosen) -> jax.Array:
        return jnp.sum(jnp.where(root, values, 0), axis=-1)

    def detail() -> tuple[LinearCut, jax.Array]:
        given = jnp.vstack([picked(blends), picked(roots * decay)])
        parts = jnp.stack([given.real, given.imag])
        gradient, trace = _in_one_routine(_gradient, period, nodes, settling, pace, parts)
        _, pull = jax.vjp(lambda cut: discretise(cut, nodes, capacity), cut)
        line = jax.lax.cond(
            with_frequency,
            lambda: _strongest_line(trace, picked(roots), nodes),
            lambda: jnp.zeros(len(roots)),
        )
        return pull(gradient)[0], line / duration

    def no_detail() -> tuple[LinearCut, jax.Array]:
        return jax.tree.map(jnp.zeros_like, cut), jnp.zeros(len(roots))

    # Known to be unwanted, the detail is not even compiled.
    slope, frequency = no_detail() if sloped is False else jax.lax.cond(sloped, detail, no_detail)
    return Growth(
        multiplier=picked(roots),
        excess=picked(log_growth / decay),
        decay=picked(decay) / duration,
        rate=picked(log_growth, largest) / duration,
        doubt=picked(doubt, largest),
        observed_rate=ringing.later_growth / duration,
        slope=slope,
        frequency=frequency,
    )


def resolved(found: Growth) -> Growth:
    """The last word on growths that may still be in doubt after the longest run. It takes NumPy arrays too.

    The doubt counts against the cut, so that over 1 it chatters; unless the motion was seen to die away.
    Many modes within a few per cent of one multiplier are more than the recurrence can tell apart.
    """
    xp, sure = namespace_of(found.excess), found.doubt < MOST_DOUBT
    excess = found.excess + xp.abs(found.excess) * xp.fmin(found.doubt, 2)
    seen = _OBSERVED_SHARE * found.observed_rate / found.decay
    excess = xp.where(seen < 0, xp.minimum(excess, seen), excess)
    return found._replace(
        excess=xp.where(sure, found.excess, excess), rate=xp.where(sure, found.rate, excess * found.decay)
    )
