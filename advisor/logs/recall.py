"""What a job's own log says of a cut."""

import math
from collections.abc import Mapping

from chatterwise.advisor.jobs.job import ChipJob, Job
from chatterwise.advisor.jobs.trials import Outcome, Trial
from chatterwise.advisor.logs.place import direction_of
from chatterwise.advisor.results import Check

_SAME = 0.02  # share by which a setting may differ and be the same on a dial


def _is_like(trial: Trial, job: ChipJob, settings: Mapping[str, float]) -> bool:
    return trial.direction in (None, direction_of(job)) and all(
        math.isclose(trial.settings.get(name, 0.0), value, rel_tol=_SAME) for name, value in settings.items()
    )


def is_as_logged(job: Job) -> bool:
    """Whether no `--set` has changed the set-up on which the log was made."""
    origin = job.origin
    changed = {key for key, value in origin.settings.items() if origin.logged_with.get(key) != value}
    return all(key == "units" or key.startswith("limits.") for key in changed)


def last_result(job: Job, settings: Mapping[str, float]) -> Outcome | None:
    """How this very cut went the last time that it was logged, on the set-up as it stands."""
    if not isinstance(job, ChipJob) or not is_as_logged(job):
        return None
    return next((one.outcome for one in reversed(job.origin.trials) if _is_like(one, job, settings)), None)


def chattered_when_tried(cut: Check) -> bool:
    return last_result(cut.job, cut.settings) not in (None, "quiet")
