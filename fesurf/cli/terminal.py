"""What reaches the terminal: results on standard output, all else on standard error."""

import ctypes
import json
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

from fesurf import interruption
from fesurf.cli import startup
from fesurf.errors import InputError, SolverError
from fesurf.parallel import is_first_process, world

if TYPE_CHECKING:
    from fesurf.case import BodyCase, Case

_LISTED_FILES = 16
_LISTED_FOLDERS = 3  # a sweep has one for each point


def speaks() -> bool:
    """Return whether this process prints: the first, or each of some separate copies."""
    try:
        return is_first_process()
    except InputError:
        return True


def printable(text: str) -> str:
    """Return a text without control characters, which a terminal would obey."""
    return "".join(c if c.isprintable() or c == "\n" else " " for c in text)


def write(text: str, stream: TextIO) -> None:
    """Print a text that may be a user's, in whatever encoding the stream has."""
    encoding = stream.encoding or "utf-8"
    print(printable(text).encode(encoding, "replace").decode(encoding), file=stream, flush=True)


def say(text: str, *, aside: bool = False) -> None:
    """Print from the first process only: a result, or an `aside` on standard error."""
    if speaks():
        write(text, sys.stderr if aside else sys.stdout)


@contextmanager
def guarded() -> Iterator[None]:
    """Turn errors into one message and an exit status, and keep libraries off standard output."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        startup.defer_unused_modules()
        world()
        with interruption.not_passed_on():
            yield
    except InputError as error:
        say("\n".join(f"error: {problem}" for problem in error.problems), aside=True)
        raise SystemExit(2) from None
    except (SolverError, OSError, MemoryError) as error:
        say(f"error: {error or 'out of memory'}", aside=True)
        raise SystemExit(1) from None
    except KeyboardInterrupt:
        say("error: interrupted", aside=True)
        raise SystemExit(1) from None
    finally:
        sys.stdout.flush()
        ctypes.CDLL(None).fflush(None)
        os.dup2(saved, 1)
        os.close(saved)


def assignments(option: str, items: Sequence[str] | None, form: str) -> dict[str, str]:
    """Return the keys and texts of a repeated option."""
    pairs = [item.partition("=") for item in items or ()]
    if wrong := ["".join(pair) for pair in pairs if not pair[1]]:
        raise InputError(*(f"{option} {item}: expected {form}" for item in wrong))
    if option != "--set" and len({key.strip() for key, _, _ in pairs}) < len(pairs):
        raise InputError(f"{option}: a key is given twice")
    return {key.strip(): text.strip() for key, _, text in pairs}


def read_case(
    path: Path, settings: Sequence[str] | None, laws: Sequence[Path] | None = None
) -> "Case | BodyCase":
    """Return the case in a file, with the `--laws` known and the `--set` options applied."""
    from fesurf.case.reading import load_case, parse_value
    from fesurf.cli.law_files import load_laws

    for file in laws or ():
        world().each(partial(load_laws, file))
    texts = assignments("--set", settings, "key=value, such as surface.mu=0.4")
    overrides = {key: parse_value(text) for key, text in texts.items()}
    case: Case | BodyCase = world().each(lambda: load_case(path, overrides))
    return case


def _contents(folder: Path) -> str:
    """Return the first files of a folder and then its first subfolders, as one line."""
    shown = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    files = [path.name for path in shown if not path.is_dir()]
    folders = [f"{path.name}/" for path in shown if path.is_dir()]
    names = files[:_LISTED_FILES] + folders[:_LISTED_FOLDERS]
    rest = len(shown) - len(names)
    return ", ".join(names) + f", and {rest} more" * (rest > 0)


def present(
    result: Any, as_json: bool, folder: Path | None, completed: bool = True, in_3d: str = ""
) -> None:
    """Print a result with its warnings and its files, and end with its exit status.

    `in_3d` is the command that would follow a run in 3d.
    """
    for warning in result.warnings:
        say(f"warning: {warning}", aside=True)
    if as_json:
        say(json.dumps(result.summary(), indent=2, allow_nan=False))
    else:
        from fesurf.results.run import IN_3D

        say(str(result).replace(IN_3D, in_3d or IN_3D))
    if folder is not None and folder.is_dir():
        say(f"Files in {folder}: {_contents(folder)}", aside=as_json)
    if not completed:
        raise SystemExit(1)
