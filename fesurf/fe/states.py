"""Finite-element states, and what follows from their nodal values without DOLFINx."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fesurf.arrays import Floats
from fesurf.equilibrium.solution import Meridian, Solution
from fesurf.fe.surfaces import Line, lines
from fesurf.mesh.cells import ReferenceCell, table
from fesurf.mesh.partitions import Slab, on_side
from fesurf.numerics import adaptation, polynomials
from fesurf.parallel import Team
from fesurf.specimen import Controls, Specimen
from fesurf.specimen.material import Deformation
from fesurf.supports import AXIAL, RADIAL

DISPLACEMENT, PRESSURE, DILATION = slice(AXIAL, RADIAL + 1), 2, 3  # among the fields
_SHRUNK = (5e-4, 0.5)  # the range of radii in which roughness counts against the deformed one


@dataclass(frozen=True)
class State(Solution):
    """A state on a mesh. Its fields are w, u, the pressure and perhaps the dilation."""

    slab: Slab
    cell: ReferenceCell
    lines: list[Line]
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
    by_series: bool,
) -> State:
    """The state with these values. Only its surfaces, not its fields, go to every process."""
    mine = (
        [on_side(slab, cell, s.side, values)[..., DISPLACEMENT] for s in specimen.section.surfaces],
        _end_integrals(slab, cell, values),
        *_roughness(slab, cell.degree, values),
    )
    facets, integrals, alongs, acrosses = zip(*team.gather(mine), strict=True)
    free, surfaces, gauges = lines(team, specimen, slab, cell, by_series), [], []
    for line, parts in zip(free, zip(*facets, strict=True), strict=True):
        w, u = line.route.along(np.concatenate(parts)).transpose(2, 0, 1)
        surfaces.append(Meridian(line.Z, line.R, controls.stretch * line.Z + w, line.R + u))
        gauges.append(line.readings(u))
    center, end = np.sum(integrals, axis=0)
    end_stretch = end[0] / end[1] if specimen.ends.are_mirrors else _by_area(surfaces)
    along, across = np.concatenate(alongs), np.array(acrosses, dtype=float).max(axis=0)
    if specimen.section.is_homogeneous:  # so it is smooth, and may have shrunk a great deal
        radius = surfaces[0].r
        size = float(np.clip(radius.max(), *_SHRUNK)) / _SHRUNK[1]
        along, across = along / size, across / size / adaptation.development(radius)
    return State(
        controls=controls,
        values=values,
        surfaces=tuple(surfaces),
        end_stretches=(center[0] / center[1], end_stretch),
        gauges=np.concatenate(gauges),
        outline=_outline(slab, surfaces, along),
        slab=slab,
        cell=cell,
        lines=free,
        radial_roughness=across,
    )


def _by_area(surfaces: Sequence[Meridian]) -> float:
    """The stretch that keeps the volume at an end, from the radii of its rims.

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


def _outline(slab: Slab, surfaces: Sequence[Meridian], roughness: Floats) -> adaptation.Outline:
    """What adaptation needs; of a mesh that is no tensor product, only its edges along Z."""
    if slab.axial is not None:
        return adaptation.outline(slab.axial, roughness, surfaces[-1].r)
    return adaptation.Outline(np.unique(surfaces[0].Z[:, [0, -1]].round(12)), np.zeros(0))


def _deformation(slab: Slab, cell: ReferenceCell, values: Floats, stretch: float) -> Deformation:
    """The deformation at the nodes."""
    mapping = table(slab.geometry, cell)[:, None] @ slab.points
    R, (Z_x, R_x), (Z_y, R_y) = mapping[0, ..., 1], *np.moveaxis(mapping[1:], -1, 1)
    by_x, by_y = np.moveaxis(table(cell, cell)[1:, None] @ values[:, :, DISPLACEMENT], -1, 1)
    area = Z_x * R_y - Z_y * R_x
    (w_Z, u_Z), (w_R, u_R) = (by_x * R_y - by_y * R_x) / area, (by_y * Z_x - by_x * Z_y) / area
    hoop = 1 + np.divide(values[:, :, RADIAL], R, out=u_R.copy(), where=R > 1e-12)
    dilation = values[:, :, DILATION] if values.shape[2] > DILATION else np.ones_like(R)
    return Deformation(hoop, stretch + w_Z, 1 + u_R, dilation, values[:, :, PRESSURE], w_R, u_Z)


def _end_integrals(slab: Slab, cell: ReferenceCell, values: Floats) -> Floats:
    """∫ z_Z R dR and ∫ R dR over this process's part of each flat end.

    There z_Z follows from the volume, by the radii alone. That converges as fast as they do, and
    the derivative across the end only half as fast.
    """
    cells, facets = np.concatenate([slab.facets("center"), slab.facets("end")]).T
    nodes, rule = (cells[:, None], cell.facets[facets]), polynomials.basis(cell.degree)
    R, fields = slab.nodes(cell)[nodes][..., 1], values[nodes]
    r = R + fields[..., RADIAL]
    dilation = fields[..., DILATION] if values.shape[2] > DILATION else 1
    r_R = (r @ rule.derivative.T) / (R @ rule.derivative.T)
    hoop = np.divide(r, R, out=r_R.copy(), where=R > 1e-12)
    weights = R * np.abs(R[:, -1:] - R[:, :1]) * rule.weights
    by_facet = np.array([weights * dilation / (hoop * r_R), weights]).sum(axis=2).T
    at_center = len(slab.facets("center"))
    return np.array([by_facet[:at_center].sum(axis=0), by_facet[at_center:].sum(axis=0)])


def _by_column(slab: Slab, degree: int, values: Floats) -> Floats:
    """The displacement by column, layer, node along, node across, and component."""
    assert slab.radial is not None
    return values[:, :, DISPLACEMENT].reshape(-1, len(slab.radial) - 1, degree + 1, degree + 1, 2)


def highest_terms(slab: Slab, degree: int, values: Floats) -> Floats:
    """By layer, the highest Legendre term across it of the displacement in this process's cells."""
    return adaptation.highest_terms(_by_column(slab, degree, values).transpose(1, 3, 0, 2, 4))


def layer_roughness(team: Team, state: State, values: Floats) -> Floats:
    """The roughness across each layer of the displacement in some values on a state's mesh."""
    own = _roughness(state.slab, state.cell.degree, values)[1]
    return np.asarray(np.max(team.gather(own), axis=0))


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
