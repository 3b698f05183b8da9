"""The kinds of ends."""

from dataclasses import dataclass
from typing import ClassVar

from fesurf.supports import AXIAL, RADIAL, Support

UNBALANCED_RIM = (
    "where two unlike surfaces meet on a free end, their tensions pull the rim out without limit; "
    "give [surface] and [inner_surface] the same law and values, and vary neither"
)
OPEN_CHANNEL = (
    "a channel that is open at its ends holds no pressure and no volume; give bonded or sliding "
    "ends, or a mesh.file with a closed cavity"
)


@dataclass(frozen=True)
class Ends:
    """What the models need to know of how a specimen is held."""

    supports: ClassVar[tuple[Support, ...]]
    # Whether they are mirror planes. Then a cylinder has uniform states, and no singular corner.
    are_symmetry_planes: ClassVar[bool] = False
    are_surfaces: ClassVar[bool] = False  # part of the outer one, with its energy
    have_plates: ClassVar[bool] = False  # which the surfaces may come to touch
    may_break_symmetry: ClassVar[bool] = False  # the two halves need not stay alike


@dataclass(frozen=True)
class Sliding(Ends):
    """Faces that stay flat with no friction, as in the paper."""

    supports = (Support("end", AXIAL),)
    are_symmetry_planes = True


@dataclass(frozen=True)
class Bonded(Ends):
    """Faces that are glued to rigid plates."""

    supports = (Support("end", AXIAL), Support("end", RADIAL))
    have_plates = True
    may_break_symmetry = True


@dataclass(frozen=True)
class Free(Ends):
    """Faces that nothing touches.

    The support of the tip holds nothing, since the load is a stress of zero. It makes the mean
    stretch that of the axis.
    """

    supports = (Support("tip", AXIAL),)
    are_surfaces = True


@dataclass(frozen=True)
class Glued(Ends):
    """One face on a rigid plate, and the other free. Such a cylinder is solved as a body."""

    are_surfaces = True


ENDS: dict[str, Ends] = {"sliding": Sliding(), "bonded": Bonded(), "free": Free(), "glued": Glued()}
