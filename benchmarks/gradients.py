"""What a limit's gradient by all parameters costs, beside the limit alone."""

from functools import partial

import jax
import numpy as np

import chatterwise
from benchmarks.timing import seconds_of
from chatterwise.advisor.processes.cutting.pytrees import many
from chatterwise.advisor.processes.milling.limit import bracket, first_limit
from chatterwise.advisor.runtime.kernels import kernel
from chatterwise.models.stability.turning import stability_limit
from chatterwise.models.types import Cut
from tests.oracles.jobs import REFERENCE


def _limit(setup, cut):
    return stability_limit(setup, cut, 1e-4, 8e-3).depth


@kernel
def _turning(setup, speeds, sloped):
    limit = jax.value_and_grad(_limit, (0, 1)) if sloped else _limit
    return jax.lax.map(lambda speed: limit(setup, Cut(speed, 1e-3, 1.5e-4)), speeds)


def main():
    job = chatterwise.load_job(REFERENCE / "oblique-mode.toml")
    setup = jax.tree.map(lambda leaf: np.asarray(leaf, float), job.open_process().setups[0])
    speeds = np.linspace(100, 6000, 400) / 60
    value, both = (seconds_of(partial(_turning, setup, speeds, sloped=sloped)) for sloped in (False, True))
    print(f"turning limit with its gradient: {both / value:.2f} times the value (must 2, aim 1.2)")

    job, ceiling = chatterwise.load_job(REFERENCE / "mill-1dof-slot.toml"), np.full(400, 0.01)
    cuts = many(job.settings({}) | {"speed": np.linspace(5000, 25000, 400) / 60})
    linear = job.open_process().stability.linear(cuts, 0.01)[0].worn
    value, both = (seconds_of(partial(search, linear, ceiling)) for search in (bracket, first_limit))
    print(f"milling limit with its gradient: {both / value:.2f} times the search alone (must 2, aim 1.2)")


if __name__ == "__main__":
    main()
