"""Every speed figure, each beside its baseline from the same run. I is the wall time of `import jax`.

Name parts to run only those: commands, solver, scaling, milling, batch.
"""

import sys
import tempfile
import time
from pathlib import Path

import jax
import numpy as np
import tomlkit

import chatterwise
from benchmarks import many_jobs, milling, milling_average
from benchmarks.timing import ANSWERED, run, seconds_of
from chatterwise.advisor.processes.cutting.pytrees import many
from chatterwise.advisor.runtime.kernels import kernel
from chatterwise.models.stability.turning import stability_limit
from chatterwise.models.types import Cut
from tests.oracles import turning as oracle
from tests.oracles.jobs import EXAMPLES, REFERENCE, random_modes, turning_document


def commands():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)

        def program(*arguments, statuses=ANSWERED):
            return run("-m", "chatterwise", *arguments, cache=folder / "cache", statuses=statuses)

        unit = np.median([run("-c", "import jax")[0] for _ in range(7)])
        print(f"I = {unit:.2f} s")

        def report(work, runs, must, aim):
            seconds, peak, _ = np.array(runs).T
            spread = f", slowest of {len(runs)}: {seconds.max() / unit:.2f} I" * (len(runs) > 1)
            print(
                f"{work}: {np.median(seconds) / unit:.2f} I (must {must}, aim {aim}){spread}; {peak.max():.0f} MB"
            )

        shaft = EXAMPLES / "stainless-shaft.toml"
        for arguments in (["--help"], ["materials"], ["advise", shaft, "--set", "cut.depth=2"]):
            report(
                "an input error" if arguments[1:] else arguments[0],
                [program(*arguments, statuses=[2 if arguments[1:] else 0]) for _ in range(5)],
                0.5,
                0.2,
            )
        report("first advise, cache empty", [program("advise", shaft)], 15, 8)
        unseen = [folder / f"{seed}.toml" for seed in range(12)]
        for path in unseen:
            document = turning_document(int(path.stem))
            path.write_text(
                tomlkit.dumps({key: table for key, table in document.items() if key != "ultrasonic"})
            )
        report("advise, unseen turning jobs", [program("advise", path) for path in unseen], 3, 1.5)
        report(
            "check, unseen turning jobs",
            [program("check", path, "--speed", "1400", "--depth", "0.5mm") for path in unseen],
            3,
            1.5,
        )
        horn = [program("advise", EXAMPLES / "inconel-ultrasonic.toml") for _ in range(4)]
        report("verified ultrasonic advice", horn[1:], 6, 3)
        peaks = {
            path.name: [program("advise", path)[1] for _ in range(2)]
            for path in sorted(EXAMPLES.glob("*.toml"))
        }
        cold, warm = np.max(list(peaks.values()), axis=0)
        print(
            f"peak memory of any example: {warm:.0f} MB, {cold:.0f} MB while compiling (must 1000, aim 500)"
        )


@kernel
def limits(setup, speeds):
    return jax.lax.map(
        lambda speed: stability_limit(setup, Cut(speed, 1e-3, 1.5e-4), 1e-4, 8e-3).depth, speeds
    )


@kernel
def gradients(setup, speeds):
    def limit(setup, cut):
        return stability_limit(setup, cut, 1e-4, 8e-3).depth

    return jax.lax.map(
        lambda speed: jax.value_and_grad(limit, (0, 1))(setup, Cut(speed, 1e-3, 1.5e-4)), speeds
    )


def solver():
    job = chatterwise.load_job(REFERENCE / "oblique-mode.toml")
    setup, speeds = (
        jax.tree.map(lambda leaf: np.asarray(leaf, float), job.open_process().setups[0]),
        np.linspace(100, 6000, 2000) / 60,
    )
    value, both = (seconds_of(lambda work=work: work(setup, speeds)) for work in (limits, gradients))
    start = time.perf_counter()
    truth = [
        oracle.first_limit(job, {"speed": speed, "feed": 1.5e-4}, 1e-4, 8e-3, 0.005)
        for speed in speeds[25::50]
    ]
    baseline = 50 * (time.perf_counter() - start)
    process, cuts = job.open_process(), many({"speed": speeds, "depth": 1e-3, "feed": 1.5e-4})
    swept = seconds_of(lambda: process.nominal_limit(cuts, process.depths()))
    error = np.abs(process.nominal_limit(cuts, process.depths()).limit[25::50] / truth - 1).max()
    print(f"NumPy root counting at 0.5 %, 2000 speeds, scaled from every 50th: {baseline:.0f} s")
    print(
        f"  chord and edge limit together: {baseline / swept:.0f} times faster (must 200, aim 2000); error {error:.2%}"
    )
    print(f"  chord limit speed by speed, as with process damping: {baseline / value:.0f} times faster")
    print(f"  its gradient by all parameters: {both / value:.2f} times the value (must 2, aim 1.2)")


def scaling():
    """Ten times the size. Table rows, FRF lines and sound are in their own benchmarks."""

    def cost(modes, speeds):
        stiff = random_modes(
            np.random.default_rng(0), modes, softest=20 * modes**0.5, stiffest=100 * modes**0.5
        )
        job = chatterwise.load_job(REFERENCE / "feed-mode.toml", {"tool.modes": stiff, "uncertainty": {}})
        return seconds_of(lambda: chatterwise.lobes(job, f"500..5000/{speeds}"), 1)

    print(f"lobes at 1600 speeds against 160: {cost(2, 1600) / cost(2, 160):.1f} times the time")
    print(f"lobes with 20 modes against 2: {cost(20, 8) / cost(2, 8):.0f} times the time")


PARTS = {
    "commands": [commands],
    "solver": [solver],
    "scaling": [scaling],
    "milling": [milling.main, milling_average.main],
    "batch": [many_jobs.main],
}


def main(*parts):
    for part in parts or PARTS:
        for work in PARTS[part]:
            work()


if __name__ == "__main__":
    main(*sys.argv[1:])
