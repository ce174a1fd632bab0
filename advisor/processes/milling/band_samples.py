"""Points spread over a milling band, and how many it takes to cover one."""

import enum
import itertools
import math

import numpy as np

from chatterwise.advisor.processes.milling.band import FORCE, WEAR, Band
from chatterwise.advisor.processes.milling.growth import Array
from chatterwise.models.milling.linear import in_plane
from chatterwise.models.types import Modes

_LOT = 8  # samples come in whole lots
_OVERSHOOT = 1.3  # samples span this many bands and are clipped, so that a quarter lie on its ends
_TUNED_TOGETHER, _STIFFER, _WORN = 3, 4, 4  # one sample in so many is of each kind
_FLIP_TUNED = 5  # and two in so many of this
_STIFFER_SHARE = 0.3  # of the modes, in every other sample of an audit; half of those are better damped too
_FLIP_REACH = 3.0  # damping ratios; a flip island lies this near to an odd half of the tooth passing
_FELT = 0.05  # of the greatest peak compliance; a stiffer mode makes no peak of its own
_MODES_IN_A_PEAK = 3  # the most whose frequencies have been seen to matter at once


class Care(enum.Enum):
    """How hard to look. Each is at least twice the work of the last, and less likely to miss a peak."""

    ROUGH = enum.auto()
    THOROUGH = enum.auto()
    AUDITED = enum.auto()


def cells(modes: Modes, spread: Array) -> Array:
    """The distinct tunings in a `spread` of frequency: half-power widths, over every set of up to three modes."""
    compliance = in_plane(modes) / (modes.stiffness * modes.damping)
    felt = compliance > _FELT * compliance.max(axis=-1, keepdims=True)
    by_set_size = np.zeros((_MODES_IN_A_PEAK + 1, *felt.shape[:-1]))
    by_set_size[0] = 1
    for widths in np.where(felt, spread / modes.damping, 0.0).T:
        by_set_size[1:] += widths * by_set_size[:-1]
    return np.asarray(by_set_size.sum(axis=0))


def kronecker(index: Array, axis: Array) -> Array:
    """The Kronecker (Richtmyer) low-discrepancy sequence in [0, 1): steps of the root of each axis's prime.

    Any point of it costs one product, where importing scipy's sequences takes longer than a whole search.
    """
    primes = (n for n in itertools.count(2) if all(n % factor for factor in range(2, math.isqrt(n) + 1)))
    steps = np.sqrt(list(itertools.islice(primes, int(axis.max()) + 1)))
    return np.asarray(index * steps[axis] % 1)


def _sample_counts(band: Band, care: Care) -> Array:
    """No feature of the limit is much narrower than a mode's half-power band, so count those.

    The coefficients are empirical: `benchmarks.milling_band` measures what they miss.
    """
    modes = np.sum(in_plane(band.cuts.modes) > 0, axis=1)
    widths = np.max(band.frequency_spread / band.cuts.modes.damping, axis=1)
    features = widths * np.sqrt(np.minimum(modes, 6))
    wanted = 2 + np.minimum(modes, 8) + 2 * features
    if care is Care.ROUGH:
        wanted = np.minimum(wanted, 32)
    elif care is Care.THOROUGH:
        wanted = np.minimum(wanted + 4 + features**2 / 3, 48)
    else:
        wanted = np.minimum(wanted + 4 + features**2 / 2, 64 * np.minimum(modes, 4))
    return np.where(features > 0, _LOT * np.ceil(wanted / _LOT), 1).astype(int)


def samples(band: Band, batch: int, care: Care) -> tuple[Array, Array]:
    """Rows of the band and offsets for each: a weak machine, a hard material, and spread frequencies."""
    counts = _sample_counts(band, care)
    rows = np.repeat(np.arange(len(counts)), counts)
    index = (rank_in_row(rows) + batch * counts[rows])[:, None]
    moving, spread = (in_plane(band.cuts.modes) > 0)[rows], band.frequency_spread[rows]
    frequency, damping = band.cuts.modes.frequency[rows], band.cuts.modes.damping[rows]
    axis = np.maximum(np.cumsum(moving, axis=1) - 1, 0)

    def in_turn(every: int) -> Array:
        """One moving mode of each sample, and the next one `every` samples later."""
        turn = index // every % np.maximum(moving.sum(axis=1, keepdims=True), 1)
        return np.asarray(moving & (axis == turn))

    even = 2 * kronecker(index, axis) - 1
    shift = np.clip(_OVERSHOOT * even, -1, 1) * spread

    if care is Care.AUDITED:  # islands of period doubling are too narrow to meet by chance
        follows = band.moves.sum(axis=2)[rows] > 1
        # Twins are at their worst when furthest apart.
        shift = np.where(follows, np.sign(even) * spread, shift)
        cycles = frequency * band.cuts.period[rows, None]
        odd_half = np.floor(cycles * (1 + shift)) + 0.5
        detuning = 2 * kronecker(index, axis + 2 * band.mode_count) - 1
        flip = odd_half / cycles * (1 + _FLIP_REACH * damping * detuning * np.abs(detuning)) - 1
        # A twin's turn goes to its leader, which takes both there.
        its_turn = np.einsum("smo,sm->so", band.moves[rows], in_turn(_FLIP_TUNED)) > 0
        flipped = (index % _FLIP_TUNED < 2) & its_turn & ~follows & (np.abs(flip) < spread)
        shift = np.where(flipped, flip, shift)

    # Modes that meet in frequency add up or couple, so some samples tune neighbours together.
    anchor = np.argmax(in_turn(_TUNED_TOGETHER), axis=1, keepdims=True)
    tuned = np.take_along_axis(frequency * (1 + shift), anchor, axis=1) / frequency - 1
    together = (index % _TUNED_TOGETHER == 0) & (np.abs(tuned) < 2 * (spread + damping))
    offsets = band.low[rows]
    offsets[:, : band.mode_count] = np.where(together, np.clip(tuned, -spread, spread), shift)

    # A stiffer mode can be the worse one, where it no longer offsets its neighbour.
    stiffer = (index % _STIFFER == 1) & in_turn(_STIFFER)
    better_damped = np.zeros_like(stiffer)
    if care is Care.AUDITED:  # so can several, and a better damped one
        strength = kronecker(index, axis + band.mode_count)
        any_corner = index % 2 == 0
        stiffer |= any_corner & (strength < _STIFFER_SHARE)
        better_damped = any_corner & (strength < _STIFFER_SHARE / 2)
    offsets[:, band.mode_count : FORCE] *= np.where(np.hstack([better_damped, stiffer]), -1, 1)
    offsets[:, FORCE] = band.high[rows, FORCE]
    # Where wear adds process damping, a fresh edge is usually the worse.
    wear_damps = (band.fresh.damping < band.cuts.damping)[rows]
    offsets[:, WEAR] *= wear_damps & (index[:, 0] % _WORN < _WORN - 1)
    return rows, offsets


def rank_in_row(rows: Array) -> Array:
    """The place of each item within its row. `rows` is sorted."""
    return np.arange(len(rows)) - np.searchsorted(rows, rows)
