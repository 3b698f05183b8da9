"""A deformation at the points of a quadrature, in cells and on surfaces; and its energy."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fesurf.arrays import Floats, Integers
from fesurf.fe.cells import ReferenceCell, Rule
from fesurf.fe.meshes import Slab
from fesurf.specimen import Specimen
from fesurf.specimen.boundary import Side
from fesurf.specimen.material import Deformation

_BATCH = 40  # cells at a time, so that their dense matrices stay in the processor's cache


class Configuration(NamedTuple):
    """A deformed mesh: w, u, the pressure and perhaps the dilation, by cell and node."""

    slab: Slab
    cell: ReferenceCell
    values: Floats
    stretch: float


class Axes(NamedTuple):
    """The principal stretches in the meridian plane, and the angles of the larger from Z and z."""

    larger: Floats
    smaller: Floats
    reference: Floats
    deformed: Floats


class Points:
    """Those of a rule in each of some cells, and the deformation there."""

    def __init__(self, body: Configuration, cells: Integers, rule: Rule) -> None:
        self.cells, self.rule = cells, rule
        place = rule.interpolated(body.slab.geometry, body.slab.points[cells])
        (_, Z_x, Z_y), (self.R, R_x, R_y) = place
        # ∂(Z, R) by the reference cell's ∂(x, y); and its inverse, which gives ∂_Z and ∂_R.
        self.mapping = np.array([[Z_x, Z_y], [R_x, R_y]])
        self.area = Z_x * R_y - Z_y * R_x
        self.inverse = np.array([[R_y, -R_x], [-Z_y, Z_x]]) / self.area
        w, u, pressure, *dilation = rule.interpolated(body.cell, body.values[cells])
        (w_Z, w_R), (u_Z, u_R) = ((self.inverse * each[1:]).sum(axis=1) for each in (w, u))
        swelling = dilation[0][0] if dilation else np.ones_like(self.R)
        hoop, z_Z = 1 + u[0] / self.R, body.stretch + w_Z
        self.F = Deformation(hoop, z_Z, 1 + u_R, swelling, pressure[0], w_R, u_Z)

    def shapes(self, cell: ReferenceCell) -> tuple[Floats, Floats]:
        """The basis by point; and its slopes along Z and R, by cell and point."""
        basis = self.rule.basis(cell)
        return basis[0], self.inverse.transpose(2, 3, 0, 1) @ basis[1:].swapaxes(0, 1)

    def image(self, tangent: Floats) -> tuple[Floats, Floats]:
        """What becomes of a vector in Z and R: its z and its r."""
        F, (along, out) = self.F, tangent
        return F.z_Z * along + F.z_R * out, F.r_Z * along + F.r_R * out

    @cached_property
    def axes(self) -> Axes:
        """F in the meridian plane is the sum of a scaled rotation and a scaled reflection."""
        F = self.F
        rotation = (F.z_Z + F.r_R + 1j * (F.r_Z - F.z_R)) / 2
        reflection = (F.z_Z - F.r_R + 1j * (F.r_Z + F.z_R)) / 2
        mean, half_gap = np.abs(rotation), np.abs(reflection)
        turned, mirror = np.angle(rotation), np.angle(reflection)
        return Axes(mean + half_gap, mean - half_gap, (mirror - turned) / 2, (mirror + turned) / 2)


def batches(cells: Integers, size: int = _BATCH) -> list[Integers]:
    """Some cells, so many at a time."""
    return [cells[start : start + size] for start in range(0, len(cells), size)]


def in_cells(
    body: Configuration, cell: ReferenceCell, at_a_time: int = _BATCH
) -> Iterator[tuple[Points, Floats]]:
    """Some cells at a time, in the quadrature of an element; with the weights of R dR dZ."""
    for cells in batches(np.arange(len(body.values)), at_a_time):
        points = Points(body, cells, cell.quadrature)
        yield points, cell.quadrature.weights * np.abs(points.area) * points.R


def along_side(
    body: Configuration, cell: ReferenceCell, side: Side
) -> Iterator[tuple[Points, Floats, Floats]]:
    """The same for facets: with the weights of length, and the Z and R of unit tangents.

    A tangent has the solid on its left, so that on the wall of a channel it runs with Z.
    """
    owners, facets = body.slab.facets(side).T
    for rule in cell.facet_quadratures:
        for cells in batches(owners[facets == rule.facet]):
            points = Points(body, cells, rule)
            tangent = (points.mapping * rule.direction[:, None, None]).sum(axis=1)
            length = np.hypot(*tangent)
            yield points, rule.weights * length, tangent * np.sign(points.area) / length


def stored_energy(specimen: Specimen, body: Configuration, parameter: float) -> float:
    """That of this process's cells and facets, over 2π."""
    material, energy = specimen.at(parameter), 0.0
    for points, volumes in in_cells(body, body.cell):
        energy += np.sum(volumes * material.bulk.stresses(points.F).energy)
    for surface in specimen.section.surfaces:
        for points, lengths, tangent in along_side(body, body.cell, surface.side):
            G = material.on(surface).moduli(points.F.hoop, np.hypot(*points.image(tangent)))
            energy += np.sum(lengths * points.R * G.energy)
    return float(energy)
