"""Finite-element states, and what follows from their nodal values without DOLFINx."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fesurf.arrays import Floats
from fesurf.equilibrium.bordering import BEYOND_LIMIT, PARAMETER, STRETCH
from fesurf.equilibrium.model import Solution
from fesurf.errors import StepError
from fesurf.fe.assembly import AXIAL, DILATION, PRESSURE, RADIAL, free_surfaces
from fesurf.fe.cells import ReferenceCell, table
from fesurf.fe.meshes import Slab, on_side
from fesurf.laws import kernels
from fesurf.numerics import adaptation, polynomials
from fesurf.parallel import Team
from fesurf.specimen import Specimen
from fesurf.theory.half_space import biot_margins
from fesurf.theory.onset import WRINKLING


@dataclass(frozen=True)
class State(Solution):
    """A state on a mesh. Its fields are w, u, the pressure and perhaps the dilation."""

    slab: Slab
    cell: ReferenceCell
    reference: tuple[Floats, ...]  # the reference radius along each surface
    gauge_places: list[tuple[int, float, float]]  # the surface, Z and R of each gauge
    radial_roughness: Floats  # by layer of a tensor-product mesh

    @property
    def ratios(self) -> list[Floats]:
        return [r / R for (_, _, r), R in zip(self.surfaces, self.reference, strict=True)]

    @cached_property
    def variables(self) -> Floats:
        """The bulk density's variables, by cell and node."""
        return bulk_variables(self.slab, self.cell, self.values, self.controls[STRETCH])


def bulk_variables(
    slab: Slab,
    cell: ReferenceCell,
    values: Floats,
    stretch: float,
    cells: np.ndarray | slice = slice(None),
) -> Floats:
    """r/R, z_Z, r_R, the dilation, the pressure, z_R and r_Z at the nodes of some cells."""
    values = values[cells]
    mapping = table(slab.geometry, cell)[:, None] @ slab.points[cells]
    R, (Z_x, R_x), (Z_y, R_y) = mapping[0, ..., 1], *np.moveaxis(mapping[1:], -1, 1)
    by_x, by_y = np.moveaxis(table(cell, cell)[1:, None] @ values[:, :, :2], -1, 1)
    area = Z_x * R_y - Z_y * R_x
    (w_Z, u_Z), (w_R, u_R) = (by_x * R_y - by_y * R_x) / area, (by_y * Z_x - by_x * Z_y) / area
    hoop = 1 + np.divide(values[:, :, RADIAL], R, out=u_R.copy(), where=R > 1e-12)
    dilation = values[:, :, DILATION] if values.shape[2] > DILATION else np.ones_like(R)
    return np.array([hoop, stretch + w_Z, 1 + u_R, dilation, values[:, :, PRESSURE], w_R, u_Z])


def cauchy_stress(specimen: Specimen, state: State) -> Floats:
    """The components zz, rr, θθ and zr, by cell and node."""
    material = specimen.at(state.controls[PARAMETER])
    hoop, z_Z, r_R, _, _, z_R, r_Z = state.variables
    stresses = kernels.bulk_stresses(material.laws[0])(*state.variables, *material.values[0])
    _, P_hoop, P_zZ, P_rR, _, _, P_zR, P_rZ = stresses
    zz, rr, zr = P_zZ * z_Z + P_zR * z_R, P_rZ * r_Z + P_rR * r_R, P_zZ * r_Z + P_zR * r_R
    return np.asarray(np.array([zz, rr, P_hoop * hoop, zr]) / (hoop * (z_Z * r_R - z_R * r_Z)))


def _gauge_places(
    surfaces: Sequence[Floats], reference: Sequence[Floats]
) -> list[tuple[int, float, float]]:
    """For each gauge: its surface, its Z, and the reference radius there.

    Both ends of each surface are gauges, and the narrowest place of one that has a waist.
    """
    places = []
    for index, ((Z, _, _), R) in enumerate(zip(surfaces, reference, strict=True)):
        nodes = [0, Z.size - 1, *([int(R.round(9).argmin())] if np.ptp(R) > 1e-9 else [])]
        places += [(index, float(Z.flat[node]), float(R.flat[node])) for node in nodes]
    return places


def describe(
    team: Team,
    specimen: Specimen,
    slab: Slab,
    cell: ReferenceCell,
    controls: Floats,
    values: Floats,
) -> State:
    """The state with these values. Only its surfaces, not its fields, go to every process."""
    nodal = np.concatenate([slab.nodes(cell), values[:, :, :2]], axis=2)
    stretch = controls[STRETCH]
    mine = (
        [on_side(slab, cell, side, nodal) for side in free_surfaces(specimen)],
        _end_integrals(slab, cell, values, stretch),
        _roughness(slab, cell.degree, values),
    )
    facets, integrals, roughness = zip(*team.gather(mine), strict=True)
    ordered = [_ordered(np.concatenate(parts)) for parts in zip(*facets, strict=True)]
    surfaces = tuple(np.array([Z, stretch * Z + w, R + u]) for Z, R, w, u in ordered)
    places = _gauge_places(surfaces, [R for _, R, _, _ in ordered])
    gauges = [surfaces[i][2].flat[np.abs(surfaces[i][0] - Z).argmin()] / R for i, Z, R in places]
    ends = np.sum(integrals, axis=0)
    along = np.concatenate([along for along, _ in roughness])
    across = np.max([across for _, across in roughness], axis=0)
    if specimen.core == "solid":  # whose uniform state is smooth, and may have shrunk a great deal
        radius = surfaces[0][2]
        shrinkage = float(np.clip(2 * radius.max(), 1e-3, 1.0))
        along, across = along / shrinkage, across / shrinkage / adaptation.development(radius)
    outline = adaptation.Outline(
        np.append(surfaces[0][0, :, 0], specimen.half_length), along, along
    )
    if slab.axial is not None:
        outline = adaptation.outline(slab.axial, along, surfaces[-1][2])
    return State(
        controls=controls,
        values=values,
        surfaces=surfaces,
        end_stretches=(ends[0, 0] / ends[0, 1], ends[1, 0] / ends[1, 1]),
        gauges=np.array(gauges),
        outline=outline,
        slab=slab,
        cell=cell,
        reference=tuple(R for _, R, _, _ in ordered),
        gauge_places=places,
        radial_roughness=across,
    )


def _ordered(facets: Floats) -> Floats:
    """Z, R, w and u by facet and node, with Z rising."""
    facets = np.where((facets[:, 0, 0] > facets[:, -1, 0])[:, None, None], facets[:, ::-1], facets)
    return np.moveaxis(facets[np.argsort(facets[:, 0, 0] + facets[:, -1, 0])], -1, 0)


def _end_integrals(slab: Slab, cell: ReferenceCell, values: Floats, stretch: float) -> Floats:
    """∫ z_Z R dR and ∫ R dR over this process's part of each flat end.

    There z_Z follows from the volume, by the radii alone. That converges as fast as they do, and
    the derivative across the end only half as fast.
    """
    cells, facets = np.concatenate([slab.sides["center"], slab.sides["end"]]).T
    chosen = np.arange(len(cells))[:, None], cell.facets[facets]
    hoop, _, r_R, dilation, *_ = bulk_variables(slab, cell, values, stretch, cells)
    z_Z = (dilation / (hoop * r_R))[chosen]
    R = (table(slab.geometry, cell)[0] @ slab.points[cells])[..., 1][chosen]
    weights = R * np.abs(R[:, -1:] - R[:, :1]) * polynomials.basis(cell.degree).weights
    by_facet = np.column_stack([(weights * z_Z).sum(axis=1), weights.sum(axis=1)])
    return np.array([part.sum(axis=0) for part in np.split(by_facet, [len(slab.sides["center"])])])


def _roughness(slab: Slab, degree: int, values: Floats) -> tuple[Floats, Floats]:
    """The roughness of the displacement in this process's columns, and in each layer."""
    if slab.radial is None:
        return np.zeros(0), np.zeros(1)
    layers = len(slab.radial) - 1
    grid = values[:, :, [AXIAL, RADIAL]].reshape(-1, layers, degree + 1, degree + 1, 2)
    # In a layer, lengths count against the radius of the core or the channel.
    unit = slab.radial[0] or 1.0
    lengths = np.diff(slab.points[::layers, ::2, 0])[:, 0]
    along = adaptation.roughness(grid.transpose(0, 2, 1, 3, 4) / unit, lengths / unit)
    if not len(grid):
        return along, np.zeros(layers)
    return along, adaptation.roughness(
        grid.transpose(1, 3, 0, 2, 4) / unit, np.diff(slab.radial) / unit
    )


def highest_terms(slab: Slab, degree: int, values: Floats) -> Floats:
    """By layer, the highest Legendre term across it of the displacement in this process's cells."""
    assert slab.radial is not None
    return np.asarray(
        _roughness(slab, degree, values)[1]
        * np.sqrt(np.diff(slab.radial) * (slab.radial[0] or 1.0))
    )


def check(team: Team, specimen: Specimen, state: State) -> None:
    """Refuse inverted cells, a state past the limit of a law, and a wrinkling surface."""
    material = specimen.at(state.controls[PARAMETER])
    hoop, z_Z, r_R, _, _, z_R, r_Z = state.variables
    inverted = bool(np.any((hoop <= 0) | (z_Z * r_R - z_R * r_Z <= 0)))
    energy = kernels.bulk_stresses(material.laws[0])(*state.variables, *material.values[0])[0]
    flags = np.any(team.gather((inverted, not np.all(np.isfinite(energy)))), axis=0)
    if flags[0]:
        raise StepError("cells of the mesh are inverted")
    if flags[1]:
        raise StepError(BEYOND_LIMIT)
    least = np.min(team.gather(_least_short_wave_stiffness(specimen, state)))
    if not least > -1e-7:
        raise StepError(WRINKLING if least < 0 else BEYOND_LIMIT)


def _least_short_wave_stiffness(specimen: Specimen, state: State) -> float:
    """On this process's part of the surfaces: Γ₂ and Γ₂₂, or with no energy Biot's margin."""
    material, least = specimen.at(state.controls[PARAMETER]), np.inf
    slopes = polynomials.basis(state.cell.degree).derivative.T
    nodal = np.concatenate([state.slab.nodes(state.cell), state.values[:, :, :2]], axis=2)
    for law, side in enumerate(free_surfaces(specimen), start=1):
        Z, R, w, u = np.moveaxis(on_side(state.slab, state.cell, side, nodal), -1, 0)
        deformed = np.hypot((state.controls[STRETCH] * Z + w) @ slopes, (R + u) @ slopes)
        hoop, meridian = 1 + u / R, deformed / np.hypot(Z @ slopes, R @ slopes)
        moduli = kernels.surface_moduli(material.laws[law])(hoop, meridian, *material.values[law])
        stiffness = moduli[[2, 5]]
        if not moduli[1:].any():  # it is free of traction, so these stretches are principal
            dilation, pressure = (
                on_side(state.slab, state.cell, side, v) for v in state.variables[3:5]
            )
            principal = [hoop, meridian, dilation / (hoop * meridian), dilation, pressure]
            stiffness = biot_margins(material, np.reshape(principal, (5, -1)))
        least = np.minimum(least, np.min(stiffness, initial=np.inf))
    return float(least)
