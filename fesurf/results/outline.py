"""The outline that was found in a photograph, and those of a series."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from fesurf.arrays import Floats
from fesurf.case.units import Unit
from fesurf.jsonable import Json
from fesurf.results.display import Report

if TYPE_CHECKING:
    from fesurf.lab.outlines import Outline

_NAMED_FRAMES = 5
_SHAPES = {
    "tube": "It is read as a translucent tube, whose outline is the outer edge of its dark walls.",
    "body": "It is read as a body of revolution, whose outline is the mean of its two sides.",
    "silhouette": "It is read as a silhouette: x is to the right, and y upwards.",
    "profile": "It is read as a profile: x is to the right, and y upwards.",
}


@dataclass(frozen=True)
class OutlineResult(Report):
    """The outline of a specimen in a photograph.

    Lengths are in metres, or in the unit of a pixel size that was a plain number.

    Attributes:
        z: The places along the axis, from one grip if one is in view. The points follow the edge,
            so on the face of a body z may stand still or turn back.
        r: The radius at each of those places. For a silhouette or a profile, z is to the right
            and r upwards, from the picture's lower left corner.
        grips: The number of grips or plates in view.
        length: The length from grip to grip, or None.
        tilt: The tilt of the axis, in degrees anticlockwise.
        scatter: The standard deviation of the edge, with its smooth error.
        transfer: The name of the curve from stored values to light.
        other_reading: If that had to be assumed, the other usual curve, and how much larger it
            makes the radius.
        shape: What it was read as: "fibre", "tube", "body", "silhouette" or "profile".
        smooth_error: The part of the scatter that neighbouring points share.
        r_inner: The radius of a tube's bore, if it shows; NaN where it does not.
        pixel_size: The side of a pixel.
        pixel_size_from_file: Whether that is from the file's own metadata.
    """

    z: Floats = field(repr=False)
    r: Floats = field(repr=False)
    grips: int
    length: float | None
    tilt: float
    scatter: float
    warnings: tuple[str, ...]
    unit: Unit = field(repr=False)
    files: tuple[Path, ...] = ()
    transfer: str = "linear"
    other_reading: tuple[str, float] | None = None
    shape: str = "fibre"
    smooth_error: float = 0.0
    r_inner: Floats | None = field(default=None, repr=False)
    pixel_size: float | None = None
    pixel_size_from_file: bool = False

    @classmethod
    def of(cls, outline: "Outline", unit: Unit) -> "OutlineResult":
        """Build the result from the outline of a photograph."""
        found = outline.tracing
        assert found is not None
        size, other = outline.pixel_size, found.other_reading
        tilt = -math.degrees(found.axis.angle)
        tilt = (tilt + 135) % 180 - 135 if found.shape == "body" else tilt
        scatter = size * math.hypot(found.scatter, found.smooth_error)
        return cls(
            *(outline.z, outline.r, len(found.grips), outline.length, tilt, scatter),
            *(found.warnings, unit),
            transfer=found.transfer,
            other_reading=other and (other[0], other[1] * size),
            shape=found.shape,
            smooth_error=size * found.smooth_error,
            r_inner=None if found.bore is None else size * found.bore[:: found.direction],
            pixel_size=size,
            pixel_size_from_file=outline.is_size_from_file,
        )

    @property
    def _has_axis(self) -> bool:
        return self.shape not in ("silhouette", "profile")

    def _columns(self) -> dict[str, list[float | None]]:
        columns = {"z": self.z, "r": self.r, "r_inner": self.r_inner}
        return {
            name: [None if math.isnan(value) else value for value in values.tolist()]
            for name, values in columns.items()
            if values is not None
        }

    def rows(self) -> list[Sequence[object]]:
        """Return the table that `out` gets: its header, and then each point."""
        columns = self._columns()
        return [[*columns] if self._has_axis else ["x", "y"], *zip(*columns.values(), strict=True)]

    def summary(self) -> Json:
        """Return what `--json` prints. The values are in SI."""
        names = ["grips", "length", "tilt", "scatter", "smooth_error", "shape", "transfer"]
        names += ["other_reading", "pixel_size", "pixel_size_from_file"]
        numbers = {name: getattr(self, name) for name in names}
        return {"format": 1, **numbers, "warnings": list(self.warnings), **self._columns()}

    def _lines(self) -> list[str]:
        unit, grips = self.unit, ("No grip is", "One grip is", "Both grips are")[self.grips]
        apart = "" if self.length is None else f", {unit.show(self.length, 5)} apart"
        lines = [f"{len(self.z)} points."]
        if self._has_axis:
            lines = [
                f"{len(self.z)} points, on an axis that is tilted by {self.tilt:z.2f}°.",
                "A plate is in view, and z is from its face."
                if self.shape == "body" and self.grips
                else f"{grips} in view{apart}.",
                f"The radius runs from {_span(self.r, unit)}.",
            ]
        if self.r_inner is not None:
            bore = _span(self.r_inner, unit)
            lines.append(f"The radius of the bore, as the wall refracts it, runs from {bore}.")
        lines.append(
            f"The edge scatters by {unit.show(self.scatter, 2)}, of which "
            f"{unit.show(self.smooth_error, 2)} is a smooth error that averaging does not remove."
        )
        return [*lines, *self.how_read(), *_wrote(self.files)]

    def how_read(self) -> list[str]:
        """Return sentences on what was assumed of the picture."""
        lines = [_SHAPES[self.shape]] if self.shape in _SHAPES else []
        if self.pixel_size_from_file and self.pixel_size:
            size = self.unit.show(self.pixel_size, 5)
            lines.append(f"The pixel size, {size}, is from the file's own metadata.")
        return [*lines, f"The picture is {reading(self.transfer, self.other_reading, self.unit)}."]


@dataclass(frozen=True)
class OutlineSeries(Report):
    """The outlines in the frames of a stack or a folder.

    Attributes:
        frames: The `OutlineResult` of each frame, or None for one that has no outline.
        images: The name of the file of each frame.
        failures: Why each frame with no outline has none.
    """

    frames: tuple[OutlineResult | None, ...] = field(repr=False)
    images: tuple[str, ...] = field(repr=False)
    failures: tuple[str, ...]
    unit: Unit = field(repr=False)
    files: tuple[Path, ...] = field(default=(), repr=False)

    @property
    def warnings(self) -> tuple[str, ...]:
        """The failures, and then each warning once, with its frames."""
        numbers = defaultdict(list)
        for number, frame in enumerate(self.frames, start=1):
            for warning in frame.warnings if frame else ():
                numbers[warning].append(number)
        said = (f"{_frames(own)}: {warning}" for warning, own in numbers.items())
        return (*(f"{failure}. That frame is left out." for failure in self.failures), *said)

    def rows(self, tables: Sequence[str]) -> list[Sequence[object]]:
        """Return the table that `out` gets, given the names of the frames' own tables."""
        rows: list[Sequence[object]] = [["frame", "image", "outline", "narrowest", "widest"]]
        for index, frame in enumerate(self.frames):
            own = (
                [tables[index], float(frame.r.min()), float(frame.r.max())] if frame else [None] * 3
            )
            rows.append([index + 1, self.images[index], *own])
        return rows

    def summary(self) -> Json:
        """Return what `--json` prints. The values are in SI."""
        frames = [frame and frame.summary() for frame in self.frames]
        return {
            "format": 1,
            "images": list(self.images),
            "frames": frames,
            "warnings": list(self.warnings),
        }

    def _lines(self) -> list[str]:
        found = [frame for frame in self.frames if frame]
        widest = np.array([each.r.max() for each in found])
        scatter = max(each.scatter for each in found)
        return [
            f"{len(found)} of {len(self.frames)} frames have an outline.",
            f"Their largest radius runs from {_span(widest, self.unit)}.",
            f"Their edges scatter by up to {self.unit.show(scatter, 2)}.",
            *found[0].how_read(),
            *_wrote(self.files),
        ]


def _span(values: Floats, unit: Unit) -> str:
    return f"{np.nanmin(values) / unit.size:.4g} to {unit.show(np.nanmax(values), 4)}"


def _frames(numbers: list[int]) -> str:
    more = f" and {len(numbers) - _NAMED_FRAMES} more" * (len(numbers) > _NAMED_FRAMES)
    return f"Frame{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers[:_NAMED_FRAMES]))}{more}"


def _wrote(files: Sequence[Path]) -> list[str]:
    each = ", and a numbered table for each frame" * (len(files) > 2)
    return [f"Wrote {' and '.join(map(str, files[:2]))}{each}."] * bool(files)


def reading(transfer: str, other: tuple[str, float] | None, unit: Unit) -> str:
    """Return words on the transfer curve of a photograph, and on what another would change."""
    if other is None:
        return f"read {'by' if transfer.startswith('its') else 'as'} {transfer}"
    name, shift = other
    return (
        f"assumed to be {transfer}; with --transfer {name.lower()} the radius is "
        f"{unit.show(abs(shift), 2)} {'larger' if shift > 0 else 'smaller'}"
    )
