"""Finite-element states, and what follows from their nodal values without DOLFINx."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fesurf.arrays import Floats
from fesurf.equilibrium.solution import Meridian, Solution
from fesurf.fe.assembly import AXIAL, DILATION, PRESSURE, RADIAL
from fesurf.fe.cells import ReferenceCell, table
from fesurf.fe.meshes import Slab, on_side
from fesurf.numerics import adaptation, polynomials
from fesurf.parallel import Team
from fesurf.specimen import Controls, Specimen
from fesurf.specimen.material import Deformation

DISPLACEMENT = slice(AXIAL, RADIAL + 1)  # among the fields
_SHRUNK = (5e-4, 0.5)  # the range of radii in which roughness counts against the deformed one


class Gauge(NamedTuple):
    """A point of a free surface whose radius is part of a state's position."""

    surface: int
    Z: float
    R: float


@dataclass(frozen=True)
class State(Solution):
    """A state on a mesh. Its fields are w, u, the pressure and perhaps the dilation."""

    slab: Slab
    cell: ReferenceCell
    gauge_places: list[Gauge]
    radial_roughness: Floats  # by layer of a tensor-product mesh

    @cached_property
    def deformation(self) -> Deformation:
        """The bulk density's variables, by cell and node."""
        return _deformation(self.slab, self.cell, self.values, self.controls.stretch)


def describe(
    team: Team,
    specimen: Specimen,
    slab: Slab,
    cell: ReferenceCell,
    controls: Controls,
    values: Floats,
) -> State:
    """The state with these values. Only its surfaces, not its fields, go to every process."""
    mine = (
        surface_facets(specimen, slab, cell, values),
        _end_integrals(slab, cell, values, controls.stretch),
        *_roughness(slab, cell.degree, values),
    )
    facets, integrals, alongs, acrosses = zip(*team.gather(mine), strict=True)
    surfaces = tuple(
        _meridian(np.concatenate(parts), controls.stretch) for parts in zip(*facets, strict=True)
    )
    places = _gauge_places(surfaces)
    center, end = (moment / area for moment, area in np.sum(integrals, axis=0))
    along, across = np.concatenate(alongs), np.max(acrosses, axis=0)
    if specimen.section.is_homogeneous:  # so it is smooth, and may have shrunk a great deal
        radius = surfaces[0].r
        size = float(np.clip(radius.max(), *_SHRUNK)) / _SHRUNK[1]
        along, across = along / size, across / size / adaptation.development(radius)
    return State(
        controls=controls,
        values=values,
        surfaces=surfaces,
        end_stretches=(center, end),
        gauges=np.array([_reading(surfaces[gauge.surface], gauge) for gauge in places]),
        outline=_outline(slab, surfaces, along),
        slab=slab,
        cell=cell,
        gauge_places=places,
        radial_roughness=across,
    )


def surface_facets(
    specimen: Specimen, slab: Slab, cell: ReferenceCell, values: Floats
) -> list[Floats]:
    """On this process's part of each free surface: Z, R, w and u by facet and node."""
    nodal = np.concatenate([slab.nodes(cell), values[:, :, DISPLACEMENT]], axis=2)
    return [on_side(slab, cell, surface.side, nodal) for surface in specimen.section.surfaces]


def _meridian(facets: Floats, stretch: float) -> Meridian:
    """A surface from its facets, which may come in any order and direction."""
    first, last = facets[:, 0, 0], facets[:, -1, 0]
    rising = np.where((first > last)[:, None, None], facets[:, ::-1], facets)
    Z, R, w, u = np.moveaxis(rising[np.argsort(first + last)], -1, 0)
    return Meridian(Z, R, stretch * Z + w, R + u)


def _gauge_places(surfaces: Sequence[Meridian]) -> list[Gauge]:
    """Both ends of each surface, and the narrowest place of one that has a waist."""
    places = []
    for index, (Z, R, _, _) in enumerate(surfaces):
        nodes = [0, Z.size - 1, *([int(R.round(9).argmin())] if np.ptp(R) > 1e-9 else [])]
        places += [Gauge(index, float(Z.flat[node]), float(R.flat[node])) for node in nodes]
    return places


def _reading(surface: Meridian, gauge: Gauge) -> float:
    """The deformed over the reference radius at a gauge."""
    return float(surface.r.flat[np.abs(surface.Z - gauge.Z).argmin()] / gauge.R)


def _outline(slab: Slab, surfaces: Sequence[Meridian], roughness: Floats) -> adaptation.Outline:
    """What adaptation needs; of a mesh from a file, only the edges along its outer surface."""
    if slab.axial is not None:
        return adaptation.outline(slab.axial, roughness, surfaces[-1].r)
    Z = surfaces[0].Z
    return adaptation.Outline(np.append(Z[:, 0], Z[-1, -1]), np.zeros(0), np.zeros(0))


def _deformation(
    slab: Slab,
    cell: ReferenceCell,
    values: Floats,
    stretch: float,
    cells: np.ndarray | slice = slice(None),
) -> Deformation:
    """The deformation at the nodes of some cells."""
    values = values[cells]
    mapping = table(slab.geometry, cell)[:, None] @ slab.points[cells]
    R, (Z_x, R_x), (Z_y, R_y) = mapping[0, ..., 1], *np.moveaxis(mapping[1:], -1, 1)
    by_x, by_y = np.moveaxis(table(cell, cell)[1:, None] @ values[:, :, DISPLACEMENT], -1, 1)
    area = Z_x * R_y - Z_y * R_x
    (w_Z, u_Z), (w_R, u_R) = (by_x * R_y - by_y * R_x) / area, (by_y * Z_x - by_x * Z_y) / area
    hoop = 1 + np.divide(values[:, :, RADIAL], R, out=u_R.copy(), where=R > 1e-12)
    dilation = values[:, :, DILATION] if values.shape[2] > DILATION else np.ones_like(R)
    return Deformation(hoop, stretch + w_Z, 1 + u_R, dilation, values[:, :, PRESSURE], w_R, u_Z)


def _end_integrals(slab: Slab, cell: ReferenceCell, values: Floats, stretch: float) -> Floats:
    """∫ z_Z R dR and ∫ R dR over this process's part of each flat end.

    There z_Z follows from the volume, by the radii alone. That converges as fast as they do, and
    the derivative across the end only half as fast.
    """
    cells, facets = np.concatenate([slab.sides["center"], slab.sides["end"]]).T
    chosen = np.arange(len(cells))[:, None], cell.facets[facets]
    F = _deformation(slab, cell, values, stretch, cells)
    z_Z = (F.dilation / (F.hoop * F.r_R))[chosen]
    R = (table(slab.geometry, cell)[0] @ slab.points[cells])[..., 1][chosen]
    weights = R * np.abs(R[:, -1:] - R[:, :1]) * polynomials.basis(cell.degree).weights
    by_facet = np.column_stack([(weights * z_Z).sum(axis=1), weights.sum(axis=1)])
    return np.array([part.sum(axis=0) for part in np.split(by_facet, [len(slab.sides["center"])])])


def _by_column(slab: Slab, degree: int, values: Floats) -> Floats:
    """The displacement by column, layer, node along, node across, and component."""
    assert slab.radial is not None
    return values[:, :, DISPLACEMENT].reshape(-1, len(slab.radial) - 1, degree + 1, degree + 1, 2)


def highest_terms(slab: Slab, degree: int, values: Floats) -> Floats:
    """By layer, the highest Legendre term across it of the displacement in this process's cells."""
    return adaptation.highest_terms(_by_column(slab, degree, values).transpose(1, 3, 0, 2, 4))


def _roughness(slab: Slab, degree: int, values: Floats) -> tuple[Floats, Floats]:
    """The roughness of the displacement in this process's columns, and in each layer."""
    if slab.radial is None:
        return np.zeros(0), np.zeros(1)
    unit = slab.radial[0] or 1.0  # in a layer, lengths count against the radius of its inside
    grid = _by_column(slab, degree, values) / unit
    lengths = np.diff(slab.points[:: len(slab.radial) - 1, ::2, 0])[:, 0]
    along = adaptation.roughness(grid.transpose(0, 2, 1, 3, 4), lengths / unit)
    across = adaptation.roughness(grid.transpose(1, 3, 0, 2, 4), np.diff(slab.radial) / unit)
    return along, across
