"""Small linear or quadratic programmes in a batch, by an augmented Lagrangian and optax's projected momentum steps.

scipy's `linprog` takes ten times as long over a batch of eight, and importing it costs a third of `import jax`.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from chatterwise.advisor.runtime.kernels import in_batches, kernel, padded_size
from chatterwise.models.types import Array

_BATCH, _ROWS, _LEAST_COLUMNS = 8, 10, 5
_PENALTY, _PENALTY_GROWTH = 0.5, 1.25  # a soft start crosses the region, and a stiff end keeps the limits
_MOMENTUM = 0.9
_ROUNDS, _UPDATES = 24, 30
_LARGEST_MULTIPLIER = 200.0  # the most gain, in logarithms, that is given up for a unit of one limit


class Step(NamedTuple):
    move: np.ndarray  # (n, variables)
    multiplier: np.ndarray  # (n,), the largest: gain per unit that a limit is relaxed


class _Programme(NamedTuple):
    """Scaled so that the box, the gradient and each row are of unit size."""

    gradient: Array
    bend: Array  # the objective's curvature in each variable
    excess: Array
    rows: Array
    low: Array
    high: Array
    largest_multipliers: Array
    curvature: Array  # of the penalty term, for a unit penalty


def _solve(programme: _Programme) -> tuple[jax.Array, jax.Array]:
    """The move and the multipliers."""
    import optax

    def one_round(number: jax.Array, state: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
        move, multipliers = state
        penalty = _PENALTY * _PENALTY_GROWTH**number
        optimiser = optax.sgd(
            1 / (penalty * programme.curvature + programme.bend.max()), momentum=_MOMENTUM, nesterov=True
        )

        def next_multipliers(move: jax.Array) -> jax.Array:
            excess = programme.excess + jnp.sum(programme.rows * move, axis=1)
            return jnp.clip(multipliers + penalty * excess, 0.0, programme.largest_multipliers)

        def update(_: jax.Array, inner: tuple[jax.Array, optax.OptState]) -> tuple[jax.Array, optax.OptState]:
            move, momentum = inner
            pushed_back = jnp.sum(next_multipliers(move)[:, None] * programme.rows, axis=0)
            descent = pushed_back + programme.bend * move - programme.gradient
            change, momentum = optimiser.update(descent, momentum)
            moved = optax.apply_updates(move, change)
            return optax.projections.projection_box(moved, programme.low, programme.high), momentum

        move, _ = jax.lax.fori_loop(0, _UPDATES, update, (move, optimiser.init(move)))
        return move, next_multipliers(move)

    start = jnp.zeros_like(programme.gradient), jnp.zeros_like(programme.excess)
    move, multipliers = jax.lax.fori_loop(0, _ROUNDS, one_round, start)
    return move, multipliers


@kernel
def _solve_batch(programmes: _Programme) -> tuple[jax.Array, jax.Array]:
    return jax.vmap(_solve)(programmes)


def _nearest_rows(
    excess: np.ndarray, rows: np.ndarray, low: np.ndarray, high: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The `_ROWS` nearest constraints at unit length, and their lengths: infinite if the box cannot reach them."""
    spare = max(0, _ROWS - excess.shape[1])
    excess, rows = np.pad(excess, ((0, 0), (0, spare))), np.pad(rows, ((0, 0), (0, spare), (0, 0)))
    length = np.linalg.norm(rows, axis=-1)
    worst = excess + np.maximum(rows * low[:, None], rows * high[:, None]).sum(axis=-1)
    matters = (worst > 0) & (length > 1e-12)
    length = np.where(matters, length, np.inf)
    nearest = np.argsort(np.where(matters, -excess / length, np.inf), axis=1)[:, :_ROWS]
    kept = np.arange(len(excess))[:, None], nearest
    return (excess / length)[kept], (rows / length[..., None])[kept], length[kept]


def linear_step(
    gradient: np.ndarray,
    excess: np.ndarray,
    rows: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
    bend: np.ndarray | float = 0.0,
) -> Step:
    """For each start, the move from `low` to `high` with most `gradient·move` and `excess + rows·move ≤ 0`.

    Where no move meets every row, the one that comes nearest. With `bend`, half of `bend·move²` is taken off
    the gain, which makes the move the projection of `gradient / bend` onto the rows.
    """
    count = gradient.shape[1]
    scale = np.maximum(-low, high)
    low, high = (np.divide(end, scale, out=np.zeros_like(end), where=scale > 0) for end in (low, high))
    gradient = gradient * scale
    size = np.linalg.norm(gradient, axis=1, keepdims=True) + 1e-9
    excess, rows, length = _nearest_rows(excess, rows * scale[:, None], low, high)

    def padded(columns: np.ndarray) -> np.ndarray:
        spare = padded_size(count, _LEAST_COLUMNS) - count
        return np.concatenate([columns, np.zeros((*columns.shape[:-1], spare))], axis=-1)

    programmes = _Programme(
        gradient=padded(gradient / size),
        bend=padded(bend * scale**2 / size),
        excess=excess,
        rows=padded(rows),
        low=padded(low),
        high=padded(high),
        largest_multipliers=np.where(np.isfinite(length), _LARGEST_MULTIPLIER * length / size, 0.0),
        curvature=np.maximum(np.linalg.norm(rows, ord=2, axis=(1, 2)) ** 2, 1.0),
    )
    move, multipliers = in_batches(_solve_batch, programmes, _BATCH)
    return Step(move[:, :count] * scale, np.max(multipliers * size / length, axis=1))
