"""The outline that was found in a photograph."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from fesurf.arrays import Floats
from fesurf.case.units import Unit
from fesurf.jsonable import Json
from fesurf.results.display import Report

if TYPE_CHECKING:
    from fesurf.lab.outlines import Outline


@dataclass(frozen=True)
class OutlineResult(Report):
    """The outline of a specimen in a photograph.

    Lengths are in metres, or in the unit of a pixel size that was a plain number.

    Attributes:
        z: The places along the axis, from one grip if one is in view.
        r: The radius at each of those places.
        grips: The number of grips in view.
        length: The length from grip to grip, or None.
        tilt: The tilt of the axis, in degrees anticlockwise.
        scatter: The standard deviation of one radius, as the two sides of the specimen tell it.
        transfer: The name of the curve from stored values to light.
        other_reading: If that had to be assumed, the other usual curve, and how much larger it
            makes the radius.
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

    @classmethod
    def of(cls, outline: "Outline", unit: Unit) -> "OutlineResult":
        """Build the result from the outline of a photograph."""
        found = outline.tracing
        assert found is not None
        tilt, scatter = -math.degrees(found.axis.angle), found.scatter * outline.pixel_size
        grips, length = len(found.grips), outline.length
        other = found.other_reading
        return cls(
            *(outline.z, outline.r, grips, length, tilt, scatter, found.warnings, unit),
            transfer=found.transfer,
            other_reading=other and (other[0], other[1] * outline.pixel_size),
        )

    def summary(self) -> Json:
        """Return what `--json` prints. The values are in SI."""
        numbers = {name: getattr(self, name) for name in ("grips", "length", "tilt", "scatter")}
        numbers |= {"transfer": self.transfer, "other_reading": self.other_reading}
        points = {"z": self.z.tolist(), "r": self.r.tolist()}
        return {"format": 1, **numbers, "warnings": list(self.warnings), **points}

    def _lines(self) -> list[str]:
        unit, grips = self.unit, ("No grip is", "One grip is", "Both grips are")[self.grips]
        apart = "" if self.length is None else f", {unit.show(self.length, 5)} apart"
        return [
            f"{len(self.z)} points, on an axis that is tilted by {self.tilt:z.2f}°.",
            f"{grips} in view{apart}.",
            f"The radius runs from {self.r.min() / unit.size:.4g} to {unit.show(self.r.max(), 4)}, "
            f"and scatters by {unit.show(self.scatter, 2)}.",
            f"The picture is {reading(self.transfer, self.other_reading, unit)}.",
            *[f"Wrote {' and '.join(map(str, self.files))}."] * bool(self.files),
        ]


def reading(transfer: str, other: tuple[str, float] | None, unit: Unit) -> str:
    """Return words on the transfer curve of a photograph, and on what another would change."""
    if other is None:
        return f"read {'by' if transfer.startswith('its') else 'as'} {transfer}"
    name, shift = other
    return (
        f"assumed to be {transfer}; with --transfer {name.lower()} the radius is "
        f"{unit.show(abs(shift), 2)} {'larger' if shift > 0 else 'smaller'}"
    )
