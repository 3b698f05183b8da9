"""Writing files so that a crash or a full disk leaves the old content whole."""

import contextlib
import csv
import fcntl
import io
import json
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from fesurf.errors import InputError, SolverError
from fesurf.jsonable import Json


@contextlib.contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn the system's complaint about a file into a message."""
    try:
        yield
    except OSError as error:
        raise SolverError(f"{path} could not be written: {error.strerror or error}") from None


def replace_file(path: Path, content: bytes | str, durable: bool = False) -> None:
    """Replace a file at one stroke. A `durable` one is on the disk before it takes the name."""
    draft = path.with_name(f".{path.name}.part")
    with writing(path):
        try:
            with draft.open("wb") as file:
                file.write(content.encode() if isinstance(content, str) else content)
                if durable:
                    file.flush()
                    os.fsync(file.fileno())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


def append(path: Path, text: str) -> None:
    """Add whole lines to a file, or nothing."""
    with writing(path), path.open("ab", buffering=0) as file:
        size, content = file.tell(), text.encode()
        try:
            while content:
                content = content[file.write(content) :]
        except OSError:
            with contextlib.suppress(OSError):
                file.truncate(size)
            raise


def to_json(summary: Json) -> str:
    """Return a summary as strict JSON."""
    return json.dumps(summary, indent=2, allow_nan=False) + "\n"


def read_summary(path: Path) -> Json | None:
    """Return the JSON that fesurf wrote to `path`, or None if the file is anything else."""
    try:
        summary = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return None
    return summary if isinstance(summary, dict) and summary.get("program") == "fesurf" else None


def to_csv(rows: Iterable[Sequence[object]]) -> str:
    """Return rows as CSV. A text that a spreadsheet would take for a formula gets an apostrophe."""
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(
        [f"'{v}" if isinstance(v, str) and v.startswith(tuple("=+-@\t\r")) else v for v in row]
        for row in rows
    )
    return buffer.getvalue()


def records_to_csv(records: Sequence[Mapping[str, object]]) -> str:
    """Return records as CSV, with the byte-order mark that makes Excel read it as UTF-8."""
    text = to_csv([list(records[0]), *(list(record.values()) for record in records)])
    return text if text.isascii() else "\ufeff" + text


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Create a folder if need be, and keep other runs out of it while this process lives."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        handle = os.open(folder, os.O_RDONLY)
    except OSError as error:
        raise InputError(f"{folder}: cannot be used as a folder: {error.strerror}") from None
    try:
        if not os.access(folder, os.W_OK):
            raise InputError(f"{folder}: cannot be written to")
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"{folder}: is in use by another run") from None
        except OSError:
            pass  # some network file systems have no locks
        yield
    finally:
        os.close(handle)


def matching(folder: Path, pattern: str) -> list[Path]:
    """Return the files in a folder, and in its subfolders, whose relative paths match `pattern`."""
    found = [path for path in (*folder.glob("*"), *folder.glob("*/*")) if not path.is_dir()]
    return sorted(p for p in found if re.fullmatch(pattern, p.relative_to(folder).as_posix()))


def figure_names(figures: Iterable[str]) -> list[str]:
    """Return the files of some figures of a study, which are kept as PNG and as PDF."""
    return [f"{name}.{kind}" for name in figures for kind in ("png", "pdf")]


def pattern_of(names: Iterable[str]) -> str:
    """Return the pattern that matches just some names."""
    return "|".join(map(re.escape, names))


def replaceable(folder: Path, summary: str, pattern: str, overwrite: bool) -> list[Path]:
    """Return the files in the way of a study, which has a `pattern` and a `summary`.

    Raises InputError if they may not be removed. The record comes last.
    """
    present = matching(folder, pattern)
    if not present:
        return []
    if read_summary(folder / summary) is None:
        raise InputError(
            f"{folder}: holds {present[0].name}, but no {summary} that shows fesurf wrote it; "
            "choose another folder, or clear this one yourself"
        )
    if not overwrite:
        raise InputError(f"{folder}: already holds results; give --overwrite, or another folder")
    return sorted(present, key=lambda path: path.name == summary)


def remove(paths: Iterable[Path]) -> None:
    """Delete files that were found `replaceable`."""
    for path in paths:
        with writing(path):
            path.unlink()


def named(file: str | os.PathLike[str], suffix: str) -> Path:
    """Return a path that has the suffix which its content needs."""
    if Path(file).suffix.lower() != suffix:
        raise InputError(f"{file}: expected a name that ends in {suffix}")
    return Path(file)
