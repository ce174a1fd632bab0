"""Floquet growth of any number of milling cuts, sorted into groups of equal resolution.

`models.milling.stability` solves one cut at a time inside JAX. Here sixteen are stepped side by side,
on grids no longer than they need, by the same functions.
"""

import math
from typing import NamedTuple, TypeAlias, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import NDArray

from chatterwise.advisor.runtime.kernels import kernel, side_by_side, threads
from chatterwise.models.milling import floquet, resolution
from chatterwise.models.milling.floquet import Growth
from chatterwise.models.milling.linear import LinearCut

Array: TypeAlias = np.ndarray
Rows: TypeAlias = NDArray[np.intp]
Tree = TypeVar("Tree")

LANES = 16  # cuts that are stepped side by side; a loop over fewer is not vectorised
_GROUPS = {360: 4, 2880: 1}  # such groups in one call, by the most nodes; each is a compiled program
_UNEVEN_GROUPS = {720: 2, 2880: 1}  # the period is several teeth long
_MODE_ROWS = (4, 8, 12, 16, 20, 24, 32, 64)  # past 8 the padding is too costly to carry whole


def take(tree: Tree, index: object) -> Tree:
    """Some rows of every leaf."""
    taken: Tree = jax.tree.map(lambda leaf: leaf[index], tree)
    return taken


def join(trees: list[Tree]) -> Tree:
    """The rows of all trees, one after another."""
    joined: Tree = jax.tree.map(lambda *leaves: np.concatenate(leaves), *trees)
    return joined


def put(tree: Tree, rows: Rows, new: Tree) -> None:
    """Overwrite some rows of every leaf."""
    for leaf, part in zip(jax.tree.leaves(tree), jax.tree.leaves(new), strict=True):
        leaf[rows] = part


class _Detail(NamedTuple):
    sloped: bool
    final: bool


@kernel
def _growths(
    cuts: LinearCut, nodes: jax.Array, settling: jax.Array, detail: _Detail, groups: int, capacity: int
) -> Growth:
    """The first `groups` of some groups of cuts, each with its own resolution."""

    @jax.jit  # so that it is traced once, not again for its shapes
    def one(row: tuple[LinearCut, jax.Array, jax.Array]) -> Growth:
        return floquet.growth(*row, sloped=detail.sloped, with_frequency=detail.final, capacity=capacity)

    def fill(group: jax.Array, found: Growth) -> Growth:
        new = one(take((cuts, nodes, settling), group))
        return Growth(*jax.tree.map(lambda rows, row: rows.at[group].set(row), found, new))

    shapes = jax.eval_shape(one, take((cuts, nodes, settling), 0))
    blank = jax.tree.map(lambda leaf: jnp.zeros((len(nodes), *leaf.shape), leaf.dtype), shapes)
    return Growth(*jax.lax.fori_loop(0, groups, fill, blank))


def _room(cuts: LinearCut) -> dict[int, int]:
    return _GROUPS if cuts.uneven is None else _UNEVEN_GROUPS


def _call(
    cuts: LinearCut, groups: Rows, nodes: Array, settling: Array, detail: _Detail, capacity: int
) -> Growth:
    """Some `groups` of rows in one call, flattened."""
    filled = groups[np.arange(_room(cuts)[capacity]) % len(groups)]
    firsts = filled[:, 0]
    found = _growths(
        take(cuts, filled), nodes[firsts], settling[firsts], detail, len(groups), capacity=capacity
    )
    return Growth(*jax.tree.map(lambda leaf: leaf.reshape(-1, *leaf.shape[2:])[: groups.size], found))


def _with_mode_rows(cuts: LinearCut, count: int) -> LinearCut:
    """With the rows of modes cut off at `count`, or filled up to it with zeros."""

    def resized(leaf: Array) -> Array:
        spare = np.zeros((len(leaf), max(count - leaf.shape[1], 0), *leaf.shape[2:]))
        return np.hstack([leaf[:, :count], spare])

    if count == cuts.taper.shape[1]:
        return cuts
    return cuts._replace(modes=jax.tree.map(resized, cuts.modes), taper=resized(np.asarray(cuts.taper)))


def _groups(nodes: Array, settling: Array) -> Rows:
    """(groups, LANES) rows, alike in resolution within each group, so that no answer depends on its company."""
    order = np.lexsort((settling, nodes))
    changes = np.flatnonzero((np.diff(nodes[order]) != 0) | (np.diff(settling[order]) != 0)) + 1
    filled = [np.append(alike, alike[-1:].repeat(-len(alike) % LANES)) for alike in np.split(order, changes)]
    return np.concatenate(filled).reshape(-1, LANES)


def _attempt(cuts: LinearCut, sloped: bool, final: bool, retry: int) -> Growth:
    nodes = np.asarray(resolution.node_count(cuts, final))
    settling = np.asarray(resolution.settling_periods(cuts, final, retry))
    groups = _groups(nodes, settling)
    calls: list[tuple[Rows, int]] = []
    for capacity, most in _room(cuts).items():
        fitting = nodes[groups[:, 0]] <= capacity
        alike, groups = groups[fitting], groups[~fitting]
        count = min(max(math.ceil(len(alike) / most), threads()), len(alike))
        calls += [(alike[first::count], capacity) for first in range(count)]
    detail = _Detail(sloped=sloped, final=final)
    parts: list[Growth] = side_by_side(
        lambda call: _call(cuts, call[0], nodes, settling, detail, call[1]), calls
    )
    _, first_of_each = np.unique(np.concatenate([rows for rows, _ in calls]), return_index=True)
    return take(join(parts), first_of_each)


def grow(cuts: LinearCut, *, sloped: bool = False, final: bool = False) -> Growth:
    """The least stable vibration of each cut; a `final` answer is finer than one for a search."""
    mode_rows = cuts.taper.shape[1]
    used = 1 + np.max(np.flatnonzero(np.any(cuts.modes.direction != 0, axis=(0, 2))), initial=0)
    cuts = _with_mode_rows(cuts, min(next(size for size in _MODE_ROWS if size >= used), mode_rows))
    found = _attempt(cuts, sloped, final, retry=0)
    for retry in range(1, resolution.RETRIES + 1):
        unsure = np.flatnonzero(~(found.doubt < resolution.MOST_DOUBT))
        if not len(unsure):
            break
        put(found, unsure, _attempt(take(cuts, unsure), sloped, final, retry))
    return floquet.resolved(found)._replace(slope=_with_mode_rows(found.slope, mode_rows))
