"""The sides of the meridian section, and the surface energies that they may carry."""

from dataclasses import dataclass
from typing import Literal

# Of a specimen at its full length, "center" lies inside and "end" is both ends. The "tip" is the
# one point by which the length of a free specimen is measured.
type Side = Literal["center", "end", "axis", "inner", "outer", "tip"]


@dataclass(frozen=True)
class FreeSurface:
    """A side that carries a surface energy."""

    side: Side
    table: str  # of its law, in a case and in a material
    radius: float

    @property
    def outwards(self) -> int:
        """The radial component of its normal, which points out of the solid."""
        return 1 if self.side == "outer" else -1
