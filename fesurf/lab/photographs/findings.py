"""What was found in a photograph."""

from dataclasses import dataclass

from fesurf.arrays import Floats
from fesurf.lab.photographs.axes import Axis


@dataclass(frozen=True)
class Tracing:
    """A specimen in pixels. The places z and the `grips` are along the `axis`.

    A silhouette or a profile has no axis of its own. Its z runs to the right, and its r upwards.
    """

    preview: Floats  # the picture, in blocks of so many pixels:
    reduction: int
    axis: Axis
    z: Floats
    r: Floats
    grips: tuple[float, ...]
    polarity: int  # 1 if the specimen is dark, and −1 if it is light
    blur: float
    scatter: float  # from point to point
    warnings: tuple[str, ...]
    transfer: str = ""  # the name of the curve that the picture was read by
    # If that was assumed: the other usual curve, and how much larger the radius is by it.
    other_reading: tuple[str, float] | None = None
    shape: str = "fibre"  # or "tube", "body", "silhouette" or "profile"
    smooth_error: float = 0.0
    bore: Floats | None = None  # the radius of that of a tube; NaN where it does not show
    about_other_axis: "Tracing | None" = None  # if the body is symmetric about two lines

    @property
    def has_axis(self) -> bool:
        """Whether it is a meridian, and stands for both sides."""
        return self.shape not in ("silhouette", "profile")

    @property
    def origin(self) -> float:
        """Where an outline's z is 0: at the first grip, or else at its first point."""
        return self.grips[0] if self.grips else float(self.z.min()) * self.has_axis

    @property
    def direction(self) -> int:
        """Whether an outline's z runs along the axis, or back from the only grip."""
        return 1 if self.origin <= self.z.min() else -1
