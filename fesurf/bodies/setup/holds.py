"""What the supports of a body hold, whether they agree, and which rigid motions they leave free."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.linalg import null_space

from fesurf.arrays import Floats, Integers
from fesurf.bodies.setup.groups import near
from fesurf.bodies.setup.ramp import Ramp
from fesurf.case.definition import Physics
from fesurf.errors import InputError
from fesurf.mesh.simplices import quadrature, unit_vertices
from fesurf.mesh.tagged_leaves import Group
from fesurf.mesh.triangulation import Triangulation
from fesurf.supports import RADIAL

AXES = "xyz"
COINCIDENT = 1e-7  # of the mesh's extent: coordinates in a text file are rounded


@dataclass(frozen=True, eq=False)
class Hold:
    """One component of a support. Its group moves as one along that axis.

    Attributes:
        table: The support's table, such as "supports.grip".
        axis: 0 for x, 1 for y, and 2 for z.
        is_force: Whether the resultant is given, or else the displacement.
        facets: The facets of its group; a group of points or of curves has none.
        vertices: The vertices of its group.
        flat_facets: Those facets that lie across the axis.
    """

    table: str
    axis: int
    is_force: bool
    facets: Integers
    vertices: Integers
    flat_facets: Integers

    @property
    def displacement(self) -> str:
        """The key and the column of its displacement."""
        return f"{self.table}.{AXES[self.axis]}"

    @property
    def force(self) -> str:
        """The key and the column of its force."""
        return f"{self.table}.force_{AXES[self.axis]}"

    @property
    def key(self) -> str:
        """The key that the case gives."""
        return self.force if self.is_force else self.displacement


def holds_of(mesh: Triangulation, physics: Physics, groups: Mapping[str, Group]) -> list[Hold]:
    """Return each component of each support."""
    found = []
    for table in physics.tables("supports"):
        dim, members = groups[table]
        facets = members if dim == mesh.dim - 1 else members[:0]
        vertices = np.unique(mesh.entities(dim)[0][members])
        samples = np.vstack([unit_vertices(mesh.dim - 1), quadrature(mesh.dim - 1, 3)[0]])
        spreads = np.ptp(mesh.on_facets(facets, samples)[0], axis=1)
        for axis, name in enumerate(AXES[: mesh.dim]):
            is_force = f"{table}.force_{name}" in physics.values
            if is_force or f"{table}.{name}" in physics.values:
                flat = facets[spreads[:, axis] < COINCIDENT * mesh.extent]
                found.append(Hold(table, axis, is_force, facets, vertices, flat))
    return found


def require_agreement(
    mesh: Triangulation, holds: Sequence[Hold], on_axis: Integers, ramp: Ramp, unit: float
) -> None:
    """Refuse two supports that ask different things of one point, or one that opens the axis."""
    problems = []
    for first, second in combinations(holds, 2):
        agree = not (first.is_force or second.is_force) and ramp.moves_alike(first.key, second.key)
        shared = np.intersect1d(first.vertices, second.vertices)
        if first.axis == second.axis and len(shared) and not agree:
            problems.append(
                f"{first.key} and {second.key} contradict each other where their groups meet, "
                f"{near(mesh.vertices[shared[0]], unit)}; give both one value, or part the groups"
            )
    for hold in holds:
        moves = hold.is_force or ramp.origin[hold.key] or hold.key in ramp.rates
        if hold.axis == RADIAL and moves and np.isin(hold.vertices, on_axis).any():
            problems.append(f"{hold.key} contradicts the axis, which its group reaches; give y = 0")
    if problems:
        raise InputError(*problems)


class Junctions(NamedTuple):
    """The vertices at which a hold meets another along the same axis.

    Where the other is a mirror plane that it meets squarely, its own traction is zero, and the
    reaction at those nodes is `ceded`. Elsewhere it is `shared`, in parts that no mesh tells.
    """

    ceded: Integers
    shared: Integers


def junctions(
    mesh: Triangulation, hold: Hold, holds: Sequence[Hold], corners: Integers
) -> Junctions:
    """Return the junctions of a hold, given the vertices at which the solution may be singular."""
    ceded, shared = [hold.vertices[:0]], [hold.vertices[:0]]
    for other in (each for each in holds if each is not hold and each.axis == hold.axis):
        of_one = mesh.facets[np.setxor1d(hold.facets, other.facets)]
        meeting = np.intersect1d(np.intersect1d(hold.vertices, other.vertices), of_one)
        is_own, is_others = (
            np.isin(meeting, mesh.facets[each.flat_facets]) for each in (hold, other)
        )
        is_square = (is_own != is_others) & ~np.isin(meeting, corners)
        ceded.append(meeting[is_square & is_others])
        shared.append(meeting[~is_square])
    return Junctions(*(np.unique(np.concatenate(each)) for each in (ceded, shared)))


def rigid_modes(mesh: Triangulation, points: Floats) -> Floats:
    """Return the shifts and then the rotations about each axis, by mode, point and component."""
    arms = (points - mesh.vertices.mean(axis=0)) / mesh.extent
    return np.concatenate([[axis + 0 * arms for axis in np.eye(mesh.dim)], turned(arms)])


def turned(arms: Floats) -> Floats:
    """Return how some vectors change with each unit rotation: one in the plane, three in space."""
    if arms.shape[-1] == 2:
        return np.array([arms[..., ::-1] * [-1, 1]])
    return np.array([np.cross(axis, arms) for axis in np.eye(3)])


def free_motions(mesh: Triangulation, holds: Sequence[Hold], is_axisymmetric: bool) -> Floats:
    """Return the rigid motions that the supports allow, as rows of weights on the `rigid_modes`."""
    conditions = [np.eye(len(rigid_modes(mesh, mesh.vertices[0])))[1:] * is_axisymmetric]
    for hold in holds:
        points = np.vstack([mesh.vertices[hold.vertices], mesh.facet_centres(hold.facets)[0]])
        moves = rigid_modes(mesh, points)[..., hold.axis]
        conditions.append((moves - moves[:, :1] * hold.is_force).T)
    triangular = np.linalg.qr(np.vstack(conditions), mode="r")
    size = max(np.abs(triangular).max(), COINCIDENT)
    return np.asarray(null_space(triangular, rcond=min(0.5, 10 * COINCIDENT / size)).T)


def held_facets(mesh: Triangulation, holds: Sequence[Hold]) -> tuple[np.ndarray, np.ndarray]:
    """Return, by facet, whether it is bonded; and whether it slides in its own plane."""
    is_held, is_flat = np.zeros((2, mesh.dim, len(mesh.facets)), dtype=bool)
    for hold in holds:
        is_held[hold.axis, hold.facets] = is_flat[hold.axis, hold.flat_facets] = True
    return is_held.all(axis=0), is_flat.any(axis=0) & ~is_held.all(axis=0)


def mirror_vertices(mesh: Triangulation, holds: Sequence[Hold], axis: int) -> Integers:
    """Return the vertices of the boundaries that lie across an axis, and slide in their plane."""
    is_flat = np.zeros(len(mesh.facets), dtype=bool)
    for hold in holds:
        is_flat[hold.flat_facets] |= hold.axis == axis
    return np.unique(mesh.facets[is_flat & held_facets(mesh, holds)[1] & mesh.is_outer])
