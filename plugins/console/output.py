"""The one way to the terminal. Users' text is never read as markup or as control codes."""

import functools
import json
import re
import sys
from collections.abc import Iterable
from typing import Any

from rich.console import Console, RenderableType
from rich.table import Table
from rich.text import Text

from chatterwise.advisor.hooks import registry
from chatterwise.plugins.console.progress import paused
from chatterwise.plugins.wording.warnings import ranked

WIDTH = 80
_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_ASCII = str.maketrans(
    {"±": "+/-", "°": " deg", "µ": "u", "×": "x", "–": "-", "−": "-", "…": "...", "²": "2", "³": "3"}
)


class _Console(Console):
    def print(self, *objects: Any, **options: Any) -> None:
        with paused():
            super().print(*objects, **options)

    def on_broken_pipe(self) -> None:
        raise BrokenPipeError  # rich would exit with 1, which here means that no cut fits


def console(stderr: bool = False) -> Console:
    """Standard output or error, at most 80 columns wide."""
    made = functools.partial(_Console, stderr=stderr, markup=False, emoji=False, highlight=False)
    return made(width=min(max(made().width, 40), WIDTH))


def unicode_output() -> bool:
    stream = sys.stdout if hasattr(sys.stdout, "encoding") else sys.__stdout__  # a live screen replaces it
    return (getattr(stream, "encoding", None) or "ascii").lower().startswith("utf")


def text(words: object, style: str = "") -> Text:
    """Any text, made safe to print."""
    safe = _CONTROL.sub("?", str(words))
    return Text(safe if unicode_output() else safe.translate(_ASCII), style, overflow="fold")


def grid(*justify: Any, indent: int = 2) -> Table:
    """A table without lines; each argument is a column's "left" or "right". Fill it with `text` cells."""
    table = Table(box=None, show_header=False, padding=(0, 0, 0, indent))
    for side in justify:
        table.add_column(justify=side, overflow="fold")
    return table


def bullets(lines: Iterable[str], mark: str = "-", style: str = "") -> Table:
    """A list whose long lines wrap under their first word."""
    table = grid("left", "left", indent=1)
    for line in lines:
        table.add_row(text(f" {mark}", style), text(line))
    return table


def labelled(rows: Iterable[tuple[str, str]]) -> Table:
    """Sentences that wrap beside their labels. A row with no sentence is left out."""
    table = grid("left", "left")
    table.columns[0].no_wrap = True
    for label, sentence in rows:
        if sentence:
            table.add_row(text(label, "bold"), text(sentence))
    return table


def section(title: str, *body: RenderableType) -> None:
    """A blank line, a heading and what stands under it."""
    out = console()
    out.print()
    out.print(text(title, "bold"))
    for part in body:
        out.print(part)


def show_warnings(warnings: Iterable[str]) -> None:
    if warnings := ranked(warnings):
        section("Warnings", bullets(warnings, "!", "yellow"))


def print_json(result: dict[str, Any]) -> None:
    """One object, and nothing else, on standard output."""
    warnings = [*result.get("warnings", []), *registry().warnings]
    written = json.dumps({**result, "warnings": warnings}, indent=2, allow_nan=False)
    with paused():
        print(written)


def print_error(message: object, label: str = "Error") -> None:
    console(stderr=True).print(Text.assemble((f"{label}: ", "bold red"), text(message)), soft_wrap=True)
