"""`tried`: log one cut, and answer with the next. The cut is in the log before the learning starts."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from chatterwise.advisor import units
from chatterwise.advisor.errors import InputError, Urgent
from chatterwise.advisor.jobs.job import ChipJob, Job
from chatterwise.advisor.jobs.trials import Direction, Outcome
from chatterwise.advisor.loading import with_log_reread
from chatterwise.advisor.logs.place import direction_of
from chatterwise.advisor.logs.rows import HIGHEST_CHATTER, exact_settings, row_dict
from chatterwise.advisor.logs.words import read_direction, read_outcome
from chatterwise.advisor.results import Advice
from chatterwise.advisor.trying.record import Change, log_cut, loggable, take_back
from chatterwise.advisor.trying.shown import Shown, last_shown, remember, shown_of, what_if_warning, what_ifs

_LOWEST_CHATTER = 5.0  # Hz; a lower figure was meant in kHz
_AFTER_UNDO = "This is the best cut by the log without that row."


class Report(NamedTuple):
    """What the operator says of a cut, as the flags of `tried` give it."""

    settings: Mapping[str, Any]
    result: str | None = None
    hz: str | float | None = None
    sound: Path | str | None = None
    idle: Path | str | None = None
    direction: str | None = None
    undo: bool = False
    drop: int | None = None


@dataclass(frozen=True)
class Tried:
    """A change to the log, and the advice that follows."""

    change: Change
    advice: Advice
    reason: str

    def to_dict(self) -> dict[str, Any]:
        row = row_dict(self.change.row)
        return self.advice.to_dict() | {
            "recorded": None if self.change.removed else row,
            "removed": row if self.change.removed else None,
            "reason": self.reason,
            "log": str(self.change.file),
            "warnings": [*self.change.warnings, *self.advice.warnings],
        }


def _outcome(report: Report) -> Outcome | None:
    if report.result is None and report.sound is None:
        raise InputError("say how the cut went, or give --sound.", key="--result", example="--result quiet")
    if report.idle is not None and report.sound is None:
        raise InputError("it goes with --sound, the recording of the cut.", key="--idle")
    try:
        return None if report.result is None else read_outcome(report.result)
    except InputError as error:
        raise InputError(error.problem, key="--result", example="--result quiet") from None


def _frequency(hz: str | float | None, outcome: Outcome | None) -> float:
    if hz is None:
        return math.nan
    try:
        frequency = units.parse(hz, units.FREQUENCY)
        if not _LOWEST_CHATTER <= frequency <= HIGHEST_CHATTER:
            raise InputError(f"{frequency:g} Hz is not a chatter frequency.")
        if outcome == "quiet":
            raise InputError("a quiet cut has no chatter frequency.")
    except InputError as error:
        raise InputError(error.problem, key="--hz", example="--result chatter --hz 840") from None
    return frequency


def _direction(job: ChipJob, text: str | None) -> Direction | None:
    if text is None:
        return None
    if direction_of(job) is None:
        raise InputError(f"only milling has a direction; this job is {job.process}.", key="--direction")
    try:
        return read_direction(text)
    except InputError as error:
        raise error.at(key="--direction") from None


def _unseen(job: ChipJob, given: Mapping[str, Any], warnings: list[str]) -> Shown:
    """What stands in for the last advice, if none was shown for the job as it is."""
    if given.keys() >= {"speed", "depth"}:  # the operator's own cut, which is completed as in `check`
        if guessed := [name for name, span in job.ranges.items() if name not in given and not span.fixed]:
            flags = " and ".join(f"--{name}" for name in guessed)
            warnings.append(Urgent(f"Without {flags}, the top of the job's range was logged."))
        return Shown(job.settings(given), direction_of(job), [])
    job.settings({"speed": 60 * job.ranges["speed"].high, **given})  # refuse bad input before the work
    from chatterwise.advisor.advice.advise import advise

    shown = shown_of(advise(with_log_reread(job)))
    if shown is None:
        problem = "no cut fits this job, so there is no advice to log. Say which cut was made."
        raise InputError(problem, file=job.path, example="--speed 1200 --depth 2mm")
    warnings.append("No advice was on record for the job as it stands, so its best cut was taken.")
    return shown


def _heard(
    job: ChipJob, report: Report, speed: float, said: Outcome | None, warnings: list[str]
) -> tuple[Outcome, float]:
    """The result and frequency by the recording. The operator's own word, if there is one, stands."""
    from chatterwise.advisor.listening import hear

    heard = hear(report.sound, speed, job.edges, idle=report.idle)
    warnings.extend(heard.warnings)
    if heard.result == "cannot tell":
        if said is None:
            problem = f"cannot tell whether this chattered, so nothing was logged. {heard.reason}"
            raise InputError(problem, file=report.sound, example="--result quiet, or --result chatter")
        warnings.append(f"The recording tells nothing. {heard.reason}")
        return said, math.nan
    if said and (said == "quiet") != (heard.result == "quiet"):
        warnings.append(Urgent(f"The recording says {heard.result}, but {said} was logged, as you said."))
    return said or heard.result, heard.hz or math.nan


def change_log(job: Job, report: Report) -> Change:
    """The first half of `tried`."""
    job, _ = loggable(job)
    given = {name: value for name, value in report.settings.items() if value is not None}
    if report.undo or report.drop is not None:
        told = (report.result, report.hz, report.sound, report.idle, report.direction)
        if given or any(part is not None for part in told) or (report.undo and report.drop is not None):
            flag = "--undo" if report.undo else "--drop"
            raise InputError("it only takes one cut back. Log the right one afterwards.", key=flag)
        return take_back(job, report.drop)
    outcome, direction = _outcome(report), _direction(job, report.direction)
    frequency, warnings = _frequency(report.hz, outcome), list[str]()
    shown = last_shown(job) or _unseen(job, given, warnings)
    settings = job.settings({**exact_settings(job, shown.settings), **given})
    if report.sound is not None:
        outcome, heard = _heard(job, report, settings["speed"], outcome, warnings)
        frequency = heard if math.isnan(frequency) else frequency
    assert outcome
    direction = direction or shown.direction
    if direction != direction_of(job):
        warnings.append(Urgent(f"The next cut is for {direction_of(job)} milling, as the job says."))
    if keys := shown.what_ifs + what_ifs(job):
        warnings.append(what_if_warning(keys))
    frequency = math.nan if outcome == "quiet" else frequency
    change = log_cut(job, settings, outcome, frequency=frequency, direction=direction)
    return change._replace(warnings=tuple(warnings))


def reason_after(change: Change, advice: Advice) -> str:
    from chatterwise.advisor.trying.reason import reason_for

    return _AFTER_UNDO if change.removed else reason_for(change.row, advice)


def next_cut(change: Change, job: ChipJob) -> Tried:
    """The second half: advise on the `job` with its log as the change left it."""
    from chatterwise.advisor.advice.advise import advise

    advice = advise(job)
    remember(advice)
    return Tried(change, advice, reason_after(change, advice))


def tried(
    job: Job,
    result: str | None = None,
    *,
    hz: str | float | None = None,
    sound: Path | str | None = None,
    idle: Path | str | None = None,
    direction: str | None = None,
    undo: bool = False,
    drop: int | None = None,
    **settings: Any,
) -> Tried:
    """Log a cut and find the next: `tried(job, "chatter", hz=840)`. Settings left out are the last advice's.

    `job` itself is unchanged: the answer's `advice.job` is the one that has learned.
    """
    report = Report(
        settings=settings,
        result=result,
        hz=hz,
        sound=sound,
        idle=idle,
        direction=direction,
        undo=undo,
        drop=drop,
    )
    change = change_log(job, report)
    return next_cut(change, with_log_reread(change.job))
