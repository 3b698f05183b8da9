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
from fesurf.mesh.tagged_leaves import Group
from fesurf.mesh.triangulation import Triangulation
from fesurf.supports import RADIAL

AXES = "xy"
COINCIDENT = 1e-7  # of the mesh's extent: coordinates in a text file are rounded


@dataclass(frozen=True, eq=False)
class Hold:
    """One component of a support. Its group moves as one along that axis.

    Attributes:
        table: The support's table, such as "supports.grip".
        axis: 0 for x, and 1 for y.
        is_force: Whether the resultant is given, or else the displacement.
        edges: The edges of its group; a group of points has none.
        vertices: The vertices of its group.
        flat_edges: Those edges that lie across the axis.
    """

    table: str
    axis: int
    is_force: bool
    edges: Integers
    vertices: Integers
    flat_edges: Integers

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
        edges = members if dim else members[:0]
        vertices = np.unique(mesh.edges[edges]) if dim else members
        spreads = np.ptp(mesh.along(edges, [0, 0.3, 0.7, 1])[0], axis=1)
        for axis, name in enumerate(AXES):
            is_force = f"{table}.force_{name}" in physics.values
            if is_force or f"{table}.{name}" in physics.values:
                flat = edges[spreads[:, axis] < COINCIDENT * mesh.extent]
                found.append(Hold(table, axis, is_force, edges, vertices, flat))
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
    reaction at that node is `ceded`. Elsewhere it is `shared`, in parts that no mesh tells.
    """

    ceded: Integers
    shared: Integers


def junctions(
    mesh: Triangulation, hold: Hold, holds: Sequence[Hold], corners: Integers
) -> Junctions:
    """Return the junctions of a hold, given the vertices at which the solution may be singular."""
    ceded, shared = [hold.vertices[:0]], [hold.vertices[:0]]
    for other in (each for each in holds if each is not hold and each.axis == hold.axis):
        of_one = mesh.edges[np.setxor1d(hold.edges, other.edges)]
        meeting = np.intersect1d(np.intersect1d(hold.vertices, other.vertices), of_one)
        is_own, is_others = (
            np.isin(meeting, mesh.edges[each.flat_edges]) for each in (hold, other)
        )
        is_square = (is_own != is_others) & ~np.isin(meeting, corners)
        ceded.append(meeting[is_square & is_others])
        shared.append(meeting[~is_square])
    return Junctions(*(np.unique(np.concatenate(each)) for each in (ceded, shared)))


def rigid_modes(mesh: Triangulation, points: Floats) -> Floats:
    """Return the shifts along x and y, and the rotation, by mode, point and component."""
    arms = (points - mesh.vertices.mean(axis=0)) / mesh.extent
    return np.array([[1, 0] + 0 * arms, [0, 1] + 0 * arms, arms[..., ::-1] * [-1, 1]])


def free_motions(mesh: Triangulation, holds: Sequence[Hold], is_axisymmetric: bool) -> Floats:
    """Return the rigid motions that the supports allow, as rows of weights on the `rigid_modes`."""
    conditions = [np.eye(3)[1:] * is_axisymmetric]
    for hold in holds:
        middles = mesh.along(hold.edges, [0.5])[0][:, 0]
        moves = rigid_modes(mesh, np.vstack([mesh.vertices[hold.vertices], middles]))[
            ..., hold.axis
        ]
        conditions.append((moves - moves[:, :1] * hold.is_force).T)
    triangular = np.linalg.qr(np.vstack(conditions), mode="r")
    size = max(np.abs(triangular).max(), COINCIDENT)
    return np.asarray(null_space(triangular, rcond=min(0.5, 10 * COINCIDENT / size)).T)


def held_edges(mesh: Triangulation, holds: Sequence[Hold]) -> tuple[np.ndarray, np.ndarray]:
    """Return, by edge, whether it is bonded; and whether it slides in its own plane."""
    is_held, is_flat = np.zeros((2, len(AXES), len(mesh.edges)), dtype=bool)
    for hold in holds:
        is_held[hold.axis, hold.edges] = is_flat[hold.axis, hold.flat_edges] = True
    return is_held.all(axis=0), is_flat.any(axis=0) & ~is_held.all(axis=0)
