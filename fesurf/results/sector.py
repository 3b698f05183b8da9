"""The part of a cylinder that its 3d model solves."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Sector:
    """The part between two mirror planes through the axis, and perhaps a piece of its length.

    Attributes:
        azimuthal: The m of the critical mode, whose half wave π/m is the angle of the sector.
        onset: The parameter at which the axisymmetric analysis has found that mode, if it has.
        is_whole: Whether it runs from Z = −L, or else from a mirror plane at Z = 0.
        half_waves: How many half waves of the mode lie in the half length, if that has sliding
            ends and is uniform at the onset. One is modelled; with none, a thin slice.
        is_unstable_at_start: Whether the mode comes on the way from rest to the start.
        center_moves: +1 if the axisymmetric branch bulges at Z = 0, −1 if it necks there, or 0.
        wedges: How many cells lie side by side in the angle.
    """

    azimuthal: int
    onset: float | None = None
    is_whole: bool = False
    half_waves: int | None = None
    is_unstable_at_start: bool = False
    center_moves: int = 0
    wedges: int = 4

    @property
    def angle(self) -> float:
        """The angle between the mirror planes."""
        return math.pi / self.azimuthal

    @property
    def has_mode(self) -> bool:
        """Whether a critical mode was found. If not, the sector shows an axisymmetric branch."""
        return self.onset is not None or self.is_unstable_at_start

    @property
    def modes_counted(self) -> str:
        """A sentence on what was modelled, and so on which modes `unstable_modes` counts."""
        length = "the whole length" if self.is_whole else "the half length"
        kept = "" if self.is_whole else " and are even in Z"
        if self.half_waves == 0:
            length, kept = "a thin slice", " and are uniform along the axis"
        elif (self.half_waves or 1) > 1:
            length, kept = f"one of {self.half_waves} half waves", " and repeat with that wave"
        planes = "its mirror plane" if self.azimuthal == 1 else "its mirror planes"
        return (
            f"The model is a sector of {math.degrees(self.angle):.4g} degrees, over {length}. "
            f"unstable_modes counts only the modes that keep {planes}{kept}."
        )
