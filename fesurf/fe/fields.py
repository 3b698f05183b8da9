"""A state's fields as users get them: on small straight cells, in their system of units."""

import numpy as np

from fesurf.arrays import Floats
from fesurf.fe.assembly import PRESSURE
from fesurf.fe.states import DISPLACEMENT, State
from fesurf.results.branch import Fields
from fesurf.specimen import Specimen


def fields(specimen: Specimen, state: State) -> Fields:
    """This process's part of the fields of a state."""
    cell, scales = state.cell, specimen.scales
    points = state.slab.nodes(cell).reshape(-1, 2)
    values = state.values.reshape(-1, state.values.shape[2])
    displacement = values[:, DISPLACEMENT] + points * [state.controls.stretch - 1, 0]
    first_nodes = len(cell.nodes) * np.arange(len(state.values))
    pieces = first_nodes[:, None, None] + cell.pieces
    return Fields(
        points * scales.length,
        pieces.reshape(-1, cell.pieces.shape[1]),
        displacement * scales.length,
        values[:, PRESSURE] * scales.stress,
        _cauchy_stress(specimen, state).reshape(4, -1).T * scales.stress,
    )


def _cauchy_stress(specimen: Specimen, state: State) -> Floats:
    """The components zz, rr, θθ and zr of P Fᵀ / J, by cell and node."""
    F = state.deformation
    P = specimen.at(state.controls.parameter).bulk.stresses(F)
    zz = P.z_Z * F.z_Z + P.z_R * F.z_R
    rr = P.r_Z * F.r_Z + P.r_R * F.r_R
    zr = P.z_Z * F.r_Z + P.z_R * F.r_R
    return np.asarray(np.array([zz, rr, P.hoop * F.hoop, zr]) / (F.hoop * F.area))
