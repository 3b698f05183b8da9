"""Supports as plain data, so that a specimen can list them without loading DOLFINx."""

from dataclasses import dataclass

AXIAL, RADIAL = range(2)  # the components of a displacement: along x and along y


@dataclass(frozen=True)
class Support:
    """One field that is zero on a named group of the mesh. A problem makes a `DirichletBC` of it.

    The first fields of a problem are the components of its displacement. Given the index of a
    `term`, the field is counted from that term's first.
    """

    on: str
    field: int
    term: int | None = None
