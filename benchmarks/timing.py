"""Timing commands and functions. A command that fails stops the benchmark, since failing is quick."""

import os
import subprocess
import sys
import time
from typing import NamedTuple

import numpy as np

ANSWERED = (0, 1)  # exit statuses; 1 is the answer that no cut fits, or that a cut is not safe

# A fresh interpreter starts the command, so that this process's own memory is not counted as its peak.
_MEASURE = """import os, subprocess, sys, tempfile, time
with tempfile.TemporaryFile() as output:
    start = time.perf_counter()
    child = subprocess.Popen(sys.argv[1:], stdin=subprocess.DEVNULL, stdout=output)
    if hasattr(os, "wait4"):
        _, status, used = os.wait4(child.pid, 0)
        status, cpu = os.waitstatus_to_exitcode(status), used.ru_utime + used.ru_stime
        peak = used.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    else:
        status, peak, cpu = child.wait(), "nan", "nan"
    print(status, output.seek(0, os.SEEK_END), time.perf_counter() - start, peak, cpu)"""


class Timing(NamedTuple):
    seconds: float
    megabytes: float
    cpu_seconds: float


def run(*arguments, cache=None, statuses=ANSWERED):
    """Time one Python command line, which must end with one of `statuses`."""
    env = os.environ | ({"CHATTERWISE_CACHE": str(cache)} if cache else {})
    env.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed program is not byte-compiled at every start
    words = [str(argument) for argument in arguments]
    done = subprocess.run(
        [sys.executable, "-c", _MEASURE, sys.executable, *words], env=env, capture_output=True, check=True
    )
    status, printed, *figures = done.stdout.split()
    errors = done.stderr.decode(errors="replace")
    # Python's own failures are 1 too.
    crashed = int(status) == 1 and (not int(printed) or "Traceback" in errors)
    if crashed or int(status) not in statuses:
        raise RuntimeError(f"python {' '.join(words)} ended with status {int(status)}:\n{errors}")
    return Timing(*map(float, figures))


def import_seconds(repeats=5):
    """I, the unit of waiting: the median wall time of `import jax`."""
    return float(np.median([run("-c", "import jax").seconds for _ in range(repeats)]))


def seconds_of(work, repeats=3, clock=time.perf_counter):
    """The least time of some runs, after one to warm up."""
    taken = []
    for _ in range(repeats + 1):
        start = clock()
        work()
        taken.append(clock() - start)
    return min(taken[1:])
