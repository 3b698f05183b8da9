"""The kinds of ends."""

from dataclasses import dataclass
from typing import ClassVar

from fesurf.specimen.boundary import Support


@dataclass(frozen=True)
class Ends:
    """What the models need to know of how a specimen is held."""

    allow_uniform_states: ClassVar[bool]  # if the section is the same all along
    supports: ClassVar[tuple[Support, ...]]


@dataclass(frozen=True)
class Sliding(Ends):
    """Faces that stay flat with no friction, as in the paper. Z = 0 is a mirror plane."""

    allow_uniform_states = True
    supports = (Support("center", "axial"), Support("end", "axial"))
