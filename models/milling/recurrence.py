"""The linear recurrence that a run of periods obeys, and its roots, for many cuts side by side.

LAPACK would serve, but it takes the cuts one at a time, costs the import of SciPy, and may not run on two
threads at once (see `advisor.runtime.kernels`).
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from chatterwise.models.fused import fused, total
from chatterwise.models.stability.plane import Point
from chatterwise.models.types import Array

_RIDGE = 1e-10  # picks the recurrence of least norm
# Of the circle of starts, which must not be symmetric about the real axis.
_FIRST_RADIUS, _FIRST_ANGLE = 0.8, 0.4
_SETTLED = 1e-9  # a step this short leaves an error at the level of rounding, unless roots coincide
_MOST_STEPS = 80
_TINY = 1e-200


class Recurrence(NamedTuple):
    roots: jax.Array  # (cuts, order)
    blends: jax.Array  # (order, cuts, order): the share of each period in the motion of each root
    missed: jax.Array  # (cuts, order): the size of what each blend misses


def _triangle(columns: jax.Array) -> jax.Array:
    """R of the QR factors of (cuts, columns, rows) by modified Gram–Schmidt, as (row, cuts, column)."""

    def eliminate(rest: jax.Array, index: jax.Array) -> tuple[jax.Array, jax.Array]:
        pivot = jax.lax.dynamic_index_in_dim(rest, index, axis=1, keepdims=False)
        products = jnp.einsum("cks,cs->ck", rest, pivot)
        square = jax.lax.dynamic_index_in_dim(products, index, axis=1) + _TINY
        return rest - (products / square)[..., None] * pivot[:, None], products / jnp.sqrt(square)

    return jax.lax.scan(eliminate, columns, jnp.arange(columns.shape[1]))[1]


def _back_substitution(triangle: jax.Array) -> jax.Array:
    """(order, cuts): the blend of the other columns that comes nearest to the last."""

    def solve(wanted: jax.Array, column: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
        entries, index = column
        share = wanted[index] / entries[index]
        return wanted - share * entries, share

    columns = jnp.moveaxis(triangle[:-1], -1, 0)
    return jax.lax.scan(solve, columns[-1], (columns[:-1], jnp.arange(len(columns) - 1)), reverse=True)[1]


def _over(top: Point, bottom: Point) -> Point:
    return Point(bottom.dot(top), bottom.cross(top)).scaled(1 / (bottom.dot(bottom) + _TINY))


def _aberth(starts: tuple[Array, Array], coefficients: Array) -> tuple[Array, Array]:
    """The roots of `z^n = Σ coefficients[k]·z^k`, (n, cuts), by the Aberth–Ehrlich method."""
    State = tuple[Array, Array, Array, Array]

    def improve(state: State) -> State:
        re, im, moving, steps = state
        root, zero = Point(re, im), jnp.zeros_like(re)

        def horner(parts: tuple[Array, ...], coefficient: Array) -> tuple[tuple[Array, ...], None]:
            value, slope = Point(*parts[:2]), Point(*parts[2:])
            value, slope = value * root, slope * root + value
            return (value.re - coefficient, value.im, slope.re, slope.im), None

        leading: tuple[Array, ...] = zero + 1, zero, zero, zero
        parts, _ = jax.lax.scan(horner, leading, coefficients, reverse=True)
        value, slope = Point(*parts[:2]), Point(*parts[2:])
        apart = root - Point(re[:, None], im[:, None])
        push = apart.scaled(1 / (apart.dot(apart) + _TINY))
        step = _over(value, slope - value * Point(total(push.re), -total(push.im)))
        root = root - step.scaled(moving)  # a settled cut stays put, so that no answer depends on its company
        return root.re, root.im, moving * (total(step.dot(step)) > _SETTLED**2), steps + 1

    def is_open(state: State) -> Array:
        return (total(state[2]) > 0) & (state[3] < _MOST_STEPS)

    first: State = *starts, jnp.ones(coefficients.shape[1]), jnp.zeros((), int)
    re, im, _, _ = jax.lax.while_loop(is_open, improve, first)
    return re, im


def fit_recurrence(samples: jax.Array) -> Recurrence:
    """Of (cuts, periods, samples), scaled so that the roots which matter are of a size near 1."""
    cuts, order = len(samples), samples.shape[1] - 1
    ridge = jnp.broadcast_to(_RIDGE * np.eye(order + 1, order), (cuts, order + 1, order))
    triangle = _triangle(jnp.concatenate([samples, ridge], axis=2))
    coefficients = _back_substitution(triangle)
    circle = _FIRST_RADIUS * np.exp(1j * (2 * np.pi * np.arange(order) + _FIRST_ANGLE) / order)
    starts = np.tile(circle[:, None], cuts)
    roots = jax.lax.complex(*fused(_aberth, (starts.real, starts.imag), coefficients)).T

    def horner(share: jax.Array, coefficient: jax.Array) -> tuple[jax.Array, jax.Array]:
        return roots * share - coefficient[:, None], share

    remainder, blends = jax.lax.scan(horner, jnp.ones_like(roots), coefficients, reverse=True)
    # A stray root far outside the others leaves a remainder, where rounding has swamped its blend.
    missed = jnp.abs(triangle[-1, :, -1:]) + jnp.abs(remainder * triangle[0, :, :1])
    return Recurrence(roots=roots, blends=blends, missed=missed)
