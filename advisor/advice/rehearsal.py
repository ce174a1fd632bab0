"""Fetching the stored programs that advice will need, on other cores, while its search begins.

Loading them is half of a short run, and compiling them nearly all of a first one. Which they are depends on the
job, so each later part of the work is rehearsed on one cut, and its answer dropped.
"""

import contextlib
import threading
from collections.abc import Callable, Iterator

from chatterwise.advisor.jobs.job import ChipJob, Job
from chatterwise.advisor.processes.cutting.learning import after_chatter
from chatterwise.advisor.processes.cutting.pytrees import many
from chatterwise.advisor.runtime.kernels import threads


def _limit(job: ChipJob) -> None:
    process, cut = job.open_process(), many(job.settings({}))
    process.nominal_limit(cut, process.depths())


def _chance(job: ChipJob) -> None:
    process, settings = job.open_process(), job.settings({})
    process.loads(many(settings))  # the search needs these first: wait for them, and leave the limit a core
    process.chance.odds(many(settings))
    process.reweighted(after_chatter(job, process.chance.sample, settings)).chance.odds(many(settings))


def _rehearse(part: Callable[[ChipJob], None], job: ChipJob) -> None:
    with contextlib.suppress(Exception):  # if it matters, the advice meets it too, and reports it
        part(job)


@contextlib.contextmanager
def rehearsed(job: Job) -> Iterator[None]:
    """Around the work on a job's advice. Nothing is rehearsed on one core."""
    parts: list[Callable[[ChipJob], None]] = []
    if isinstance(job, ChipJob) and threads() > 1:
        parts = [_limit] if job.origin.trials else [_limit, _chance]  # a log would be learned from twice
    helpers = [threading.Thread(target=_rehearse, args=(part, job), daemon=True) for part in parts]
    for helper in helpers:
        helper.start()
    try:
        yield
    except KeyboardInterrupt:
        helpers.clear()  # Ctrl-C waits for no compiler
        raise
    finally:
        for helper in helpers:
            helper.join()
