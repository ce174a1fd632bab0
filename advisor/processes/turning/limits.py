"""The stored programs for the stability limit in turning, and the host code that batches them.

A search is one cut by one model, chord or edge, so a batch of cuts makes twice as many searches.
"""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np

from chatterwise.advisor.documents.fields import Range
from chatterwise.advisor.runtime.kernels import in_batches, kernel
from chatterwise.models.stability.band import neighbours
from chatterwise.models.stability.search import Root
from chatterwise.models.stability.sweep import first_roots
from chatterwise.models.stability.turning import (
    Scenario,
    Separation,
    band_limit,
    band_root,
    band_tables,
    weighted_loop,
)
from chatterwise.models.turning import Turning
from chatterwise.models.types import Cut, Cuts, ModeBand, Modes

MODELS = (0, 1)  # chord and edge
_BATCH = 8  # cuts: about as many as the optimiser asks for at once
_SCENARIO_ROWS = 64  # in one program; more are searched in lots
_ALWAYS_PADDED, _MODE_STEP = 8, 4  # rows of modes; beyond the first, a program is compiled for each step
_SWEEP_BATCH, _POLISH_BATCH = 2048, 128
_WORTH_A_SWEEP = 500  # speeds; fewer would not repay its compile time
_WITHOUT_ULTRASONICS = np.array([1.0, 1.0, 1.0, 0.0])  # weights of the parts of a loop
_OTHER_LOBES = range(-3, 4)
_LEAST_SPACING = 0.006  # of the chatter frequency, between guesses where the lobes are closer than that
_CONTENDER = 1.2  # a model whose limit is further above the other's will not be the lower on any lobe
_NO_BAND = 1e-12  # divides in place of a band of zero
_Tree = TypeVar("_Tree")


class Limits(NamedTuple):
    """By search; or by cut and model."""

    depth: np.ndarray
    slope: np.ndarray  # by the logarithm of each field of `Cut`, along a last axis
    frequency: np.ndarray


class _Search(NamedTuple):
    wanted: jax.Array
    table: jax.Array
    separation: Separation
    speed: jax.Array | np.ndarray


class _Bracketed(NamedTuple):
    """Roots that await the polish."""

    cut: Cuts
    scenario: Scenario
    model: jax.Array | np.ndarray
    root: Root


def _take(tree: _Tree, rows: np.ndarray) -> _Tree:
    taken: _Tree = jax.tree.map(lambda column: column[rows], tree)
    return taken


def lowest(found: Sequence[Sequence[np.ndarray]]) -> list[np.ndarray]:
    """Of several (value, …) results for the same cuts, the one with the lowest value at each."""
    stacked = [np.stack(parts) for parts in zip(*found, strict=True)]
    index = np.argmin(stacked[0], axis=0)  # a NaN wins, and so is never hidden
    return [part[index, *np.indices(index.shape)] for part in stacked]


@kernel
def _tables(setup: Turning, depths: tuple[float, float], cuts: Cut) -> tuple[jax.Array, Separation]:
    return jax.vmap(lambda cut: band_tables(setup, cut, *depths))(cuts)


@kernel
def _roots(
    modes: Modes, band: ModeBand, scenarios: Scenario, count: jax.Array, span: jax.Array, searches: _Search
) -> tuple[Root, jax.Array]:
    def one(search: _Search) -> tuple[Root, jax.Array]:
        tried = count * search.wanted
        return band_root(modes, band, scenarios, tried, search.table, search.separation, search.speed, span)

    # One search after another, not in lockstep: each stops as soon as it is done.
    found: tuple[Root, jax.Array] = jax.lax.map(one, searches)
    return found


@kernel
def _polished(setup: Turning, band: ModeBand, least: float, rows: _Bracketed) -> tuple[jax.Array, ...]:
    def one(row: _Bracketed) -> tuple[jax.Array, ...]:
        limit, slopes = band_limit(setup, row.cut, band, row.scenario, row.model, row.root, least)
        return limit.depth, jnp.stack(slopes), limit.frequency

    return jax.vmap(one)(rows)


@kernel
def _swept_roots(
    modes: Modes, parts: jax.Array, span: jax.Array, speeds: jax.Array
) -> tuple[Root, jax.Array]:
    return first_roots(modes, weighted_loop(parts, _WITHOUT_ULTRASONICS), span, 1 / speeds)


def _padded(scenarios: list[Scenario]) -> Scenario:
    alone = tuple(range(np.shape(scenarios[0].corner)[1]))
    scenarios = [scenario._replace(leaders=scenario.leaders or alone) for scenario in scenarios]
    rows = scenarios + scenarios[:1] * (_SCENARIO_ROWS - len(scenarios))
    return Scenario._make(np.array(column) for column in zip(*rows, strict=True))


def _unpadded_roots(
    modes: Modes, band: ModeBand, scenarios: Scenario, count: int, span: float, searches: _Search
) -> tuple[Root, np.ndarray]:
    """`_roots` with little padding, since every row of modes lengthens the grid as well as each sum over it."""
    used = 1 + np.max(np.flatnonzero(np.any(modes.direction != 0, axis=1)), initial=0)
    rows = len(modes.frequency)
    if rows > _ALWAYS_PADDED:
        rows = max(_MODE_STEP * math.ceil(used / _MODE_STEP), _ALWAYS_PADDED)
    kept = np.arange(rows)
    scenarios = jax.tree.map(lambda column: column[..., kept] if column.ndim > 1 else column, scenarios)
    roots, chosen = _roots(_take(modes, kept), _take(band, kept), scenarios, count, span, searches)
    spare = len(modes.frequency) - rows
    return roots._replace(corner=np.pad(roots.corner, ((0, 0), (0, 0), (0, spare)))), chosen


def _other_lobes(modes: Modes, band: ModeBand, roots: Root, speeds: np.ndarray) -> list[Root]:
    """Guesses on the lobes around each root, with its mode and their neighbours as low as their spacing allows.

    The band's end may fall on a lobe's flank, so the last guess is the root itself, lowered by whole lobes.
    """
    now = 1 + band.frequency * roots.corner[:, 0]
    detuning = np.abs(np.log(2 * np.pi * modes.frequency * now / (np.abs(roots.omega[:, None]) + _NO_BAND)))
    blamed = np.where(modes.direction.any(axis=1), detuning, np.inf).argmin(axis=1)
    factor = np.max((1 - band.frequency) / now * neighbours(modes, band)[blamed], axis=1)

    def guess(omega: np.ndarray, factor: np.ndarray) -> Root:
        corner = np.array(roots.corner)
        corner[:, 0] = np.clip((now * factor[:, None] - 1) / np.maximum(band.frequency, _NO_BAND), -1, 1)
        return Root(level=roots.level, omega=omega, corner=corner)

    lobe = 2 * np.pi * speeds
    centre = roots.omega + lobe * np.round((factor - 1) * roots.omega / lobe)
    spacing = lobe * np.maximum(np.round(_LEAST_SPACING * roots.omega / lobe), 1)
    lowered = roots.omega + lobe * np.ceil((factor - 1) * roots.omega / lobe)
    at_the_end = [guess(centre + count * spacing, factor) for count in _OTHER_LOBES]
    return [*at_the_end, guess(lowered, lowered / np.maximum(roots.omega, _NO_BAND))]


def _across_lobes(setup: Turning, band: ModeBand, least: float, rows: _Bracketed, found: Limits) -> Limits:
    """The lowest of these limits and of those on the lobes around them."""
    roots = _other_lobes(setup.modes, band, rows.root, rows.cut.speed)
    guesses = jax.tree.map(
        lambda *columns: np.concatenate(columns), *(rows._replace(root=root) for root in roots)
    )
    depth, slope, frequency = in_batches(
        partial(_polished, setup, band, least), guesses, _BATCH * len(MODELS)
    )
    depth = np.where(slope.any(axis=1), depth, np.inf)  # no slope, no root
    by_lobe = zip(*(np.split(part, len(roots)) for part in (depth, slope, frequency)), strict=True)
    return Limits(*lowest([found, *by_lobe]))


def _batch_limits(
    setup: Turning,
    band: ModeBand,
    scenarios: Scenario,
    cuts: Cuts,
    *,
    count: int,
    depths: Range,
    across_lobes: bool,
) -> Limits:
    """The limits of `_BATCH` cuts, from the first `count` rows of `scenarios`."""
    tables, separation = _tables(setup, (depths.low, depths.high), cuts)
    cut, model = np.divmod(np.arange(_BATCH * len(MODELS)), len(MODELS))
    # A batch is filled up with copies of its last cut, which take the result of their original.
    distinct = np.r_[True, np.diff(np.array(cuts)).any(axis=0)]
    original = np.maximum.accumulate(np.where(distinct, np.arange(_BATCH), 0))
    source = len(MODELS) * original[cut] + model
    searches = _Search(
        wanted=distinct[cut],
        table=tables.reshape(-1, *tables.shape[2:]),
        separation=_take(separation, cut),
        speed=cuts.speed[cut],
    )
    span = np.log(depths.high / depths.low)
    roots, chosen = _take(_unpadded_roots(setup.modes, band, scenarios, count, span, searches), source)
    rows = _Bracketed(cut=_take(cuts, cut), scenario=_take(scenarios, chosen), model=model, root=roots)
    found = Limits(*(part.copy() for part in _polished(setup, band, depths.low, rows)))

    lower_model = found.depth.reshape(_BATCH, -1).min(axis=1)
    contends = distinct[cut] & (found.depth < _CONTENDER * lower_model[cut])
    if across_lobes and contends.any():
        lower = _across_lobes(setup, band, depths.low, _take(rows, contends), _take(found, contends))
        for part, best in zip(found, lower, strict=True):
            part[contends] = best
    return Limits(*(part[source].reshape(_BATCH, len(MODELS), *part.shape[1:]) for part in found))


def band_limits(
    setup: Turning,
    band: ModeBand,
    scenarios: list[Scenario],
    cuts: Cuts,
    depths: Range,
    *,
    across_lobes: bool = False,
) -> Limits:
    """By cut and model, the lowest limit that the scenarios lead to. A band of zero gives the nominal one.

    Damping flattens the limit against frequency, so that the search may stop some lobes from the lowest;
    `across_lobes` tries those around it too.
    """
    found = []
    for first in range(0, len(scenarios), _SCENARIO_ROWS):
        lot = scenarios[first : first + _SCENARIO_ROWS]
        search = partial(
            _batch_limits, setup, band, _padded(lot), count=len(lot), depths=depths, across_lobes=across_lobes
        )
        found.append(in_batches(search, cuts, _BATCH))
    return Limits(*lowest(found))


def _swept_limits(
    setup: Turning, nominal: Scenario, cuts: Cuts, depths: Range, model: int
) -> tuple[np.ndarray, np.ndarray]:
    """One model's nominal limit and frequency at many speeds, some ten times sooner than by `band_limits`.

    The limit is NaN where this way does not serve: everywhere, if the loop changes from cut to cut.
    """
    count = len(cuts.speed)
    spread = np.argsort(cuts.speed)[np.linspace(0, count - 1, _BATCH).astype(int)]
    tables, separation = _tables(setup, (depths.low, depths.high), _take(cuts, spread))
    separates = np.any(separation.cutting_speed < separation.critical_speed[:, None])
    if np.ptp(cuts[1:], axis=1).any() or np.ptp(tables, axis=0).any() or separates:
        return np.full(count, np.nan), np.full(count, np.nan)
    worn_table = tables[0, model, 1]
    search = partial(_swept_roots, setup.modes, worn_table, np.log(depths.high / depths.low))
    roots, stands = in_batches(search, cuts.speed, _SWEEP_BATCH)
    scenarios = _take(_padded([nominal]), np.zeros(count, int))
    rows = _Bracketed(cut=cuts, scenario=scenarios, model=np.full(count, model), root=roots)
    polish = partial(_polished, setup, ModeBand(*roots.corner[0]), depths.low)
    depth, _, frequency = in_batches(polish, rows, _POLISH_BATCH)
    return np.where(stands, depth, np.nan), frequency


def nominal_limits(setup: Turning, cuts: Cuts, depths: Range) -> tuple[np.ndarray, np.ndarray]:
    """Limit and frequency at nominal values, by cut and model."""
    no_band = np.zeros((3, len(setup.modes.frequency)))
    nominal = Scenario(corner=no_band)
    depth, frequency = np.full((2, len(cuts.speed), len(MODELS)), np.nan)
    if len(depth) >= _WORTH_A_SWEEP:
        for model in MODELS:
            depth[:, model], frequency[:, model] = _swept_limits(setup, nominal, cuts, depths, model)
    if (left := np.isnan(depth).any(axis=1)).any():
        found = band_limits(setup, ModeBand(*no_band), [nominal], _take(cuts, left), depths)
        depth[left], frequency[left] = found.depth, found.frequency
    return depth, frequency
