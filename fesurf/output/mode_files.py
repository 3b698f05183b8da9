"""The critical mode of a run on the disk, as plain arrays."""

import io
import zipfile
from pathlib import Path

import numpy as np

from fesurf.output import files
from fesurf.results.off_axis import CriticalMode

NAME = "critical_mode"  # of its arrays, its picture and its body
FORMAT = 1


def write_mode(folder: Path, mode: CriticalMode) -> None:
    """Store it, in place of any earlier one."""
    buffer = io.BytesIO()
    np.savez_compressed(buffer, format=FORMAT, **vars(mode))
    files.replace_file(folder / f"{NAME}.npz", buffer.getvalue())


def read_mode(folder: Path) -> CriticalMode | None:
    """Return the mode in a folder; None if it is missing or damaged, which costs a picture."""
    try:
        with np.load(folder / f"{NAME}.npz", allow_pickle=False) as stored:
            points, cells, amplitudes = (stored[name] for name in ("points", "cells", "amplitudes"))
            azimuthal, piece = int(stored["azimuthal"]), str(stored["piece"])
        return CriticalMode(azimuthal, points, cells, amplitudes, piece)
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
        return None
