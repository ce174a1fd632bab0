"""How long whole commands keep their user waiting, in seconds and in I, the wall time of `import jax`.

Name parts to run only those: quick, first, turning, milling, memory. Every run follows one of `import jax`, and
a figure in I is the median of their ratios, since the computer's own speed may drift.
"""

import os
import sys
import tempfile
from pathlib import Path

import numpy as np
import tomlkit

from benchmarks.timing import ANSWERED, run
from tests.oracles.jobs import EXAMPLES, log_uniform, turning_document

SHAFT, END_MILL = EXAMPLES / "stainless-shaft.toml", EXAMPLES / "end-mill.toml"
ESTIMATED = EXAMPLES / "from-dimensions.toml"
REPEATS = 3


def program(*arguments, **options):
    return run("-m", "chatterwise", *arguments, **options)


def report(work, lines, target, *, cold=False, statuses=ANSWERED):
    """Time each command line: with an empty cache, or else after a first run has filled it."""
    if not cold:
        for line in dict.fromkeys(lines):
            program(*line, statuses=statuses)
    rows = []
    for line in lines:
        unit = run("-c", "import jax").seconds
        with tempfile.TemporaryDirectory() as empty:
            timing = program(*line, cache=empty if cold else None, statuses=statuses)
        rows.append([timing.seconds, timing.seconds / unit, unit, timing.megabytes])
    (seconds, ratio, unit, _), (_, slowest, _, peak) = np.median(rows, axis=0), np.max(rows, axis=0)
    print(
        f"{work}: {seconds:.1f} s, {ratio:.2f} I ({target}); the slowest of {len(rows)} {slowest:.2f} I;"
        f" {peak:.0f} MB; I = {unit:.2f} s",
        flush=True,
    )


def written(path, document):
    path.write_text(tomlkit.dumps(document), encoding="utf-8")
    return path


def quick(_):
    target = "must 0.5, aim 0.2"
    report("--help", [("--help",)] * REPEATS, target, statuses=[0])
    report("materials", [("materials",)] * REPEATS, target, statuses=[0])
    report("an input error", [("advise", SHAFT, "--set", "cut.depth=2")] * REPEATS, target, statuses=[2])


def first(_):
    for job in (SHAFT, ESTIMATED, END_MILL):
        report(f"first advise, cache empty, {job.name}", [("advise", job)], "must 7, aim 4", cold=True)


def turning(folder):
    documents = [turning_document(seed) for seed in range(8)]
    jobs = [
        written(folder / f"{seed}.toml", {key: document[key] for key in document if key != "ultrasonic"})
        for seed, document in enumerate(documents)
    ]
    report(
        "advise, random turning jobs with given modes", [("advise", job) for job in jobs], "must 2, aim 1.3"
    )
    cut = "--speed", "1400", "--depth", "0.5mm"
    report("check, the same", [("check", job, *cut) for job in jobs[:REPEATS]], "must 3, aim 1.5")
    horn = "advise", EXAMPLES / "inconel-ultrasonic.toml"
    report("verified ultrasonic advice", [horn] * REPEATS, "must 6, aim 3")


def synthetic_tap(random):
    """Ten modes in each direction: one of the cutter, and nine of spindle and frame that are much stiffer."""
    modes = []
    for direction in ("feed", "normal"):
        for frequency in [1300, *np.geomspace(250, 4500, 9)]:
            stiffness = 7 if frequency == 1300 else log_uniform(random, 40, 400)
            modes.append(
                {
                    "frequency": float(frequency * random.uniform(0.95, 1.05)),
                    "damping": random.uniform(0.025, 0.06),
                    "stiffness": f"{stiffness} N/um",
                    "direction": direction,
                    "source": "fitted",
                }
            )
    return modes


def milling(folder):
    report("advise, end-mill.toml", [("advise", END_MILL)] * REPEATS, "must 6, aim 3")
    taps = {"synthetic": synthetic_tap(np.random.default_rng(0))}
    if data := os.environ.get("CHATTERWISE_DATA"):
        measured = str(Path(data).resolve() / "end-mill-tap" / "tip-frf.txt")
        taps["measured"] = [{"file": measured, "direction": direction} for direction in ("feed", "normal")]
    for name, modes in taps.items():
        document = tomlkit.parse(END_MILL.read_text(encoding="utf-8")).unwrap()
        del document["machine"]["modes"]
        document["tool"]["modes"] = modes
        job = written(folder / f"{name}.toml", document)
        report(f"advise, the same with a {name} tap of 20 modes", [("advise", job)] * 2, "must 5, aim 3")


def memory(folder):
    """The examples with the largest programs, each on a cache of its own, since compiling takes the most."""
    for name in ("inconel-ultrasonic", "worn-chamfered-30"):
        cold, warm = (program("advise", EXAMPLES / f"{name}.toml", cache=folder / name) for _ in range(2))
        print(
            f"peak memory, {name}: {warm.megabytes:.0f} MB, and {cold.megabytes:.0f} MB in the"
            f" {cold.seconds:.0f} s of compiling (must 800, aim 500)"
        )


PARTS = {part.__name__: part for part in (quick, first, turning, milling, memory)}


def main(*parts):
    with tempfile.TemporaryDirectory() as folder:
        for part in parts or PARTS:
            PARTS[part](Path(folder))


if __name__ == "__main__":
    main(*sys.argv[1:])
