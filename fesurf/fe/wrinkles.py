"""Where the surfaces of a state are about to wrinkle, and whether its mesh resolves that."""

import math
from dataclasses import dataclass

import numpy as np

from fesurf.arrays import Floats
from fesurf.fe.states import State, on_surface
from fesurf.mesh.local import on_side
from fesurf.mesh.simplices import cross
from fesurf.parallel import Communicator
from fesurf.specimen import Specimen
from fesurf.specimen.boundary import FreeSurface
from fesurf.theory.wrinkles import MAX_LOBES, MAX_WAVES, Wrinkles, wrinkles


@dataclass(frozen=True)
class SurfaceWrinkles:
    """The wrinkles of all regular facets that resist bending, on every process.

    Attributes:
        along: The waves along the meridian.
        around: The waves around the axis.
        centres: Z and R of each facet.
        is_on_flank: Whether it runs along the axis, and not across an end.
        lengths: Its deformed length.
        depths: The deformed depth of its cell.
        radii: Its deformed radius.
        degree: The degree of the elements.
    """

    along: Wrinkles
    around: Wrinkles
    centres: Floats
    is_on_flank: np.ndarray
    lengths: Floats
    depths: Floats
    radii: Floats
    degree: int

    @classmethod
    def of(cls, comm: Communicator, specimen: Specimen, state: State) -> "SurfaceWrinkles":
        """Return those of a state. All processes make the call."""
        rows = np.zeros((0, 10))
        if surfaces := specimen.bending_surfaces:
            own = np.vstack([_by_facet(specimen, state, each) for each in surfaces])
            rows = np.vstack(comm.gather(own))
        along, around = Wrinkles(*rows.T[:2]), Wrinkles(*rows.T[2:4])
        centres, (is_on_flank, lengths, depths, radii) = rows[:, 4:6], rows.T[6:]
        return cls(
            along, around, centres, is_on_flank > 0, lengths, depths, radii, state.cell.degree
        )

    @property
    def _are_few(self) -> bool:
        return bool(self.along.imminent @ self.lengths < 2 * math.pi * MAX_WAVES)

    def largest_columns(self, edges: Floats) -> Floats:
        """Return the longest that each of a mesh's columns may be."""
        excess = self.along.excess(self.lengths, self.degree) * self.is_on_flank * self._are_few
        by_column = np.zeros(len(edges) - 1)
        np.maximum.at(by_column, np.searchsorted(edges[1:-1], self.centres[:, 0]), excess)
        return np.divide(np.diff(edges), by_column, out=by_column + math.inf, where=by_column > 0)

    def layer_excess(self, edges: Floats) -> Floats:
        """Return the thickness of each of a mesh's layers, over what the wrinkles ask for."""
        sizes = np.where(self.is_on_flank, self.depths, self.lengths)
        are_few_lobes = self.around.imminent * self.radii < MAX_LOBES
        excess = np.maximum(
            self.along.excess(sizes, self.degree) * self._are_few,
            self.around.excess(sizes, self.degree) * are_few_lobes,
        )
        by_layer = np.zeros(len(edges) - 1)
        np.maximum.at(by_layer, np.searchsorted(edges[1:-1], self.centres[:, 1]), excess)
        return by_layer

    def weakest_unresolved(self, around: bool = False) -> tuple[float, float]:
        """Return the least margin of the waves that the mesh misses, and that one's wavelength."""
        waves = self.around if around else self.along
        sizes = self.depths if around else np.maximum(self.lengths, self.depths)
        margins = waves.unresolved(sizes, self.degree)
        if margins.min(initial=1.0) >= 1:
            return 1.0, math.inf
        return float(margins.min()), float(2 * math.pi / waves.wavenumber[margins.argmin()])


def _by_facet(specimen: Specimen, state: State, surface: FreeSurface) -> Floats:
    """Return the attributes of this process's facets of one surface, as rows."""
    mesh, material, nodes = state.mesh, specimen.at(state.scalars.parameter), state.cell.degree + 1
    cells = mesh.facets(surface.side)[:, 0]
    ends = on_side(mesh, mesh.geometry, surface.side, mesh.points)[mesh.regular[cells]][:, [0, -1]]
    chords, arms = ends[:, 1] - ends[:, 0], mesh.points[cells[mesh.regular[cells]]] - ends[:, :1]
    lengths, centres = np.linalg.norm(chords, axis=1), ends.mean(axis=1)
    depths = np.abs(cross(chords[:, None], arms)).max(axis=1, initial=0.0) / lengths
    _, stretches = on_surface(state, surface.side)
    hoop, meridian, normal = (each.reshape(-1, nodes).mean(axis=1) for each in stretches[:3])
    law, below = material.on(surface), [(material.bulk, stretches)]
    along, around = (
        wrinkles(law, stretches.hoop, stretches.axial, below, each).by_facet(nodes)
        for each in (False, True)
    )
    sizes = lengths * meridian, depths * normal, centres[:, 1] * hoop
    return np.column_stack([*along, *around, centres, np.abs(chords).argmax(axis=1) == 0, *sizes])
