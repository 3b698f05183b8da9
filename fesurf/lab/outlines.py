"""The outline of one specimen, from a table of z and r or from a photograph."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from fesurf.arrays import Floats
from fesurf.errors import InputError
from fesurf.lab.outline_tables import read_points
from fesurf.lab.photographs.pictures import TIFF_SIGNATURES
from fesurf.lab.photographs.transfer_curves import Transfer

if TYPE_CHECKING:
    from fesurf.lab.photographs.findings import Tracing

_IMAGES = (b"\x89PNG", b"\xff\xd8\xff", *TIFF_SIGNATURES, b"GIF8", b"RIFF")


@dataclass(frozen=True)
class Outline:
    """The deformed radius along a specimen, by rising z. A photograph's has its `tracing`."""

    path: Path
    z: Floats
    r: Floats
    tracing: "Tracing | None" = None
    pixel_size: float = math.nan

    @property
    def length(self) -> float | None:
        """From grip to grip, if both were seen."""
        grips = self.tracing.grips if self.tracing else ()
        return abs(grips[1] - grips[0]) * self.pixel_size if len(grips) == 2 else None


def read_outline(
    path: Path, pixel_size: float, has_units: bool, transfer: Transfer | None = None
) -> Outline:
    """Return the outline in a table or a photograph, which needs a `pixel_size` that is not NaN."""
    if not _is_image(path):
        return Outline(path, *read_points(path, has_units))
    if math.isnan(pixel_size):
        raise InputError(f"{path}: a photograph needs a value in the column pixel_size")
    return photographed(path, pixel_size, transfer)


def photographed(path: Path, pixel_size: float, transfer: Transfer | None = None) -> Outline:
    """Return the outline in a photograph. A `transfer` curve overrides that of its file."""
    from fesurf.lab.photographs.tracing import trace  # tables need no image processing

    found = trace(path, transfer)
    z = found.direction * (found.z - found.origin)
    order = np.argsort(z)
    return Outline(path, z[order] * pixel_size, found.r[order] * pixel_size, found, pixel_size)


def _is_image(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(4).startswith(_IMAGES)
    except (OSError, ValueError):
        return False  # the reader of tables says why
