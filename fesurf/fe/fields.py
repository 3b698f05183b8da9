"""A state's fields as users get them: on small straight cells, in their system of units."""

from dataclasses import replace

import numpy as np

from fesurf.arrays import Floats, Integers
from fesurf.fe.states import DISPLACEMENT, PRESSURE, State
from fesurf.mesh.cells import ReferenceCell, table
from fesurf.mesh.local import on_side
from fesurf.numerics.polynomials import mean_wavenumber
from fesurf.parallel import Communicator
from fesurf.results.branch import Fields
from fesurf.results.off_axis import CriticalMode
from fesurf.specimen import Specimen


def fields(specimen: Specimen, state: State) -> Fields:
    """Return this process's part of the fields of a state."""
    cell, scales = state.cell, specimen.scales
    points = state.mesh.nodes(cell).reshape(-1, 2)
    values = state.values.reshape(-1, state.values.shape[2])
    displacement = values[:, DISPLACEMENT] + points * [state.scalars.stretch - 1, 0]
    return Fields(
        points * scales.length,
        pieces(cell, len(state.values)),
        displacement * scales.length,
        values[:, PRESSURE] * scales.stress,
        _cauchy_stress(specimen, state).reshape(4, -1).T * scales.stress,
    )


def pieces(cell: ReferenceCell, count: int) -> Integers:
    """Return the straight cells within so many, whose nodes are listed cell by cell."""
    first_nodes = len(cell.nodes) * np.arange(count)
    return (first_nodes[:, None, None] + cell.pieces).reshape(-1, cell.pieces.shape[1])


def critical_mode(
    comm: Communicator,
    specimen: Specimen,
    state: State,
    cell: ReferenceCell,
    amplitudes: Floats,
    m: int,
    is_odd: bool = False,
) -> CriticalMode:
    """Return a mode on every process, from its δz, δr and δθ at the nodes of this one's cells."""
    moved = table(state.cell, cell)[0] @ state.values[:, :, DISPLACEMENT]
    deformed = state.mesh.nodes(cell) * [state.scalars.stretch, 1] + moved
    points, moves = (np.concatenate(comm.gather(each)) for each in (deformed, amplitudes))
    cells = pieces(cell, len(points))
    mode = CriticalMode(m, points.reshape(-1, 2), cells, moves.reshape(-1, 3))
    if sides := [surface.side for surface in specimen.bending_surfaces]:
        nodal = np.dstack([state.mesh.nodes(cell), deformed, amplitudes[..., :2]])
        own = np.concatenate([on_side(state.mesh, cell, side, nodal) for side in sides])
        mode = replace(
            mode, wavenumber=mean_wavenumber(np.concatenate(comm.gather(own)), may_shift=m == 1)
        )
    return mode if state.mesh.whole else mode.with_image(is_odd)


def _cauchy_stress(specimen: Specimen, state: State) -> Floats:
    """Return the components zz, rr, θθ and zr of P Fᵀ / J, by cell and node."""
    F = state.deformation
    P = specimen.at(state.scalars.parameter).bulk.stresses(F)
    zz = P.z_Z * F.z_Z + P.z_R * F.z_R
    rr = P.r_Z * F.r_Z + P.r_R * F.r_R
    zr = P.z_Z * F.r_Z + P.z_R * F.r_R
    return np.asarray(np.array([zz, rr, P.hoop * F.hoop, zr]) / (F.hoop * F.area))
