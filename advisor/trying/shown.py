"""The advice that the operator saw last for each job, which `tried` takes to be the cut that was made."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from chatterwise.advisor.documents.read import plain_key
from chatterwise.advisor.errors import Urgent
from chatterwise.advisor.jobs.job import ChipJob
from chatterwise.advisor.jobs.trials import Direction
from chatterwise.advisor.loading import as_saved
from chatterwise.advisor.logs.place import direction_of
from chatterwise.advisor.results import Advice
from chatterwise.advisor.runtime.cache import cache_folder, digest, read_entry, write_entry

_VERSION = 1
# These choose among cuts, or say how to show them. Any other key describes the set-up.
_CHOICES = ("cut", "limits", "uncertainty", "units", "name", "trials")


class Shown(NamedTuple):
    settings: dict[str, float]
    direction: Direction | None
    what_ifs: list[str]  # the keys in which its set-up differed from the saved job's


def what_ifs(job: ChipJob) -> list[str]:
    """The settings that change the set-up, and so are not what the log describes."""
    keys = (plain_key(key) for key in job.origin.settings.keys() - as_saved(job).origin.settings.keys())
    return sorted(key for key in keys if key.partition(".")[0] not in _CHOICES or key == "cut.overlap")


def what_if_warning(keys: Iterable[str]) -> str:
    changed = ", ".join(sorted(set(keys)))
    return Urgent(
        f"The log is of the job as saved, without --set {changed}. If the set-up has changed, save that."
    )


def shown_of(advice: Advice) -> Shown | None:
    if advice.cut is None or not isinstance(advice.job, ChipJob):
        return None
    return Shown(dict(advice.cut.settings), direction_of(advice.job), what_ifs(advice.job))


def _file(job: ChipJob) -> Path | None:
    folder = cache_folder("advice")
    return folder and folder / f"advice-{digest(str(job.path.resolve()))}"


def _stamp(job: ChipJob) -> str:
    """It changes with the saved job or any profile of it, but not with its log."""
    document = {key: value for key, value in as_saved(job).origin.merged.items() if key != "trials"}
    return digest(_VERSION, json.dumps(document, default=str, sort_keys=True))


def remember(advice: Advice) -> None:
    """Advice without a cut leaves none remembered."""
    if isinstance(advice.job, ChipJob) and (file := _file(advice.job)):
        write_entry(file, json.dumps({"job": _stamp(advice.job), "cut": shown_of(advice)}).encode())


def last_shown(job: ChipJob) -> Shown | None:
    """None if there was none, or if the job has changed since."""
    file = _file(job)
    if file is None or (data := read_entry(file)) is None:
        return None
    stored = json.loads(data)
    return Shown(*stored["cut"]) if stored["job"] == _stamp(job) and stored["cut"] else None
