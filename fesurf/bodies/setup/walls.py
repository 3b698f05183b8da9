"""The wall of an enclosed fluid, and the planes of the supports that close it."""

from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fesurf.arrays import Integers
from fesurf.bodies.setup.groups import near
from fesurf.bodies.setup.holds import COINCIDENT, Hold
from fesurf.bodies.setup.ramp import Ramp
from fesurf.errors import InputError
from fesurf.mesh.triangulation import Triangulation
from fesurf.numerics.polynomials import gauss
from fesurf.supports import AXIAL, RADIAL


@dataclass(frozen=True, eq=False)
class Wall:
    """How the volume of one fluid is measured; `EnclosedFluid` explains the axis and the level.

    Attributes:
        table: The fluid's table, such as "fluids.cavity".
        holds_volume: Whether the volume is given, or else the pressure.
        axis: The direction of the field whose flux is the volume.
        level: The coordinate at rest of the plane on which that field vanishes.
        lid: The support that moves that plane, if it closes the wall.
        bearers: The supports that lie in that plane, and share the pressure on it equally.
        rest_volume: It is negative for a fluid around the body, and 0 for a flat wall.
    """

    table: str
    holds_volume: bool
    axis: int
    level: float
    lid: Hold | None
    bearers: frozenset[Hold]
    rest_volume: float

    @property
    def key(self) -> str:
        """The key that the case gives."""
        return f"{self.table}.{'volume' if self.holds_volume else 'pressure'}"


class _Lid(NamedTuple):
    """A plane on which a wall ends. Two with the same `identity` stay the same plane."""

    axis: int
    coordinate: float
    hold: Hold | None  # None for the axis of revolution
    is_flat: bool  # whether the support itself lies in it
    identity: Hashable


def wall_of(
    table: str,
    edges: Integers,
    mesh: Triangulation,
    holds: Sequence[Hold],
    ramp: Ramp,
    is_axisymmetric: bool,
    unit: float,
) -> Wall:
    """Return the wall on some edges. InputError says why it encloses no fluid."""
    if not mesh.is_outer[edges].all():
        raise InputError(f"{table}: that boundary lies within the solid; leave the fluid unmeshed")
    starts, stops = mesh.ends(edges).T
    turns = Counter(starts.tolist())
    turns.subtract(stops.tolist())
    ends = {vertex: sign for vertex, sign in turns.items() if sign}
    lids = {vertex: _lids_at(vertex, mesh, holds, ramp, is_axisymmetric) for vertex in ends}
    if loose := [vertex for vertex, own in lids.items() if not own]:
        raise InputError(
            f"{table}: the wall is not closed; it ends {near(mesh.vertices[loose[0]], unit)}, on "
            "neither a support nor the axis"
        )
    if (closure := _closure(ends, lids, is_axisymmetric)) is None:
        raise InputError(
            f"{table}: the wall is not closed by the planes of the supports on which it ends. "
            "Those must lie across x or y; where both kinds meet, one needs a given displacement"
        )
    axis, levels = closure
    lid = levels[0] if levels else None
    on_axis = is_axisymmetric and axis == RADIAL
    level = lid.coordinate if lid else 0.0 if on_axis else mesh.vertices[starts[0], axis]
    volume = _volume(mesh, edges, axis, level, is_axisymmetric)
    if (holds_volume := f"{table}.volume" in ramp.origin) and volume <= 0:
        raise InputError(
            f"{table}.volume: the wall is not closed around a cavity, so it has no volume at rest; "
            "a fluid outside the body takes a pressure"
        )
    bearers = frozenset(each.hold for each in levels if each.hold and each.is_flat)
    return Wall(table, holds_volume, axis, float(level), lid.hold if lid else None, bearers, volume)


def _lids_at(
    vertex: int, mesh: Triangulation, holds: Sequence[Hold], ramp: Ramp, is_axisymmetric: bool
) -> list[_Lid]:
    point, lids = mesh.vertices[vertex], []
    if is_axisymmetric and point[RADIAL] == 0:
        return [_Lid(RADIAL, 0.0, None, True, "axis")]
    for hold in (each for each in holds if vertex in each.vertices):
        motion = hold.key if hold.is_force else (ramp.origin[hold.key], ramp.rates.get(hold.key))
        place = round(point[hold.axis] / (10 * COINCIDENT * mesh.extent))
        is_flat = vertex in mesh.edges[hold.flat_edges]
        lids.append(_Lid(hold.axis, point[hold.axis], hold, is_flat, (hold.axis, place, motion)))
    return lids


def _closure(
    ends: dict[int, int], lids: dict[int, list[_Lid]], is_axisymmetric: bool
) -> tuple[int, list[_Lid]] | None:
    """Return the axis and the lids across it with which the flux is the enclosed volume."""
    flat = [next((lid for lid in own if lid.is_flat), None) for own in lids.values()]
    choices = [(axis, flat) for axis in (RADIAL, AXIAL)]
    for axis in (RADIAL, AXIAL):  # else the plane through the rim of a clamped wall
        across = (sorted(own, key=lambda lid: lid.axis != axis)[0] for own in lids.values())
        choices.append(
            (axis, [lid if lid.axis == axis or not lid.hold else None for lid in across])
        )
    for axis, chosen in choices:
        if len(found := [lid for lid in chosen if lid]) < len(chosen):
            continue
        unpaired = Counter[Hashable]()
        for lid, sign in zip(found, ends.values(), strict=True):
            unpaired[lid.identity] += sign
        levels = [lid for lid in found if lid.axis == axis]
        is_one_plane = len({lid.identity for lid in levels}) == 1
        if is_one_plane and not (levels[0].hold and levels[0].hold.is_force):
            return axis, levels
        if not levels and ((is_axisymmetric and axis == RADIAL) or not any(unpaired.values())):
            return axis, []
    return None


def _volume(
    mesh: Triangulation, edges: Integers, axis: int, level: float, is_axisymmetric: bool
) -> float:
    fractions, weights = gauss(2 * mesh.geometry.degree + 1)
    points, rates = mesh.along(edges, fractions)
    into_fluid = (rates[..., ::-1] * [1, -1])[..., axis] * weights
    heights, R = points[..., axis] - level, points[..., RADIAL]
    if np.abs(heights).max() < COINCIDENT * mesh.extent:
        return 0.0
    if is_axisymmetric:
        heights = np.pi * heights * (R + level if axis == RADIAL else 2 * R)
    return -float(np.sum(heights * into_fluid))
