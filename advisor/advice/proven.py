"""Cuts that ran quietly. The chance dips sharply at each, so a search can miss them."""

from chatterwise.advisor.advice.choices import Choices, Settings
from chatterwise.advisor.documents.fields import Range
from chatterwise.advisor.logs.place import direction_of
from chatterwise.advisor.processes.cutting.process import ChipProcess
from chatterwise.advisor.processes.interface import Process
from chatterwise.advisor.results import Check


def proven_cut(process: Process, rates: Range, like: Check | None) -> Check | None:
    """The heaviest of the log that keeps every limit and has one of these `rates`.

    One that is deeper than the cut `like` is tried at that depth too, in case it only breaks a limit on load.
    """
    if not isinstance(process, ChipProcess) or process.risk is None:
        return None
    quiet = [
        trial.settings
        for trial in process.job.origin.trials
        if trial.outcome == "quiet"
        and trial.direction in (None, direction_of(process.job))
        and not trial.settings.get("amplitude")
    ]
    cuts: list[tuple[Settings, Settings]] = [(one, {}) for one in quiet]
    if like:
        depth = like.settings["depth"]
        cuts += [({**one, "depth": depth}, {}) for one in quiet if one["depth"] > depth]
    return Choices(process, cuts, rates).heaviest(process.risk) if cuts else None
