"""The outline of one specimen, from a table of points or from a photograph."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from fesurf.arrays import Floats
from fesurf.errors import InputError, UnusableError
from fesurf.lab.mirror_lines import PlaneCurve
from fesurf.lab.outline_tables import read_points
from fesurf.lab.photographs.settings import Settings

if TYPE_CHECKING:
    from fesurf.lab.photographs.findings import Tracing
    from fesurf.lab.photographs.images import Frames

_SAME_SIZE = 0.01  # relative: two sizes of a pixel that differ by less are one
_SLENDER = 0.1  # the width of a curve over its length: a flatter one has no two sides


@dataclass(frozen=True)
class Outline:
    """Points of a deformed surface. A photograph's have their `tracing`.

    Attributes:
        path: The file.
        z: The place along the axis, or the first coordinate.
        r: The radius, or the second coordinate.
        tracing: What was found in the photograph.
        pixel_size: The side of its pixels.
        axes: The axes of the mesh along which the coordinates run.
        third: The third coordinate, of a scan of a surface.
        boundary: The name of the boundary that it shows, if it is given.
        frame: Its number in a stack, from 1.
        is_size_from_file: Whether the pixel size is the file's own.
        about_other_axis: The same points, if another line may be their axis of revolution.
    """

    path: Path
    z: Floats
    r: Floats
    tracing: "Tracing | None" = None
    pixel_size: float = math.nan
    axes: tuple[int, ...] = (0, 1)
    third: Floats | None = None
    boundary: str = ""
    frame: int | None = None
    is_size_from_file: bool = False
    about_other_axis: "Outline | None" = None

    @property
    def points(self) -> Floats:
        """The coordinates by point."""
        return np.column_stack([self.z, self.r, *([] if self.third is None else [self.third])])

    @property
    def name(self) -> str:
        """The name of the file, and any frame."""
        return self.path.name + (f", frame {self.frame}" if self.frame else "")

    @property
    def length(self) -> float | None:
        """From grip to grip, if both were seen."""
        grips = self.tracing.grips if self.tracing else ()
        return abs(grips[1] - grips[0]) * self.pixel_size if len(grips) == 2 else None


def tabulated(path: Path, has_units: bool, symmetry: str) -> Outline:
    """Return the outline in a table. That of a body of revolution becomes one meridian."""
    names, points = read_points(path, has_units, symmetry)
    if symmetry in ("plane-strain", "3d"):
        axes = tuple(map("xyz".index, names)) if symmetry == "3d" and "r" not in names else (0, 1)
        third = points[:, 2] if len(names) == 3 else None
        return Outline(path, points[:, 0], points[:, 1], axes=axes, third=third)
    lines = [] if "r" in names else PlaneCurve(points).mirror_lines()
    narrow, wide = np.sqrt(np.linalg.eigvalsh(np.cov(points.T)).clip(0))
    lines.sort(key=lambda line: abs(math.sin(line.angle)))
    sides = [line.coordinates(points) for line in lines if narrow > _SLENDER * wide]
    if len(lines) < 2 and not (sides and abs(math.sin(lines[0].angle)) < 0.5):
        sides.insert(0, points)  # one side, whose y is the radius
    first, *others = (Outline(path, each[:, 0], np.abs(each[:, 1])) for each in sides or [points])
    return replace(first, about_other_axis=next(iter(others), None))


def photographed(
    frames: "Frames",
    index: int,
    pixel_size: float,
    settings: Settings,
    remedy: str,
    has_units: bool,
) -> Outline:
    """Return the outline in a frame. A `pixel_size` of NaN is the file's, or needs a `remedy`."""
    from fesurf.lab.photographs.tracing import trace  # tables need no image processing

    picture, is_from_file = frames[index], math.isnan(pixel_size)
    try:
        size, warnings = _pixel_size(picture.pixel, pixel_size, remedy, has_units)
        found = trace(picture, settings)
    except UnusableError as error:
        raise InputError(f"{frames.place(index)}: {error}") from None
    file = frames.file(index)
    frame = index + 1 if frames.is_series and file == frames.path else None

    def outline(each: "Tracing") -> Outline:
        z, r = size * each.direction * (each.z - each.origin), size * each.r
        each = replace(each, warnings=(*each.warnings, *warnings))
        order = slice(None, None, each.direction)
        return Outline(
            file, z[order], r[order], each, size, frame=frame, is_size_from_file=is_from_file
        )

    other = found.about_other_axis
    return replace(outline(found), about_other_axis=outline(other) if other else None)


def _pixel_size(
    own: tuple[float, float] | None, given: float, remedy: str, has_units: bool
) -> tuple[float, list[str]]:
    """Return the size that counts, and warnings. A size in no unit is not compared."""
    is_square = own is None or math.isclose(*own, rel_tol=_SAME_SIZE / 10)
    said = own and f"the file says that its pixels are {1e6 * own[0]:.4g} by {1e6 * own[1]:.4g} um"
    if not math.isnan(given):
        agrees = own is None or not has_units or math.isclose(given, own[0], rel_tol=_SAME_SIZE)
        return given, [f"The given pixel size is used, but {said}."] * (not (agrees and is_square))
    if own is None:
        raise UnusableError(f"the file does not give the size of its pixels, so {remedy}")
    if not is_square:
        raise UnusableError(f"{said}; resample it to square pixels")
    return own[0], []
