"""Nominal limits at 400 speeds against plain NumPy, on one core and at 0.5 %. Name `milling` or `turning` for one.

Each baseline takes the coarsest resolution that puts 95 % of its limits within 0.5 % of a much finer run, and
starts its scan just under the lowest limit of the whole map, which it would have to find. It is timed on every
tenth speed.
"""

import itertools
import os
import subprocess
import sys
import time
from functools import partial

import numpy as np

import chatterwise
from benchmarks import plain_milling, plain_turning
from benchmarks.timing import seconds_of
from chatterwise.advisor.processes.cutting.pytrees import many
from chatterwise.advisor.processes.milling.growth import take
from tests.oracles import turning as oracle
from tests.oracles.jobs import REFERENCE

SPEEDS, EVERY = 400, 10
ACCURACY, SHARE = 0.005, 0.95
HEAD_START = 0.7  # of the lowest limit
FINE_SCAN = 1.04
_SAMPLED = slice(EVERY // 2, None, EVERY)
cpu_seconds = partial(seconds_of, clock=time.process_time)


def accurate_share(found, truth):
    return np.isclose(found, truth, rtol=ACCURACY, atol=0).mean()


def compare(name, ours, truth, baselines, must):
    """`baselines` are functions of a fineness, by name, with the fineness to start from."""
    taken = cpu_seconds(ours)
    print(f"{name}: {1e3 * taken:.0f} ms, {accurate_share(ours()[_SAMPLED], truth):.0%} within 0.5 %")
    for method, (baseline, coarsest) in baselines.items():
        for fineness in (coarsest * 1.2**step for step in range(16)):
            if accurate_share(baseline(fineness), truth) >= SHARE:
                seconds = EVERY * cpu_seconds(partial(baseline, fineness), 1)
                ratio = f"{seconds / taken:.1f} times ours (must {must})"
                print(f"  {method}, fineness {fineness:.1f}: {seconds:.2f} s, {ratio}")
                break
        else:
            raise RuntimeError(f"{method} does not reach the accuracy")


def milling(name):
    job = chatterwise.load_job(REFERENCE / f"{name}.toml")
    cuts = many(job.settings({}) | {"speed": np.linspace(5000, 25000, SPEEDS) / 60})
    depths = job.open_process().depths()
    linear = job.open_process().stability.linear(cuts, depths.high)[0].worn

    def ours():
        limit = job.open_process().nominal_limit(cuts, depths).limit
        return np.where(limit < depths.high, limit, np.inf)

    rows, least = [take(linear, row) for row in range(SPEEDS)[_SAMPLED]], HEAD_START * ours().min()

    def plain(method, fineness, **scan):
        return [plain_milling.first_limit(method, cut, fineness, least, depths.high, **scan) for cut in rows]

    baselines = {
        "semi-discretisation": (partial(plain, plain_milling.semi_discretisation), 8),
        "Chebyshev collocation": (partial(plain, plain_milling.collocation), 1.5),
    }
    compare(name, ours, plain(plain_milling.collocation, 6, scan=FINE_SCAN), baselines, must=30)


def turning(name):
    job = chatterwise.load_job(REFERENCE / f"{name}.toml", {"material.process_damping": "150000 N/m"})
    cuts = many(job.settings({}) | {"speed": np.linspace(100, 6000, SPEEDS) / 60})
    depths = job.open_process().depths()

    def ours():
        found = job.open_process().nominal_limit(cuts, depths)
        limits = np.column_stack([found.limit, found.edge_limit])
        return np.where(limits < depths.high, limits, np.inf)

    least, modes = HEAD_START * ours().min(), oracle.modes_of(job)
    table = plain_turning.tabulate(job, cuts.feed[0], least, depths.high)

    def plain(fineness, **scan):
        speeds = cuts.speed[_SAMPLED]
        return [plain_turning.first_limits(modes, table, speed, fineness, least, **scan) for speed in speeds]

    compare(name, ours, plain(40, scan=FINE_SCAN), {"Nyquist's criterion": (plain, 1.5)}, must=50)


CASES = {
    "milling": [partial(milling, name) for name in ("mill-1dof-slot", "mill-2dof-light")],
    "turning": [partial(turning, name) for name in ("feed-mode", "worn-two-modes")],
}


def on_one_core(*parts):
    """In a new process, since the BLAS reads its count of threads on import and the cores stay set."""
    one_thread = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    subprocess.run([sys.executable, "-m", "benchmarks.limits", *parts], env=one_thread, check=True)


def main(*parts):
    if os.environ.get("OPENBLAS_NUM_THREADS") != "1":
        on_one_core(*parts)
        return
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    for case in itertools.chain.from_iterable(CASES[part] for part in parts or CASES):
        case()


if __name__ == "__main__":
    main(*sys.argv[1:])
