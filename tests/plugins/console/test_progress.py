"""Slow work shows progress on a terminal, and leaves no trace in the output."""

import io
import json
import time

import pytest

from chatterwise.advisor.runtime import progress as reports
from chatterwise.plugins.console import app, progress
from chatterwise.plugins.console.commands import materials
from chatterwise.plugins.console.output import console, print_json

ERASE_LINE = "\x1b[2K"


class Terminal(io.StringIO):
    def isatty(self):
        return True


def shown_soon(stream, words):
    for _ in range(500):
        if words in stream.getvalue():
            return True
        time.sleep(0.01)
    return False


@pytest.fixture
def terminal(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(progress, "_DELAY", 0.0)
    return Terminal()


def test_the_line_counts_steps_and_is_erased_before_any_output(terminal, monkeypatch):
    monkeypatch.setattr("sys.stderr", terminal)
    monkeypatch.setattr("sys.stdout", terminal)
    monkeypatch.setattr(reports, "announce", progress.working)
    with progress.working("Working"):
        for place, _ in enumerate(reports.counted(["[feed]", "[speed]"], str), 1):
            assert shown_soon(terminal, f"], {place} of 2")
        console().print("The answer")
    assert terminal.getvalue().partition("The answer")[0].endswith(ERASE_LINE)


def test_any_built_in_command_shows_it_and_json_stays_whole(terminal, monkeypatch):
    def slow():
        print_json({"seen": shown_soon(terminal, "Working")})

    slow.__module__, output = materials.__name__, io.StringIO()
    monkeypatch.setattr(app, "gather", lambda *_: [app.Command("slow", slow)])
    monkeypatch.setattr("sys.stderr", terminal)
    monkeypatch.setattr("sys.stdout", output)
    assert app.run(["slow"]) == 0
    assert json.loads(output.getvalue())["seen"]


def test_a_pipe_gets_none_even_if_colour_is_forced(terminal, monkeypatch, capsys):
    monkeypatch.setenv("FORCE_COLOR", "1")
    with progress.working("Working"):
        time.sleep(0.1)
    assert capsys.readouterr() == ("", "")
