"""Finite-element states, and what follows from their nodal values without DOLFINx."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fesurf.arrays import Floats
from fesurf.equilibrium.solution import Meridian, Solution
from fesurf.fe.surfaces import Line, lines
from fesurf.mesh.cells import ReferenceCell, table
from fesurf.mesh.local import LocalMesh, on_side
from fesurf.numerics import adaptation, polynomials
from fesurf.parallel import Communicator
from fesurf.specimen import ScalarUnknowns, Specimen
from fesurf.specimen.boundary import Side
from fesurf.specimen.material import Deformation, Principal
from fesurf.supports import AXIAL, RADIAL

DISPLACEMENT, PRESSURE, DILATION = slice(AXIAL, RADIAL + 1), 2, 3  # among the fields
_SHRUNK = (5e-4, 0.5)  # the radii at which an error indicator counts against the deformed one


@dataclass(frozen=True)
class State(Solution):
    """A state on a mesh.

    Its fields are w, u and the pressure; then perhaps the dilation; and last perhaps both
    components of a bending moment, which mean something only on a surface.
    """

    mesh: LocalMesh
    cell: ReferenceCell
    lines: list[Line]
    radial_indicator: Floats  # by layer of a structured mesh
    has_dilation: bool

    @cached_property
    def deformation(self) -> Deformation:
        """The bulk density's variables, by cell and node."""
        of_bulk = self.values[:, :, : DILATION + self.has_dilation]
        return _deformation(self.mesh, self.cell, of_bulk, self.scalars.stretch)

    @property
    def axial_fields(self) -> list[int]:
        """The fields whose sign a mirror across the axis changes."""
        return [AXIAL, *range(DILATION + self.has_dilation, self.values.shape[2], 2)]


def describe(
    comm: Communicator,
    specimen: Specimen,
    mesh: LocalMesh,
    cell: ReferenceCell,
    scalars: ScalarUnknowns,
    values: Floats,
    by_series: bool,
) -> State:
    """Return the state with these values. Only its surfaces go to every process."""
    has_dilation = specimen.material.bulk.is_compressible
    mine = (
        [
            on_side(mesh, cell, s.side, values)[..., DISPLACEMENT]
            for s in specimen.cross_section.surfaces
        ],
        _end_integrals(mesh, cell, values[:, :, : DILATION + has_dilation]),
        *_indicator(mesh, cell.degree, values),
    )
    facets, integrals, alongs, acrosses = zip(*comm.gather(mine), strict=True)
    free, surfaces, observables = lines(comm, specimen, mesh, cell, by_series), [], []
    for line, parts in zip(free, zip(*facets, strict=True), strict=True):
        w, u = line.route.along(np.concatenate(parts)).transpose(2, 0, 1)
        surfaces.append(Meridian(line.Z, line.R, scalars.stretch * line.Z + w, line.R + u))
        observables.append(line.readings(u))
    center, end = np.sum(integrals, axis=0)
    end_stretch = end[0] / end[1] if specimen.ends.are_symmetry_planes else _by_area(surfaces)
    along, across = np.concatenate(alongs), np.array(acrosses, dtype=float).max(axis=0)
    if specimen.cross_section.is_homogeneous:  # so it is smooth, and may have shrunk a great deal
        radius = surfaces[0].r
        size = float(np.clip(radius.max(), *_SHRUNK)) / _SHRUNK[1]
        along, across = along / size, across / size / adaptation.development(radius)
    return State(
        scalars=scalars,
        values=values,
        surfaces=tuple(surfaces),
        end_stretches=(center[0] / center[1], end_stretch),
        observables=np.concatenate(observables),
        axial_profile=_axial_profile(mesh, surfaces, along),
        mesh=mesh,
        cell=cell,
        lines=free,
        radial_indicator=across,
        has_dilation=has_dilation,
    )


def on_surface(state: State, side: Side) -> tuple[Floats, Principal]:
    """Return the radius R and the stretches at this process's regular nodes on a side.

    The hoop and the meridian are principal axes of the bulk too, unless the surface shears it.
    To short waves, a fluid's pressure on a wall is the same as so much less pressure in the solid.
    """
    mesh, F = state.mesh, state.deformation
    slopes = polynomials.basis(state.cell.degree).derivative.T
    nodal = np.dstack([mesh.nodes(state.cell), state.values[:, :, DISPLACEMENT]])
    nodal = np.dstack([nodal, F.hoop, F.dilation, F.pressure])
    facets = on_side(mesh, state.cell, side, nodal)[mesh.regular[mesh.facets(side)[:, 0]]]
    Z, R, w, u, hoop, dilation, pressure = np.moveaxis(facets, -1, 0)
    deformed = np.hypot((state.scalars.stretch * Z + w) @ slopes, (R + u) @ slopes)
    meridian = deformed / np.hypot(Z @ slopes, R @ slopes)
    pressure = pressure - state.scalars.pressure * (side == "inner")
    principal = hoop, meridian, dilation / (hoop * meridian), dilation, pressure
    return R.ravel(), Principal(*map(np.ravel, principal))


def _by_area(surfaces: Sequence[Meridian]) -> float:
    """Return the stretch that keeps the volume at an end, from the radii of its rims.

    On a gripped or free face the stretch itself has no finite limit at those rims. A pole
    has no area, and gives the stretch of the axis.
    """
    if surfaces[0].has_pole:
        return surfaces[0].end_ratio
    outer, innermost = surfaces[0].flank, surfaces[-1].flank
    reference, deformed = (
        first[-1, -1] ** 2 - second[-1, -1] ** 2
        for first, second in ((outer.R, innermost.R), (outer.r, innermost.r))
    )
    is_ring = reference > 0 and innermost.Z[-1, -1] > (1 - 1e-9) * outer.Z[-1, -1]
    return float(reference / deformed if is_ring else outer.end_ratio**-2)


def _axial_profile(
    mesh: LocalMesh, surfaces: Sequence[Meridian], indicator: Floats
) -> adaptation.AxialProfile:
    """Return what adaptation needs; of a mesh that is not structured, only its edges along Z."""
    if mesh.axial is not None:
        return adaptation.axial_profile(mesh.axial, indicator, surfaces[-1].r)
    return adaptation.AxialProfile(np.unique(surfaces[0].Z[:, [0, -1]].round(12)), np.zeros(0))


def _deformation(
    mesh: LocalMesh, cell: ReferenceCell, values: Floats, stretch: float
) -> Deformation:
    """Return the deformation at the nodes."""
    mapping = table(mesh.geometry, cell)[:, None] @ mesh.points
    R = mapping[0, ..., 1]
    (Z_x, R_x), (Z_y, R_y) = np.moveaxis(mapping[1:], -1, 1)
    by_x, by_y = np.moveaxis(table(cell, cell)[1:, None] @ values[:, :, DISPLACEMENT], -1, 1)
    area = Z_x * R_y - Z_y * R_x
    (w_Z, u_Z), (w_R, u_R) = (by_x * R_y - by_y * R_x) / area, (by_y * Z_x - by_x * Z_y) / area
    hoop = 1 + np.divide(values[:, :, RADIAL], R, out=u_R.copy(), where=R > 1e-12)
    dilation = values[:, :, DILATION] if values.shape[2] > DILATION else np.ones_like(R)
    return Deformation(hoop, stretch + w_Z, 1 + u_R, dilation, values[:, :, PRESSURE], w_R, u_Z)


def _end_integrals(mesh: LocalMesh, cell: ReferenceCell, values: Floats) -> Floats:
    """Return ∫ z_Z R dR and ∫ R dR over this process's part of each flat end.

    There z_Z follows from the volume, by the radii alone. That converges as fast as they do, and
    the derivative across the end only half as fast.
    """
    cells, facets = np.concatenate([mesh.facets("center"), mesh.facets("end")]).T
    nodes, rule = (cells[:, None], cell.facets[facets]), polynomials.basis(cell.degree)
    R, fields = mesh.nodes(cell)[nodes][..., 1], values[nodes]
    r = R + fields[..., RADIAL]
    dilation = fields[..., DILATION] if values.shape[2] > DILATION else 1
    r_R = (r @ rule.derivative.T) / (R @ rule.derivative.T)
    hoop = np.divide(r, R, out=r_R.copy(), where=R > 1e-12)
    weights = R * np.abs(R[:, -1:] - R[:, :1]) * rule.weights
    by_facet = np.array([weights * dilation / (hoop * r_R), weights]).sum(axis=2).T
    at_center = len(mesh.facets("center"))
    return np.array([by_facet[:at_center].sum(axis=0), by_facet[at_center:].sum(axis=0)])


def _by_column(mesh: LocalMesh, degree: int, values: Floats) -> Floats:
    """Return the displacement by column, layer, node along, node across, and component."""
    assert mesh.radial is not None
    return values[:, :, DISPLACEMENT].reshape(-1, len(mesh.radial) - 1, degree + 1, degree + 1, 2)


def highest_terms(mesh: LocalMesh, degree: int, values: Floats) -> Floats:
    """Return, by layer, the highest Legendre term across it of this process's displacement."""
    return adaptation.highest_terms(_by_column(mesh, degree, values).transpose(1, 3, 0, 2, 4))


def layer_indicators(comm: Communicator, state: State, values: Floats) -> Floats:
    """Return the error indicator across each layer, for some values on a state's mesh."""
    own = _indicator(state.mesh, state.cell.degree, values)[1]
    return np.asarray(np.max(comm.gather(own), axis=0))


def _indicator(mesh: LocalMesh, degree: int, values: Floats) -> tuple[Floats, Floats]:
    """Return the error indicators of the displacement in this process's columns, and by layer."""
    if mesh.radial is None:
        return np.zeros(0), np.zeros(1)
    unit = mesh.radial[0] or 1.0  # in a layer, lengths count against the radius of its inside
    grid = _by_column(mesh, degree, values) / unit
    lengths = np.diff(mesh.points[:: len(mesh.radial) - 1, ::2, 0])[:, 0]
    along = adaptation.indicator(grid.transpose(0, 2, 1, 3, 4), lengths / unit)
    across = adaptation.indicator(grid.transpose(1, 3, 0, 2, 4), np.diff(mesh.radial) / unit)
    return along, across
