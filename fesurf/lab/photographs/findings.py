"""What was found in a photograph."""

from dataclasses import dataclass

from fesurf.arrays import Floats
from fesurf.lab.photographs.axes import Axis


@dataclass(frozen=True)
class Tracing:
    """A specimen in pixels. The places z and the `grips` are along the `axis`."""

    preview: Floats  # the picture, in blocks of so many pixels:
    reduction: int
    axis: Axis
    z: Floats
    r: Floats
    grips: tuple[float, ...]
    polarity: int  # 1 if the specimen is dark, and −1 if it is light
    blur: float
    scatter: float  # of one radius, as the two sides tell it
    warnings: tuple[str, ...]
    transfer: str = ""  # the name of the curve that the picture was read by
    # If that was assumed: the other usual curve, and how much larger the radius is by it.
    other_reading: tuple[str, float] | None = None

    @property
    def origin(self) -> float:
        """Where an outline's z is 0: at the first grip, or else at its first point."""
        return self.grips[0] if self.grips else float(self.z[0])

    @property
    def direction(self) -> int:
        """Whether an outline's z runs along the axis, or back from the only grip."""
        return 1 if self.origin <= self.z[0] else -1
