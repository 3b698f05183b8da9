"""A state at the points of a quadrature, in its cells and on its surfaces; and its energy."""

from collections.abc import Iterator

import numpy as np

from fesurf.arrays import Floats, Integers
from fesurf.fe.cells import ReferenceCell
from fesurf.fe.states import State
from fesurf.numerics import polynomials
from fesurf.specimen import Specimen
from fesurf.specimen.boundary import Side
from fesurf.specimen.material import Deformation

_BATCH = 128  # cells at a time, so that their dense matrices take little memory


class Points:
    """The same reference points in each of some cells, and a state's deformation there."""

    def __init__(self, state: State, cells: Integers, reference: Floats) -> None:
        self.cells, self.reference, slab = cells, reference, state.slab
        place, *rates = slab.geometry.at(reference)[:, None] @ slab.points[cells]
        self.R, self.mapping = place[..., 1], np.stack(rates, axis=-1)  # ∂(Z, R) by ∂ reference
        self._inverse = np.linalg.inv(self.mapping)
        values, slopes = self.shapes(state.cell)
        w, u, pressure, *dilation = np.moveaxis(values @ state.values[cells], -1, 0)
        (w_Z, w_R), (u_Z, u_R), *_ = np.moveaxis(slopes @ state.values[cells, None], (3, 2), (0, 1))
        stretch, swelling = state.controls.stretch, dilation[0] if dilation else np.ones_like(w)
        self.F = Deformation(1 + u / self.R, stretch + w_Z, 1 + u_R, swelling, pressure, w_R, u_Z)

    def shapes(self, cell: ReferenceCell) -> tuple[Floats, Floats]:
        """The basis by point; and its slopes along Z and R, by cell and point."""
        values, *rates = cell.at(self.reference)
        return values, self._inverse.mT @ np.stack(rates, axis=1)

    def image(self, tangent: Floats) -> tuple[Floats, Floats]:
        """What becomes of a vector in Z and R: its z and its r."""
        F, (along, out) = self.F, np.moveaxis(tangent, -1, 0)
        return F.z_Z * along + F.z_R * out, F.r_Z * along + F.r_R * out


def _batches(cells: Integers) -> list[Integers]:
    return [cells[start : start + _BATCH] for start in range(0, len(cells), _BATCH)]


def in_cells(state: State, cell: ReferenceCell) -> Iterator[tuple[Points, Floats]]:
    """Some cells at a time, in the quadrature of an element; with the weights of R dR dZ."""
    reference, weights = cell.quadrature
    for cells in _batches(np.arange(len(state.values))):
        points = Points(state, cells, reference)
        yield points, weights * np.abs(np.linalg.det(points.mapping)) * points.R


def along_side(
    state: State, cell: ReferenceCell, side: Side
) -> Iterator[tuple[Points, Floats, Floats]]:
    """The same for facets: with the weights of length, and unit tangents.

    A tangent has the solid on its left, so that on the wall of a channel it runs with Z.
    """
    (fractions, weights), (owners, facets) = (
        polynomials.gauss(cell.degree + 1),
        state.slab.facets(side).T,
    )
    for facet, (first, *_, last) in enumerate(cell.nodes[cell.facets]):
        for cells in _batches(owners[facets == facet]):
            points = Points(state, cells, first + np.outer(fractions, last - first))
            tangent = points.mapping @ (last - first)
            inwards = points.mapping @ (cell.nodes.mean(axis=0) - first)
            sense = np.sign(tangent[..., 0] * inwards[..., 1] - tangent[..., 1] * inwards[..., 0])
            length = np.linalg.norm(tangent, axis=-1)
            yield points, weights * length, tangent * (sense / length)[..., None]


def stored_energy(specimen: Specimen, state: State) -> float:
    """That of this process's cells and facets, over 2π."""
    material, energy = specimen.at(state.controls.parameter), 0.0
    for points, volumes in in_cells(state, state.cell):
        energy += np.sum(volumes * material.bulk.stresses(points.F).energy)
    for surface in specimen.section.surfaces:
        for points, lengths, tangent in along_side(state, state.cell, surface.side):
            G = material.on(surface).moduli(points.F.hoop, np.hypot(*points.image(tangent)))
            energy += np.sum(lengths * points.R * G.energy)
    return float(energy)
