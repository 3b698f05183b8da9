"""Running one of the package's files in a process of its own, apart from the caller's state."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from fesurf.errors import SolverError
from fesurf.launchers import LAUNCHER_PREFIXES

_TIMEOUT = 300  # seconds


class Script:
    """A script that has started in a private folder, which holds its input and gets its output.

    So nothing is imported from the user's working folder. It may wait for a line on its standard
    input, and ends of itself if that closes first.
    """

    def __init__(self, script: Path, folder: Path, *arguments: str) -> None:
        self.folder = folder
        # Without the launcher's variables, the child cannot be taken for a rank.
        environment = {k: v for k, v in os.environ.items() if not k.startswith(LAUNCHER_PREFIXES)}
        environment.setdefault("OMP_NUM_THREADS", "1")
        try:
            self._process = subprocess.Popen(
                [sys.executable, "-P", script, *arguments],
                cwd=folder,
                env=environment | {"TMPDIR": str(folder)},  # so that a killed one leaves nothing
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.PIPE,
            )
        except OSError as error:
            raise SolverError(str(error)) from None

    def finish(self, line: str = "") -> None:
        """Send that line, and wait for the end. SolverError has the script's last word."""
        try:
            _, said = self._process.communicate(os.fsencode(line + "\n"), _TIMEOUT)
        except subprocess.TimeoutExpired as error:
            raise SolverError(str(error)) from None
        finally:
            self.close()
        if status := self._process.returncode:
            lines = said.decode(errors="replace").strip().splitlines()
            raise SolverError(lines[-1][-200:] if lines else f"exit status {status}")

    def close(self) -> None:
        """End it, if it is still there."""
        with self._process:
            self._process.kill()


@contextmanager
def started(script: Path, *arguments: str) -> Iterator[Script]:
    """Return a script in a new folder. Both are gone afterwards."""
    with (
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder,
        closing(Script(script, Path(folder), *arguments)) as running,
    ):
        yield running
