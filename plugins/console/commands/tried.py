"""`chatterwise tried`."""

from pathlib import Path
from typing import Annotated

import typer

from chatterwise.advisor.errors import InputError
from chatterwise.plugins.console import options
from chatterwise.plugins.console.command import Command

Result = Annotated[
    str | None, typer.Option("--result", metavar="WORD", help="How it went: quiet, mild or chatter.")
]
Hertz = Annotated[str | None, typer.Option("--hz", metavar="HZ", help="The chatter's frequency, e.g. 840.")]
Sound = Annotated[
    Path | None,
    typer.Option("--sound", metavar="FILE", help="A recording, to give the result and the frequency."),
]
Idle = Annotated[
    Path | None, typer.Option("--idle", metavar="FILE", help="A recording with the tool clear of the work.")
]
Direction = Annotated[
    str | None, typer.Option("--direction", metavar="WORD", help="In milling: climb or conventional.")
]
Undo = Annotated[bool, typer.Option("--undo", help="Take the last cut out of the log.")]
Drop = Annotated[
    int | None, typer.Option("--drop", metavar="LINE", help="Take the cut on this line out of the log.")
]


def tried(
    job_file: options.JobFile,
    result: Result = None,
    speed: options.Speed = None,
    depth: options.Depth = None,
    feed: options.Feed = None,
    width: options.Width = None,
    amplitude: options.Amplitude = None,
    frequency: options.Frequency = None,
    direction: Direction = None,
    hz: Hertz = None,
    sound: Sound = None,
    idle: Idle = None,
    undo: Undo = False,
    drop: Drop = None,
    details: options.Details = False,
    risk: options.Risk = None,
    settings: options.Set = None,
    units: options.UnitsOption = None,
    as_json: options.Json = False,
) -> None:
    """Log how a cut went, and get the next one.

    A setting left out is that of the last advice. The log is a CSV file beside the job.
    """
    from chatterwise.advisor.trying.tried import Report, change_log, next_cut, reason_after
    from chatterwise.plugins.console.output import bullets, console, print_json, text
    from chatterwise.plugins.console.progress import working

    job = options.open_job(job_file, settings, units, risk)
    cut = {"speed": speed, "depth": depth, "feed": feed, "width": width}
    report = Report(
        settings=cut | {"amplitude": amplitude, "frequency": frequency},
        result=result,
        hz=hz,
        sound=sound,
        idle=idle,
        direction=direction,
        undo=undo,
        drop=drop,
    )
    change = change_log(job, report)
    if not as_json:
        console().print(text(change))
        if change.warnings:
            console().print(bullets(change.warnings, "!", "yellow"))
        console().print()
    try:
        from chatterwise.advisor.advice.rehearsal import rehearsed  # it imports JAX, so the log comes first
        from chatterwise.advisor.loading import with_log_reread

        with working("Learning from the log"):
            logged = with_log_reread(change.job)
            with rehearsed(logged):
                answer = next_cut(change, logged)
    except InputError as error:
        problem = f"{error.problem} The log was changed all the same. {change}"
        raise InputError(problem, file=error.file, key=error.key, example=error.example) from None
    if as_json:
        from chatterwise.plugins.console.commands.advise import advice_extras

        print_json(answer.to_dict() | advice_extras(answer.advice))
    else:
        from chatterwise.advisor.advice.next_cut import for_the_operator
        from chatterwise.advisor.trying.shown import remember
        from chatterwise.plugins.console.screens import show_advice

        shown, reason = for_the_operator(answer.advice), answer.reason
        if shown is not answer.advice:  # a trial leads the screen
            remember(shown)
            reason = reason_after(change, shown)
        show_advice(answer.advice, details=details, reason=reason)
    raise typer.Exit(0 if answer.advice.feasible else 1)


COMMANDS = [Command("tried", tried)]
