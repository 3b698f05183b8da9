"""Signals that ask a run to stop."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager


class Interruption:
    """Ctrl-C and SIGTERM ask to stop after the current step; a second one stops at once."""

    def __init__(self) -> None:
        self.requested, self._when = False, 0.0

    def _handle(self, *_: object) -> None:
        # A launcher may pass on a signal that the terminal has sent too.
        if self.requested and time.monotonic() - self._when > 1:
            raise KeyboardInterrupt
        self.requested, self._when = True, time.monotonic()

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
