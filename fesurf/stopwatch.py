"""A clock for the times that results report. It stands still while forms are compiled."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

_paused_seconds = 0.0


def now() -> float:
    """Return the seconds since an arbitrary origin, without those spent in `paused`."""
    return time.perf_counter() - _paused_seconds


@contextmanager
def paused() -> Iterator[None]:
    """Stop the clock for the duration of a block."""
    global _paused_seconds
    started = now()
    try:
        yield
    finally:
        _paused_seconds += now() - started
