import jax
import numpy as np
import pytest
from jax.flatten_util import ravel_pytree

from chatterwise.advisor.runtime.kernels import kernel
from chatterwise.models.laws.kienzle import Kienzle
from chatterwise.models.stability.search import surely_quiet
from chatterwise.models.stability.turning import stability_limit
from chatterwise.models.turning import Turning
from chatterwise.models.types import Cut, Modes, Tool
from tests.oracles.turning import unstable_roots

MODES = Modes(
    np.array([400.0, 650.0]),
    np.array([0.03, 0.02]),
    np.array([9e6, 15e6]),
    np.array([[0.6, 0.8, 0], [0, 0.6, 0.8]]),
)
SETUP = Turning(
    MODES,
    Tool(0.8e-3, -0.09, 0.09, 2e-4),
    Kienzle(2e9, 0.25, 9e8, 0.45, 6e8, 3e8),
    0.012,
    process_damping=1e4,
    wear_damping=1e4,
    efficiency=0.9,
)
CUT = Cut(speed=21.3, depth=1e-3, feed=3e-4, amplitude=1e-5)
NUMBERS, REBUILD = ravel_pytree((SETUP._replace(boring=None, orthogonal=None), CUT))


@kernel
def limit_and_gradient(numbers):
    def limit(numbers):
        setup, cut = REBUILD(numbers)
        return stability_limit(setup._replace(boring=False, orthogonal=False), cut, model="edge").depth

    return jax.value_and_grad(limit)(numbers)


def test_gradient_by_every_number_matches_central_differences():
    numbers = np.array(NUMBERS)
    limit, gradient = limit_and_gradient(numbers)
    assert 2e-4 < limit < 1e-2
    for index in np.flatnonzero(numbers):
        step = 1e-6 * numbers * (np.arange(len(numbers)) == index)
        difference = (limit_and_gradient(numbers + step)[0] - limit_and_gradient(numbers - step)[0]) / 2e-6
        assert gradient[index] * numbers[index] == pytest.approx(difference, rel=1e-4, abs=1e-8 * limit), (
            index
        )
    assert np.isfinite(gradient).all()
    assert np.count_nonzero(gradient) > 25


@pytest.mark.parametrize(("stiffness", "expected"), [(1e3, np.inf), (1e-3, 0.0)])
def test_gradient_is_finite_where_there_is_no_root(stiffness, expected):
    setup = SETUP._replace(
        modes=MODES._replace(stiffness=stiffness * MODES.stiffness), boring=None, orthogonal=None
    )
    limit, gradient = limit_and_gradient(np.array(ravel_pytree((setup, CUT))[0]))
    assert limit == expected
    assert np.isfinite(gradient).all()


@pytest.mark.parametrize("count", [1, 3])
def test_no_loop_chatters_that_the_scan_skips_as_surely_quiet(count):
    random, factors = np.random.default_rng(count), np.geomspace(1e-3, 1e3, 300)
    quiet, loud_a_little_above = jax.jit(surely_quiet), 0
    for _ in range(40):
        directions = random.normal(size=(count, 3))
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        figures = np.exp(random.uniform(np.log([400, 0.01, 1e7]), np.log([600, 0.9, 4e7]), (count, 3))).T
        loop = random.normal(size=(3, 3, 3)) * np.array([1e6, 1e6, 300])[:, None, None]
        strongest = (
            loop * factors[quiet(Modes(*figures, directions), factors[:, None, None, None] * loop)].max()
        )
        for period in random.uniform(0.002, 0.05, 4):
            assert unstable_roots(figures, directions, *strongest, period) == 0
            loud_a_little_above += unstable_roots(figures, directions, *(5 * strongest), period) > 0
    assert loud_a_little_above > 10  # the bound is close enough to be worth having
