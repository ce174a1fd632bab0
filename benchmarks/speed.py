"""Every speed figure of the solvers and the commands, each beside its baseline from the same run.

Name parts to run only those: commands, limits, gradients, scaling, average, batch.
"""

import sys
import time

import numpy as np

import chatterwise
from benchmarks import gradients, limits, many_jobs, milling_average, waits
from benchmarks.timing import seconds_of
from tests.oracles.jobs import REFERENCE, random_modes


def scaling():
    """Ten times the size, in CPU time. Table rows, FRF lines and sound are in their own benchmarks."""

    def cost(modes, speeds, repeats=1):
        stiff = random_modes(
            np.random.default_rng(0), modes, softest=20 * modes**0.5, stiffest=100 * modes**0.5
        )
        job = chatterwise.load_job(REFERENCE / "feed-mode.toml", {"tool.modes": stiff, "uncertainty": {}})
        return seconds_of(lambda: chatterwise.lobes(job, f"500..5000/{speeds}"), repeats, time.process_time)

    few, lots = cost(2, 8, repeats=3), cost(20, 8, repeats=3)
    print(
        f"lobes with 20 modes against 2: {lots / few:.0f} times, {lots / 8:.2f} s a speed (must 20, aim 10)"
    )
    print(f"lobes at 1600 speeds against 160: {cost(2, 1600) / cost(2, 160):.1f} times")


PARTS = {
    "commands": waits.main,
    "limits": limits.on_one_core,
    "gradients": gradients.main,
    "scaling": scaling,
    "average": milling_average.main,
    "batch": many_jobs.main,
}


def main(*parts):
    for part in parts or PARTS:
        PARTS[part]()


if __name__ == "__main__":
    main(*sys.argv[1:])
