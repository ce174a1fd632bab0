"""A job's time-periodic limits at batches of cuts: the nominal one, and the worst in the band."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import jax
import numpy as np

from chatterwise.advisor.processes.milling import compiled
from chatterwise.advisor.processes.milling.band import Band
from chatterwise.advisor.processes.milling.band_samples import Care
from chatterwise.advisor.processes.milling.band_search import possible_miss, worst_point
from chatterwise.advisor.processes.milling.growth import Array, Rows, grow, put, take
from chatterwise.advisor.processes.milling.limit import Limit, bracket, first_limit, polish
from chatterwise.advisor.runtime.kernels import in_batches
from chatterwise.models.milling.cutter import Milling
from chatterwise.models.milling.linear import LinearCut
from chatterwise.models.milling.pitch import shortest_repeat
from chatterwise.models.milling.reach import Reach, true_frequency
from chatterwise.models.twins import tied_band
from chatterwise.models.types import Cut, Cuts, ModeBand

_SKETCHY = Reach(cycles=40.0, decay=12.0, cutting_decay=4.0)
_SLOW = 1 / 3  # of the fastest of a spread of speeds
_VARIABLES = [Cut._fields.index(name) for name in ("speed", "feed", "width")]
_NEARNESS = np.array([30.0, 0.1, 1.0])  # how much a step in the logarithm of each changes the worst point
_NEIGHBOURS, _GUESSES = 16, 5  # so many searched cuts are looked at, and so many of their worst points tried
_FAR = 1.5  # by `_NEARNESS`
_SAME_TUNING = 0.4  # of the band's half width
_KEY_DIGITS = 11  # of a setting's logarithm; beyond these two cuts differ by rounding


class Found(NamedTuple):
    """Limits of a batch of cuts."""

    depth: Array  # infinite if none lies under the ceiling
    slope: Array  # by the logarithm of each field of `Cut`
    frequency: Array
    offsets: Array  # where in the band, or for a nominal limit, the corner that its gradient points to


class Stability:
    """Limits do not depend on the cut's own depth, and are kept, since the optimiser asks again."""

    def __init__(
        self, setup: Milling, *, band: ModeBand, leaders: Rows, force_share: float, damping_share: float
    ) -> None:
        self.setup = setup if setup.even else setup._replace(pitch=shortest_repeat(np.asarray(setup.pitch)))
        self.band, self.leaders = band, leaders
        self.force_share, self.damping_share = force_share, damping_share
        self._known: dict[tuple[str, float], dict[tuple[float, ...], Found]] = {}

    def linear(
        self, cuts: Cuts, ceiling: float, reach: Reach | None = None
    ) -> tuple[compiled.Edges, compiled.Edges]:
        """The cuts in linear form, and their slopes by the logarithm of each field of `Cut`."""
        rows = cuts, Reach(*(np.broadcast_to(most, cuts.speed.shape) for most in reach or Reach()))
        edges, slopes = in_batches(partial(compiled.linear, self.setup, ceiling), rows, compiled.LINEAR_BATCH)
        return edges, slopes

    def around(self, worn: LinearCut, fresh: LinearCut) -> Band:
        """The band of these cuts, with the least process damping."""
        worn, fresh = (
            edge._replace(damping=edge.damping * (1 - self.damping_share)) for edge in (worn, fresh)
        )
        return Band.around(worn, fresh, modes=self.band, force=self.force_share, leaders=self.leaders)

    def _remembered(self, kind: tuple[str, float], cuts: Cuts, solve: Callable[[Cuts], Found]) -> Found:
        known = self._known.setdefault(kind, {})
        keys = [tuple(place) for place in np.round(_places(cuts), _KEY_DIGITS).tolist()]
        if new := {key: row for row, key in enumerate(keys) if key not in known}:
            solved = solve(take(cuts, list(new.values())))
            for row, key in enumerate(new):
                known[key] = Found(*(column[row] for column in solved))
        columns = zip(*(known[key] for key in keys), strict=True)
        return Found(*(np.array(column) for column in columns))

    def _found(
        self, limit: Limit, cuts: LinearCut, moved: Callable[[int], LinearCut], offsets: Array
    ) -> Found:
        """`moved` gives the slope of `cuts` by one field of `Cut`."""
        slope = np.zeros((len(offsets), len(Cut._fields)))
        for index in _VARIABLES:
            for by, change in zip(jax.tree.leaves(limit.slope), jax.tree.leaves(moved(index)), strict=True):
                slope[:, index] += (by * change).reshape(len(slope), -1).sum(axis=1)
        frequency = true_frequency(limit.frequency, self.setup.modes.frequency, cuts.modes.frequency)
        lost = ~np.isfinite(cuts.radial_gain + cuts.tangential_gain)
        depth = np.where(lost, np.nan, limit.depth)
        return Found(depth=depth, slope=slope, frequency=np.asarray(frequency), offsets=offsets)

    def nominal(self, cuts: Cuts, ceiling: float) -> Found:
        """The first limit at nominal values."""

        def solve(cuts: Cuts) -> Found:
            edges, (slopes, _) = self.linear(cuts, ceiling)
            limit = first_limit(_numbers(edges.worn), np.full(len(cuts.speed), ceiling))
            corner = self.around(*edges).corner(limit.slope)
            return self._found(limit, edges.worn, lambda index: take(slopes, (..., index)), corner)

        return self._remembered(("nominal", ceiling), cuts, solve)

    def sketch(self, cuts: Cuts, ceiling: float) -> Array:
        """The nominal limit to about 1 %, and sketchy at the slowest speeds."""
        worn = self.linear(cuts, ceiling, _sketchy(cuts))[0].worn
        return bracket(_numbers(worn), np.full(len(cuts.speed), ceiling))

    def _search(self, cuts: Cuts, ceiling: float, care: Care) -> Found:
        edges, slopes = self.linear(cuts, ceiling, _sketchy(cuts) if care is Care.ROUGH else None)
        band, ceilings = self.around(*map(_numbers, edges)), np.full(len(cuts.speed), ceiling)
        if care is Care.AUDITED:  # from nothing but the cut itself, so that every run agrees
            first, draw = self.nominal(cuts, ceiling).offsets[:, None], 0
        else:  # with new samples each time, so that a climb soon knows every hill
            first, draw = self._near(cuts, band, ceiling), len(self._known["quick", ceiling])
        offsets, depth = worst_point(band, first, ceilings, care, draw)

        def moved(index: int) -> LinearCut:
            return self.around(*take(slopes, (..., index))).at(offsets)

        return self._found(polish(band.at(offsets), depth), edges.worn, moved, offsets)

    def _near(self, cuts: Cuts, band: Band, ceiling: float) -> Array:
        """The worst offsets of the nearest cuts that were searched before, without repeats."""
        known = self._known["quick", ceiling] | self._known.get(("worst", ceiling), {})
        if not known:
            return band.corner(jax.tree.map(np.zeros_like, band.cuts))[:, None]
        apart = np.abs(_places(cuts)[:, None] - np.array(list(known))) @ _NEARNESS
        nearest = np.argsort(apart, axis=1)[:, :_NEIGHBOURS]
        offsets = np.array([found.offsets for found in known.values()])[nearest]
        tuning = offsets[..., : band.mode_count] / (band.frequency_spread[:, None] + 1e-9)
        alike = np.abs(tuning[:, :, None] - tuning[:, None]).max(axis=-1) < _SAME_TUNING
        dropped = np.tril(alike, -1).any(axis=2)  # as a repeat of a nearer one
        dropped[:, 1:] |= np.take_along_axis(apart, nearest, 1)[:, 1:] > _FAR
        kept = np.argsort(dropped, axis=1, kind="stable")[:, :_GUESSES, None]
        return np.take_along_axis(np.where(dropped[..., None], np.nan, offsets), kept, 1)

    def worst(self, cuts: Cuts, ceiling: float) -> Found:
        """The lowest first limit in the band."""

        def solve(cuts: Cuts) -> Found:
            nominal = self.nominal(cuts, ceiling)
            found = self._search(cuts, ceiling, Care.AUDITED)
            lower = np.flatnonzero(nominal.depth < found.depth)
            put(found, lower, take(nominal, lower))
            return found

        if not self.uncertain:
            return self.nominal(cuts, ceiling)
        return self._remembered(("worst", ceiling), cuts, solve)

    def quick(self, cuts: Cuts, ceiling: float, spread: bool = False) -> Found:
        """The same for the optimiser's search: with no audit, and sketchy at the slowest of a `spread` of speeds."""

        def solve(cuts: Cuts) -> Found:
            return self._search(cuts, ceiling, Care.ROUGH if spread else Care.THOROUGH)

        return self._remembered(("quick", ceiling), cuts, solve)

    @cached_property
    def possible_miss(self) -> float:
        """The share of a `worst` limit by which it may be too high."""
        return possible_miss(self.setup.modes, np.asarray(tied_band(self.band, self.leaders).frequency))

    @property
    def uncertain(self) -> bool:
        """Whether the band holds more than the nominal values."""
        worn = self.setup.tool.flank_wear > 0
        return bool(np.any(self.band) or self.force_share or self.damping_share or worn)

    def multiplier(self, cuts: Cuts, ceiling: float) -> Array:
        """The least stable Floquet multiplier of each cut at its own depth, at nominal values."""
        return np.asarray(grow(self.linear(cuts, ceiling)[0].worn, final=True).multiplier)


def _places(cuts: Cuts) -> Array:
    """(cuts, variables): the logarithms of the settings that a limit depends on."""
    return np.log([cuts[index] for index in _VARIABLES]).T


def _sketchy(cuts: Cuts) -> Reach:
    """A short reach for the slowest of a spread of speeds, which cost most and matter least."""
    slow = cuts.speed < _SLOW * cuts.speed.max()
    return Reach(*(np.where(slow, *most) for most in zip(_SKETCHY, Reach(), strict=True)))


def _numbers(cuts: LinearCut) -> LinearCut:
    """Where a force law gives no number, a harmless stand-in; `Found` has NaN there."""
    return LinearCut(*jax.tree.map(lambda leaf: np.where(np.isfinite(leaf), leaf, 0.0), cuts))
