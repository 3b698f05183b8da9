"""Work that is done once: within a process, or for good in the user's cache folder."""

import functools
import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import cast


def remembered[**P, R](function: Callable[P, R]) -> Callable[P, R]:
    """Apply `functools.cache`, and keep the function's signature for the type checker."""
    return cast("Callable[P, R]", functools.cache(function))


def cache_folder(name: str) -> Path | None:
    """Return a folder that outlives the process, or None if the user has none to write to."""
    with suppress(OSError, RuntimeError):
        root = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
        folder = root / "fesurf" / name
        folder.mkdir(parents=True, exist_ok=True)
        if os.access(folder, os.W_OK):
            return folder
    return None
