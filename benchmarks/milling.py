"""The time-periodic milling limit: its speed against semi-discretisation, and whole commands against `import jax`."""

from pathlib import Path

import numpy as np

import chatterwise
from benchmarks.semidiscretisation import chart_point
from benchmarks.timing import run, seconds_of
from chatterwise.advisor.processes.cutting.pytrees import many
from chatterwise.advisor.processes.milling.growth import take
from chatterwise.advisor.processes.milling.limit import bracket, first_limit, polish

ROOT = Path(__file__).parents[1]
REFERENCE = ROOT / "tests/reference"


def against_semidiscretisation(name):
    job, speeds = chatterwise.load_job(REFERENCE / f"{name}.toml"), np.linspace(5000, 25000, 400)
    cuts = job.open_process().stability.linear(many(job.settings({}) | {"speed": speeds / 60}), 0.01)[0][0]
    sample = [take(cuts, row)._replace(depth=0.01 * (row * 0.618 % 1)) for row in range(400)]
    point = seconds_of(lambda: [chart_point(cut) for cut in sample]) / len(sample)
    taken = seconds_of(lambda: chatterwise.lobes(job, speeds))
    print(
        f"{name}: 400 converged limits in {taken:.2f} s; a 400 x 200 chart at 40 steps, {1e3 * point:.2f} ms a point, "
        f"{80_000 * point:.0f} s: {80_000 * point / taken:.0f} times faster (must 50, aim 200)"
    )
    ceiling = np.full(400, 0.01)
    depth = bracket(cuts, ceiling)
    whole, last = seconds_of(lambda: first_limit(cuts, ceiling)), seconds_of(lambda: polish(cuts, depth))
    print(
        f"  with the gradient by all parameters: {whole / (whole - last):.2f} times the search alone (must 2, aim 1.2)"
    )


def commands():
    def wall(*arguments):
        return min(run(*arguments).seconds for _ in range(3))

    unit, job = wall("-c", "import jax"), str(ROOT / "examples/end-mill.toml")
    print(f"import jax: I = {unit:.2f} s")
    cut = ["--speed", "13000", "--depth", "3mm", "--width", "4mm"]
    for command in (["advise", "--json"], ["advise"], ["check", *cut, "--json"], ["check", *cut]):
        taken = wall("-m", "chatterwise", command[0], job, *command[1:])
        print(
            f"{command[0]}{' --json' * ('--json' in command)}, warm cache: {taken / unit:.1f} I (must 6, aim 3)"
        )


def main():
    for name in ("mill-1dof-slot", "mill-1dof-light"):
        against_semidiscretisation(name)
    commands()


if __name__ == "__main__":
    main()
