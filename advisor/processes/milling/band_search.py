"""The point of the uncertainty band where a milling cut chatters soonest, by multistart.

Samples find the peaks of the growth rate, and a local ascent climbs the highest few. An audited
search then draws fresh rounds until enough in a row find nothing lower: the more, the wider the band.
"""

from typing import NamedTuple

import numpy as np

from chatterwise.advisor.processes.milling.band import FORCE, Band
from chatterwise.advisor.processes.milling.band_ascent import ascend
from chatterwise.advisor.processes.milling.band_samples import Care, cells, kronecker, rank_in_row, samples
from chatterwise.advisor.processes.milling.growth import Array, grow, take
from chatterwise.advisor.processes.milling.limit import bracket
from chatterwise.models.milling.linear import free_decay, in_plane
from chatterwise.models.types import Modes

_MOST_ROUNDS = 40
_MOST_QUIET_ROUNDS = 12
# A peak's basin is far wider than a cell, so rounds go as the root of the cells. The first few come sooner.
_CELLS_IN_ONE_ROUND = 64
_CELLS_IN_AN_EARLY_ROUND, _EARLY_ROUNDS = 16, 5
_LOWER = 0.99  # of the lowest limit so far; a round that stays above this is quiet
_BRACKET_ERROR = 0.02  # an ascent's limit is finer than a scan's, and replaces it within this
_RESCAN = 0.96  # of the limit: one step of the scan under it

# How far too high a search may come out, as a share of its answer. docs/validation.md has the measurements.
_NARROW_MISS, _WIDE_MISS, _UNCOVERED_MISS = 0.05, 0.08, 0.25
_FEW_MODES = 2  # with no more, in a narrow band, a search is good to its resolution
_WIDE = 4  # half-power widths of a mode

_GOLDEN_STEP = 0.618  # of the golden-ratio sequence, which spreads the depths of the samples
_SHALLOW_SHARE = 1 / 3  # of later samples look for islands, down to half the depth
_CROSSED = 7  # one in so many later samples keeps half of the known frequencies
_SHALLOW_CREDIT = 0.3  # growth that such a sample is granted for each unit of log depth
_STARTS_SQUARED = 0.8  # for each sample
_ON_THE_LIMIT = 0.01  # the score of a peak that was climbed before
_LEAST_SCORE = {Care.ROUGH: -0.5, Care.THOROUGH: -1.5, Care.AUDITED: -1.5}
_FREE_STARTS, _LEAST_LATER_SCORE = 2, -0.6  # after so many starts, a sample must score this
_SAME_VIBRATION_PENALTY = 0.15  # so that the next start is likelier to be of another vibration
_SAME_ANGLE, _SAME_ANGLE_BY_DECAY = 0.03, 0.35  # rad between multipliers of one vibration
_SAME_DEPTH = 0.9


class _Starts(NamedTuple):
    rows: Array
    offsets: Array
    depth: Array


def quiet_rounds(modes: Modes, spread: Array) -> Array:
    """How many rounds in a row must find nothing lower, for a `spread` of frequency to count as covered."""
    tunings = cells(modes, spread)
    early = np.minimum(np.sqrt(tunings / _CELLS_IN_AN_EARLY_ROUND), _EARLY_ROUNDS)
    return np.asarray(np.ceil(np.maximum(early, np.sqrt(tunings / _CELLS_IN_ONE_ROUND))), int)


def possible_miss(modes: Modes, spread: Array) -> float:
    """The share of its answer by which an audited search of one structure's band may be too high."""
    rounds, searched = quiet_rounds(modes, spread), np.count_nonzero(spread * in_plane(modes))
    if rounds > _MOST_QUIET_ROUNDS:
        return _UNCOVERED_MISS
    if searched > 1 and np.max(spread * in_plane(modes) / modes.damping) > _WIDE:
        return _WIDE_MISS
    if searched > _FEW_MODES:
        return _NARROW_MISS
    return 0.0


def _candidates(band: Band, known: Array, depth: Array, care: Care, round_: int, draw: int) -> _Starts:
    """This round's samples. After the first round, some look for islands lower down."""
    rows, offsets = samples(band, round_ + draw, care)
    rank, count = rank_in_row(rows), band.mode_count
    place = np.mod((rank + round_) * _GOLDEN_STEP, 1)
    halvings = np.maximum(1 - (1 - place) / _SHALLOW_SHARE, 0)
    # The far side of a pocket lies across the band from the near one.
    firsts = np.flatnonzero(rank == 0)
    offsets[firsts, :count] = -known[:, :count]
    if care is not Care.ROUGH:
        offsets[firsts, count:FORCE] = known[:, count:FORCE] * (-1 if round_ == 2 else 1)
        halvings[firsts] = 0
    if round_ == 1:
        return _Starts(rows, offsets, depth[rows])
    # A higher peak often shares part of the known one's tuning: cross the two, as differential evolution does.
    kept = kronecker((rank + round_)[:, None], 2 * count + np.arange(count)) < 0.5
    kept &= (rank % _CROSSED == _CROSSED - 1)[:, None]
    offsets[:, :count] = np.where(kept, known[rows, :count], offsets[:, :count])
    return _Starts(rows, offsets, depth[rows] * 0.5**halvings)


def _one_for_each_peak(
    band: Band, tried: _Starts, score: Array, angle: Array, eligible: Array, most: Array
) -> Array:
    """The best of the `eligible` samples, up to `most` in each row, with none on the peak of a better one.

    Two share a peak if the same vibration grows in both, and no mode has moved by its own width.
    """
    rows, modes = tried.rows, band.cuts.modes
    strongest = np.argmax(in_plane(band.cuts.modes) / (modes.stiffness * modes.damping), axis=1)
    decay = free_decay(band.cuts)[np.arange(len(most)), strongest]
    same_angle = _SAME_ANGLE + _SAME_ANGLE_BY_DECAY * np.minimum(decay, 1.0)
    tuning = tried.offsets[:, : band.mode_count] / modes.damping[rows]
    left, chosen = np.flatnonzero(eligible), [np.zeros(0, int)]
    for turn in range(most.max()):
        left = left[most[rows[left]] > turn]
        if turn >= _FREE_STARTS:
            left = left[score[left] > _LEAST_LATER_SCORE]
        left = left[np.lexsort((-score[left], rows[left]))]
        best = left[np.searchsorted(rows[left], rows[left])]
        chosen.append(np.unique(best))
        same_vibration = np.abs(angle[left] - angle[best]) < same_angle[rows[left]]
        same_vibration &= tried.depth[left] > _SAME_DEPTH * tried.depth[best]
        score[left[same_vibration]] -= _SAME_VIBRATION_PENALTY
        same_peak = same_vibration & (np.abs(tuning[left] - tuning[best]).max(axis=1) < 1)
        left = left[~same_peak & (left != best)]
    return np.concatenate(chosen)


def _starts(band: Band, known: Array, depth: Array, care: Care, round_: int, draw: int) -> _Starts:
    """Where to climb from. The first round weighs the `known` offsets too; later ones leave their peaks alone."""
    drawn = _candidates(band, known[:, 0], depth, care, round_, draw)
    known_rows, guess = np.nonzero(~np.isnan(known[..., 0]))
    tried = _Starts(
        rows=np.append(known_rows, drawn.rows),
        offsets=np.vstack([known[known_rows, guess], drawn.offsets]),
        depth=np.append(depth[known_rows], drawn.depth),
    )
    found = grow(take(band, tried.rows).at(tried.offsets)._replace(depth=tried.depth))
    excess = np.where(np.isfinite(found.excess), found.excess, 1.0)  # overflow is growth
    score = excess + _SHALLOW_CREDIT * np.log(depth[tried.rows] / tried.depth)
    most = np.sqrt(_STARTS_SQUARED * np.bincount(drawn.rows)).astype(int)
    climbed = 0
    if round_ > 1:
        climbed = len(known_rows)
        score[:climbed] = _ON_THE_LIMIT
        most += 1
    angle = np.abs(np.angle(found.multiplier))
    chosen = _one_for_each_peak(band, tried, score, angle, eligible=score > _LEAST_SCORE[care], most=most)
    return take(tried, chosen[chosen >= climbed])


def _lowest_peaks(band: Band, starts: _Starts, depth: Array, ceiling: Array) -> _Starts:
    """The lowest limit that the ascents reach, in each row that has a start."""
    peaks = ascend(take(band, starts.rows), starts.rows, starts.offsets, starts.depth, lowest=depth)
    order = np.lexsort((peaks.limit, starts.rows))
    best = order[rank_in_row(starts.rows[order]) == 0]
    rows, (offsets, limit, found) = starts.rows[best], take(peaks, best)
    unsure = ~found & (limit < depth[rows])
    if unsure.any():
        limit[unsure] = bracket(take(band, rows[unsure]).at(offsets[unsure]), ceiling[rows[unsure]])
    return _Starts(rows, offsets, limit)


def worst_point(band: Band, guesses: Array, ceiling: Array, care: Care, draw: int = 0) -> tuple[Array, Array]:
    """The offsets with the lowest limit in each band, and that limit to about 1 % (infinite if over `ceiling`).

    `guesses` are (cuts, guesses, offsets), the likeliest first; a guess of NaN is none. Each `draw`
    takes other samples.
    """
    worst = guesses[:, 0].copy()
    depth = np.minimum(bracket(band.at(worst), ceiling), ceiling)
    audits = np.minimum(quiet_rounds(band.cuts.modes, band.frequency_spread), _MOST_QUIET_ROUNDS)
    rounds_left = 1 + audits if care is Care.AUDITED else np.ones(len(depth), int)
    for round_ in range(1, _MOST_ROUNDS + 1):
        active = np.flatnonzero(rounds_left > 0)
        if not len(active):
            break
        rounds_left -= 1
        known = guesses if round_ == 1 else worst[active, None]
        starts = _starts(take(band, active), known, depth[active], care, round_, draw)
        if not len(starts.rows):
            continue
        rows, offsets, limit = _lowest_peaks(band, starts._replace(rows=active[starts.rows]), depth, ceiling)
        if round_ == 1:
            better = limit <= depth[rows] * (1 + _BRACKET_ERROR)
        else:
            better = limit <= depth[rows]
            lowered = rows[limit < _LOWER * depth[rows]]
            rounds_left[lowered] = audits[lowered]
        worst[rows[better]], depth[rows[better]] = offsets[better], limit[better]

    limit = np.where(depth < ceiling, depth, np.inf)
    if care is Care.AUDITED:
        # An ascent can end on top of an island, or on one too thin for a scan to see: take the lower of both.
        limit = np.minimum(limit, bracket(band.at(worst), np.minimum(_RESCAN * depth, ceiling)))
    return worst, limit
