"""Progress on standard error: a live line in a terminal, and a few whole lines in a log.

A study names its stage through its `progress` function, or to the logger "fesurf" at the level
INFO. A record at the level DEBUG adds a detail to that stage.
"""

import logging
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial

from fesurf.cli import terminal
from fesurf.workers import FORK_SAFE

_FRAME = 0.1  # seconds between two looks at the clock
_SILENCE = 1.8  # seconds after which a log gets a line, so that no wait of 2 s is silent
_CHECKING = 5.0  # seconds for which a log waits for a first stage: a refusal should stand alone
_SHARE = 0.05  # of the time so far: a long job writes its lines less often

# No other thread may be writing while a worker is forked, or the worker could never write.
_writing = threading.Lock()
os.register_at_fork(
    before=_writing.acquire, after_in_parent=_writing.release, after_in_child=_writing.release
)


class _Progress(logging.Handler):
    """The latest stage of a study, and when a line was last written."""

    def __init__(self, live: Callable[[str], None] | None) -> None:
        super().__init__()
        self._live, self._process = live, os.getpid()
        self._stage = self._detail = ""
        self._started = self._written = time.monotonic()

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno > logging.DEBUG:
            self.report(record.getMessage(), False)
        else:
            self._detail = record.getMessage()

    def report(self, text: str, notable: bool) -> None:
        """Take a new stage. One that is `notable` goes into a log at once."""
        if os.getpid() != self._process:  # a worker, whose parent speaks for it
            return
        is_report = "\n" in text  # which stays on a terminal too
        with _writing:
            if not is_report:
                self._stage, self._detail = text.strip(), ""
            if is_report or (notable and self._live is None):
                terminal.write(text, sys.stderr)
                self._written = time.monotonic()

    def tick(self) -> None:
        """Show the stage with the time so far, if that is due."""
        with _writing:
            now = time.monotonic()
            elapsed, text = (
                now - self._started,
                ": ".join(filter(None, (self._stage, self._detail))),
            )
            if not text and (self._live is not None or elapsed > _CHECKING):
                text = "reading the input"
            if self._live is not None:
                self._live(f"{text} ({elapsed:.0f} s)")
            elif text and now - self._written > max(_SILENCE, _SHARE * elapsed):
                terminal.write(f"{text} ({elapsed:.0f} s)", sys.stderr)
                self._written = now


@contextmanager
def shown() -> Iterator[Callable[[str, bool], None]]:
    """Show the progress of a study. The function takes a stage, and whether it is notable."""
    if not terminal.speaks():
        yield lambda *_: None
        return
    with ExitStack() as stack:
        is_live = sys.stderr.isatty()
        progress = _Progress(stack.enter_context(_live_line()) if is_live else None)
        logger, done = logging.getLogger("fesurf"), threading.Event()
        stack.callback(partial(logger.setLevel, logger.level))
        logger.setLevel(logging.DEBUG)
        logger.addHandler(progress)
        stack.callback(logger.removeHandler, progress)

        def keep_ticking() -> None:
            while not done.wait(_FRAME):
                progress.tick()

        (clock := threading.Thread(target=keep_ticking, name=FORK_SAFE, daemon=True)).start()
        stack.callback(clock.join)
        stack.callback(done.set)
        yield progress.report


@contextmanager
def _live_line() -> Iterator[Callable[[str], None]]:
    from rich.console import Console
    from rich.live import Live
    from rich.spinner import Spinner
    from rich.text import Text

    spinner = Spinner("dots")
    with Live(spinner, console=Console(stderr=True), auto_refresh=False, transient=True) as live:

        def show(text: str) -> None:
            spinner.update(text=Text(terminal.printable(text)))
            live.refresh()

        yield show
