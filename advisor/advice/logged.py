"""What a job's own log says of a cut."""

import math
from collections.abc import Mapping

from chatterwise.advisor.jobs.job import ChipJob, Job
from chatterwise.advisor.jobs.trials import Trial
from chatterwise.advisor.logs.place import direction_of
from chatterwise.advisor.processes.interface import Process
from chatterwise.advisor.results import Check

_SAME = 0.02  # share by which a setting may differ and be the same on a dial
_MOST_CHECKS = 3  # of logged cuts, in the search for one that keeps every limit


def _is_like(trial: Trial, cut: Check) -> bool:
    direction = next((figure.value for figure in cut.dial if figure.key == "direction"), None)
    return trial.direction in (None, direction) and all(
        math.isclose(trial.settings.get(name, 0.0), value, rel_tol=_SAME)
        for name, value in cut.settings.items()
    )


def is_as_logged(job: Job) -> bool:
    """Whether no `--set` has changed the set-up on which the log was made."""
    origin = job.origin
    changed = {key for key, value in origin.settings.items() if origin.logged_with.get(key) != value}
    return all(key == "units" or key.startswith("limits.") for key in changed)


def chattered_when_tried(cut: Check) -> bool:
    """Whether this very cut chattered the last time that it was logged, on the set-up as it stands."""
    alike = [trial for trial in cut.job.origin.trials if _is_like(trial, cut)]
    return bool(alike) and alike[-1].outcome != "quiet" and is_as_logged(cut.job)


def _size(settings: Mapping[str, float]) -> float:
    """In proportion to the rate, or nearly so."""
    return math.prod(settings.get(name, 1.0) for name in ("speed", "depth", "feed", "width"))


def _quiet_cuts(job: ChipJob) -> list[Mapping[str, float]]:
    """Those of the log that the job could be advised to make again. Ultrasonics would need a simulation."""
    return [
        trial.settings
        for trial in job.origin.trials
        if trial.outcome == "quiet"
        and trial.direction in (None, direction_of(job))
        and not trial.settings.get("amplitude")
        and all(span.holds(trial.settings[name]) for name, span in job.ranges.items())
        and (not job.gears or any(math.isclose(trial.settings["speed"], gear) for gear in job.gears))
    ]


def proven_cut(process: Process, cut: Check, least: float, most: float) -> Check | None:
    """A cut that ran quietly and keeps every limit, from `least` to `most` times as heavy as this one.

    It is the heaviest such, taken only to this cut's depth if it was deeper and breaks a limit.
    """
    job = cut.job
    if not isinstance(job, ChipJob) or cut.settings.get("amplitude"):
        return None
    quiet = [{**cut.settings, **{name: one[name] for name in job.ranges}} for one in _quiet_cuts(job)]
    eased = [one | {"depth": cut.settings["depth"]} for one in quiet if one["depth"] > cut.settings["depth"]]
    near = [one for one in quiet + eased if least <= _size(one) / _size(cut.settings) <= most]
    checks = (process.check(one, job.units) for one in sorted(near, key=_size, reverse=True)[:_MOST_CHECKS])
    return next((check for check in checks if check.ok), None)
