"""The wall of an enclosed fluid, and the planes of the supports that close it."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fesurf.arrays import Floats, Integers
from fesurf.bodies.setup.corners import ridges_of
from fesurf.bodies.setup.groups import near
from fesurf.bodies.setup.holds import AXES, COINCIDENT, Hold
from fesurf.bodies.setup.ramp import Ramp
from fesurf.errors import InputError
from fesurf.mesh.simplices import normal, quadrature
from fesurf.mesh.triangulation import Triangulation
from fesurf.supports import AXIAL, RADIAL

_ORDER = (RADIAL, AXIAL, 2)  # in which the axes are tried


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
        skew: That of the body, in whose skewed coordinates the level is given.
    """

    table: str
    holds_volume: bool
    axis: int
    level: float
    lid: Hold | None
    bearers: frozenset[Hold]
    rest_volume: float
    skew: float = 0.0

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
    identity: tuple[Hashable, ...]  # its axis, its place and its motion


def wall_of(
    table: str,
    facets: Integers,
    mesh: Triangulation,
    holds: Sequence[Hold],
    ramp: Ramp,
    is_axisymmetric: bool,
    unit: float,
) -> Wall:
    """Return the wall on some facets. InputError says why it encloses no fluid."""
    if not mesh.is_outer[facets].all():
        raise InputError(f"{table}: that boundary lies within the solid; leave the fluid unmeshed")
    rim, lids = _rim(mesh, facets), []
    for ridge in rim:
        lids.append(_lids_at(ridge, mesh, holds, ramp, is_axisymmetric))
        if not lids[-1]:
            where = near(mesh.vertices[ridge].mean(axis=0), unit)
            raise InputError(
                f"{table}: the wall is not closed; it ends {where}, on neither a support nor the "
                "axis"
            )
    points, areas = _area_vectors(mesh, facets)
    # A wall that is closed but for lids along an axis casts no net shadow along that axis.
    is_covered = np.abs(areas.sum(axis=(0, 1))) < 10 * COINCIDENT * np.abs(areas).sum()
    is_covered[RADIAL] |= is_axisymmetric
    if (closure := _closure(lids, is_covered)) is None:
        raise InputError(
            f"{table}: the wall is not closed by the planes of the supports on which it ends. "
            f"Those must lie across {' or '.join(AXES[: mesh.dim])}; where several kinds meet, one "
            "needs a given displacement"
        )
    axis, levels = closure
    lid = levels[0] if levels else None
    on_axis = is_axisymmetric and axis == RADIAL
    level = (
        lid.coordinate
        if lid
        else 0.0
        if on_axis
        else mesh.vertices[mesh.facets[facets[0], 0], axis]
    )
    heights = points[..., axis] - level
    heights *= np.abs(heights).max() >= COINCIDENT * mesh.extent
    if is_axisymmetric:
        heights *= np.pi * (points[..., RADIAL] * (1 if on_axis else 2) + level * on_axis)
    volume = -float(np.sum(heights * areas[..., axis])) + 0.0
    if (holds_volume := f"{table}.volume" in ramp.origin) and volume <= 0:
        raise InputError(
            f"{table}.volume: the wall is not closed around a cavity, so it has no volume at rest; "
            "a fluid outside the body takes a pressure"
        )
    bearers = frozenset(each.hold for each in levels if each.hold and each.is_flat)
    return Wall(table, holds_volume, axis, float(level), lid.hold if lid else None, bearers, volume)


def _rim(mesh: Triangulation, facets: Integers) -> Integers:
    """Return the vertices of the ridges at which a wall ends."""
    ridges, counts = np.unique(ridges_of(mesh, facets), return_counts=True)
    return np.asarray(mesh.entities(mesh.dim - 2)[0][ridges[counts % 2 == 1]])


def _area_vectors(mesh: Triangulation, facets: Integers) -> tuple[Floats, Floats]:
    """Return the points of a quadrature on a wall, and their areas as vectors into the fluid."""
    local, weights = quadrature(mesh.dim - 1, 4 * mesh.geometry.degree)
    points, tangents = mesh.on_facets(facets, local)
    return points, normal(tangents) * weights[:, None]


def _lids_at(
    ridge: Integers, mesh: Triangulation, holds: Sequence[Hold], ramp: Ramp, is_axisymmetric: bool
) -> list[_Lid]:
    """Return the planes across the axes of the supports that hold a ridge in one of those."""
    points, lids = mesh.vertices[ridge], []
    if is_axisymmetric and points[0, RADIAL] == 0:
        return [_Lid(RADIAL, 0.0, None, True, ("axis",))]
    for hold in (each for each in holds if np.isin(ridge, each.vertices).all()):
        if np.ptp(along := points[:, hold.axis]) < COINCIDENT * mesh.extent:
            given = ramp.origin[hold.key], ramp.rates.get(hold.key)
            place = round(along[0] / (10 * COINCIDENT * mesh.extent))
            is_flat = np.isin(mesh.facets[hold.flat_facets], ridge).sum(axis=1) == len(ridge)
            identity = hold.axis, place, hold.key if hold.is_force else given
            lids.append(_Lid(hold.axis, along[0], hold, bool(is_flat.any()), identity))
    return lids


def _closure(lids: list[list[_Lid]], is_covered: np.ndarray) -> tuple[int, list[_Lid]] | None:
    """Return the axis and the lids across it with which the flux is the enclosed volume.

    Each ridge of the rim is closed by a support in whose own plane it lies. Failing that, it is
    closed by the plane through it across the axis, as the rim of a clamped wall is.
    """
    for is_clamped in (False, True):
        for axis in (each for each in _ORDER if each < len(is_covered)):
            chosen = [
                [lid for lid in own if is_clamped and lid.axis == axis]
                + [lid for lid in own if lid.is_flat]
                for own in lids
            ]
            if not all(chosen):
                continue
            levels = [own[0] for own in chosen if own[0].axis == axis]
            is_one_plane = len({lid.identity for lid in levels}) == 1
            if is_one_plane and not (levels[0].hold and levels[0].hold.is_force):
                return axis, levels
            planes = {own[0].identity for own in chosen}
            stay_whole = len({each[:2] for each in planes}) == len(planes)
            if not levels and is_covered[axis] and stay_whole:
                return axis, []
    return None
