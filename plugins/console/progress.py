"""The line that says what a slow command is doing. It is on standard error, and only if that is a terminal."""

import contextlib
import sys
import threading
import time
from collections.abc import Iterator
from typing import TYPE_CHECKING

from rich.console import Console

if TYPE_CHECKING:
    from rich.live import Live

_DELAY = 0.5  # s without output before the line appears, so that quick commands do not flicker
_TURNS_A_SECOND = 8
_SPINNER = "-\\|/"  # plain ASCII, which every code page has


def on_a_terminal() -> bool:
    """Whether someone watches standard error. Asking for colour in a pipe does not count."""
    return bool(sys.stderr and sys.stderr.isatty()) and Console(stderr=True).is_interactive


class _StatusLine:
    """Shows the latest piece of work that is still going on, whichever thread began it."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._messages: list[str] = []
        self._pauses = 0
        self._began = 0.0
        self._timer: threading.Timer | None = None
        self._live: Live | None = None

    def _words(self) -> str:
        seconds = time.monotonic() - self._began
        message = "".join(self._messages[-1:])  # the list may empty while this is drawn
        return f"{_SPINNER[int(seconds * _TURNS_A_SECOND) % len(_SPINNER)]} {message} ({seconds:.0f} s)"

    def _show(self) -> None:
        from rich.live import Live

        with self._lock:
            if self._timer is not threading.current_thread():  # cancelled while it waited for the lock
                return
            self._live = Live(
                console=Console(stderr=True, markup=False, highlight=False),
                get_renderable=self._words,
                refresh_per_second=_TURNS_A_SECOND,
                transient=True,
                redirect_stdout=False,
                redirect_stderr=False,
            )
            self._live.start(refresh=True)

    def _update(self) -> None:
        if self._messages and not self._pauses:
            if self._timer is None:
                self._timer = threading.Timer(_DELAY, self._show)
                self._timer.daemon = True
                self._timer.start()
            return
        if self._timer:
            self._timer.cancel()
        if self._live:
            self._live.stop()
        self._timer = self._live = None

    @contextlib.contextmanager
    def working(self, message: str) -> Iterator[None]:
        with self._lock:
            if not self._messages:
                self._began = time.monotonic()
            self._messages.append(message)
            self._update()
        try:
            yield
        finally:
            with self._lock:
                self._messages.remove(message)
                self._update()

    @contextlib.contextmanager
    def paused(self) -> Iterator[None]:
        with self._lock:
            self._pauses += 1
            self._update()
        try:
            yield
        finally:
            with self._lock:
                self._pauses -= 1
                self._update()


_LINE = _StatusLine()


def working(message: str) -> contextlib.AbstractContextManager[None]:
    """Name the work within, if it turns out to be slow."""
    return _LINE.working(message) if on_a_terminal() else contextlib.nullcontext()


def paused() -> contextlib.AbstractContextManager[None]:
    """Keep the line off the terminal, while something else is written there or an answer is awaited."""
    return _LINE.paused()
