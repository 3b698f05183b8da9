"""Signals that ask a run to stop."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Self

_passes_on = ContextVar("passes_on", default=True)


class Interruption:
    """Ctrl-C and SIGTERM ask to stop after the current step; a second one stops at once.

    The signal was meant for the caller's program. So it is raised again as this context ends,
    when all has been saved.
    """

    def __init__(self) -> None:
        self._number: int | None = None
        self._when = 0.0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        has_arrived = kind is KeyboardInterrupt and self._number == signal.SIGINT
        if self._number is not None and _passes_on.get() and not has_arrived:
            signal.raise_signal(self._number)

    @property
    def requested(self) -> bool:
        """Whether a signal has come."""
        return self._number is not None

    def _handle(self, number: int, _: object) -> None:
        # A launcher may pass on a signal that the terminal has sent too.
        is_repeated = self.requested and time.monotonic() - self._when > 1
        self._number, self._when = number, time.monotonic()
        if is_repeated:
            raise KeyboardInterrupt

    @contextmanager
    def listening(self) -> Iterator[None]:
        """Take over the signals, which only the main thread may."""
        main = threading.current_thread() is threading.main_thread()
        numbers = (signal.SIGINT, signal.SIGTERM) if main else ()
        earlier = {number: signal.signal(number, self._handle) for number in numbers}
        try:
            yield
        finally:
            for number, handler in earlier.items():
                signal.signal(number, handler or signal.SIG_DFL)


@contextmanager
def not_passed_on() -> Iterator[None]:
    """Keep signals from a caller that reports an interrupted result, and then ends of itself."""
    token = _passes_on.set(False)
    try:
        yield
    finally:
        _passes_on.reset(token)
