"""The surfaces of a 2d body that resist bending: where they go on, and how they end."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np

from fesurf.arrays import Floats, Integers
from fesurf.bodies.setup.corners import conormals, linked, ridges_of
from fesurf.bodies.setup.groups import colours
from fesurf.errors import InputError
from fesurf.mesh.grading import KINK
from fesurf.mesh.simplices import normal
from fesurf.mesh.tagged_leaves import Group
from fesurf.mesh.triangulation import Triangulation
from fesurf.supports import AXIAL, RADIAL

_CURVED = 0.03  # of its length squared: an interface with less area under it counts as flat


class Face(NamedTuple):
    """The facets of a table on which its normal is the `sign` times that of the integrals."""

    name: str
    table: str
    sign: int
    facets: Integers


@dataclass(frozen=True)
class Sheet:
    """Surfaces that go on into each other with no corner, and so share one bending moment.

    Attributes:
        faces: Its parts, each of which is one term.
        held: For each component of the moment, the vertices at which it is zero.
        lender: The index of the first sheet whose fields it shares.
    """

    faces: list[Face]
    held: tuple[Integers, Integers]
    lender: int

    @property
    def tables(self) -> list[str]:
        """The tables of its surfaces."""
        return list(dict.fromkeys(face.table for face in self.faces))

    def ends(self, axis: int) -> str:
        """Return the name of the group of the vertices that are `held` along an axis."""
        return f"ends {axis} of {self.faces[0].table}"

    @property
    def groups(self) -> dict[str, Group]:
        """The groups that its terms and its supports need."""
        of_ends = {self.ends(axis): Group(0, each) for axis, each in enumerate(self.held)}
        return {face.name: Group(1, face.facets) for face in self.faces} | of_ends


class _FacetEnd(NamedTuple):
    """One end of a facet: the index of its table, and the direction in which it leaves."""

    table: int
    direction: Floats


@dataclass(frozen=True)
class Setting:
    """What the sheets need to know of their body.

    Attributes:
        mesh: The mesh.
        mirrors: By axis, the vertices on a mirror plane across it.
        on_axis: The vertices on the axis of revolution.
        rounded: The vertices at which the facets only approach a smooth curve.
        cell_tags: The tag of each cell. An interface is integrated from the side of the lower.
    """

    mesh: Triangulation
    mirrors: tuple[Integers, Integers]
    on_axis: Integers
    rounded: Integers
    cell_tags: Integers

    def goes_on(self, vertex: int, first: Floats, second: Floats) -> bool:
        """Return whether two facets that leave a vertex in some directions make no corner."""
        return bool(vertex in self.rounded or first @ second < -math.cos(KINK))


def sheets_of(
    setting: Setting, facets: Mapping[str, Integers], curved: Sequence[str]
) -> list[Sheet]:
    """Return the sheets of some tables' facets. The `curved` ones have a spontaneous curvature."""
    mesh, tables = setting.mesh, list(facets)
    meeting: dict[int, list[_FacetEnd]] = defaultdict(list)
    for index, own in enumerate(facets.values()):
        vertices = mesh.entities(0)[0][ridges_of(mesh, own).ravel(), 0].tolist()
        for vertex, direction in zip(vertices, conormals(mesh, own).reshape(-1, 2), strict=True):
            meeting[vertex].append(_FacetEnd(index, direction))
    joins = [
        (first.table, second.table)
        for vertex, ends in meeting.items()
        for first, second in combinations(ends, 2)
        if setting.goes_on(vertex, first.direction, second.direction)
    ]
    labels = linked(np.reshape(joins, (-1, 2)), len(tables))
    members = [np.flatnonzero(labels == label).tolist() for label in np.unique(labels)]
    touched = [np.array([v for v, met in meeting.items() if _of(met, own)]) for own in members]
    return [
        Sheet(
            [face for i in own for face in _faces(setting, tables[i], facets[tables[i]], curved)],
            _held(setting, {vertex: _of(meeting[vertex], own) for vertex in vertices.tolist()}),
            lender,
        )
        for own, vertices, lender in zip(
            members, touched, colours(touched, [None] * len(members)), strict=True
        )
    ]


def _of(ends: Sequence[_FacetEnd], tables: Sequence[int]) -> list[Floats]:
    """Return the directions of those ends that belong to some tables."""
    return [end.direction for end in ends if end.table in tables]


def _held(setting: Setting, meeting: Mapping[int, list[Floats]]) -> tuple[Integers, Integers]:
    """Return where each component of the moment vanishes: at a hinge, and across a mirror.

    The axis of revolution has supports of its own.
    """
    held: tuple[list[int], list[int]] = [], []
    for vertex, (first, *others) in meeting.items():
        if len(others) == 1 and setting.goes_on(vertex, first, others[0]):
            continue
        axis = int(np.abs(first).argmax())
        image = first * (1 - 2 * np.eye(2)[axis])
        is_square = not others and setting.goes_on(vertex, first, image)
        if not (is_square and axis == RADIAL and vertex in setting.on_axis):
            for each in [axis] if is_square and vertex in setting.mirrors[axis] else range(2):
                held[each].append(vertex)
    return np.array(held[AXIAL], dtype=int), np.array(held[RADIAL], dtype=int)


def _faces(setting: Setting, table: str, facets: Integers, curved: Sequence[str]) -> list[Face]:
    """Return a table's facets by the sign of their normal, which matters only if it is curved."""
    mesh, signs = setting.mesh, np.ones(len(facets), dtype=int)
    if table in curved and (inner := ~mesh.is_outer[facets]).any():
        signs[inner] = _sides(setting, table, facets[inner])
    found = ((sign, facets[signs == sign]) for sign in (1, -1))
    return [Face(f"bending {s} of {table}", table, s, own) for s, own in found if len(own)]


def _sides(setting: Setting, table: str, facets: Integers) -> Integers:
    """Return the sign of an interface's normal, over that which points out of the lower tag.

    It points away from what each piece curves around; on a flat piece towards +y, or else +x.
    """
    mesh, tags = setting.mesh, setting.cell_tags[setting.mesh.beside[facets]]
    if np.any(tags[:, 0] == tags[:, 1]):
        raise InputError(
            f"{table}.curvature: that interface ends within the body, so it has no inside and no "
            "outside; give the two sides a region each"
        )
    points, tangents = mesh.on_facets(facets, np.full((1, 1), 0.5))
    from_lower = np.where(tags[:, 0] < tags[:, 1], 1, -1)
    centres, normals = points[:, 0], normal(tangents)[:, 0] * from_lower[:, None]
    vertices, signs = mesh.facets[facets], np.ones(len(facets), dtype=int)
    pieces = np.c_[linked(vertices, len(mesh.vertices))[vertices[:, 0]], np.sort(tags)]
    for piece in np.unique(pieces, axis=0):
        own = (pieces == piece).all(axis=1)
        lengths = np.linalg.norm(normals[own], axis=1)
        bulge = np.sum(normals[own] * (centres[own] - lengths @ centres[own] / lengths.sum()))
        x, y = normals[own].sum(axis=0)
        flat = y if abs(y) > math.tan(KINK) * abs(x) else x
        signs[own] = np.sign(bulge if abs(bulge) > _CURVED * lengths.sum() ** 2 else flat) or 1
    return signs
