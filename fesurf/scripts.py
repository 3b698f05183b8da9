"""Running one of the package's files in a process of its own, apart from the caller's state."""

import os
import subprocess
import sys
from pathlib import Path

from fesurf.errors import SolverError
from fesurf.launchers import LAUNCHER_PREFIXES

_TIMEOUT = 300  # seconds


def run_script(script: Path, folder: Path) -> None:
    """Run a script in a private folder, which holds its input and gets its output.

    So nothing is imported from the user's working folder. SolverError has the script's last word.
    """
    # Without the launcher's variables, the child cannot be taken for a rank.
    environment = {k: v for k, v in os.environ.items() if not k.startswith(LAUNCHER_PREFIXES)}
    try:
        done = subprocess.run(
            [sys.executable, "-P", script],
            cwd=folder,
            env=environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=_TIMEOUT,
            check=False,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise SolverError(str(error)) from None
    if done.returncode:
        lines = done.stderr.decode(errors="replace").strip().splitlines()
        raise SolverError(lines[-1][-200:] if lines else f"exit status {done.returncode}")
