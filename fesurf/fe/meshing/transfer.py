"""Values on a structured mesh, read at the nodes of another."""

from collections.abc import Sequence

import numpy as np

from fesurf.arrays import Floats
from fesurf.fe.states import State
from fesurf.mesh.local import LocalMesh, fetch
from fesurf.numerics import adaptation, polynomials
from fesurf.parallel import Communicator
from fesurf.supports import AXIAL


def blended(
    comm: Communicator,
    states: Sequence[State],
    weights: Floats,
    plan: adaptation.GridPlan,
    mesh: LocalMesh,
) -> Floats:
    """Return the values of the weighted sum in this process's cells of the planned mesh."""
    Z, parts = _own_nodes(comm, mesh, states[0].cell.degree), []
    for index, state in enumerate(states):
        source = plan.source(index, Z)
        parts.append(values := _sampled(comm, state, source, mesh))
        # It is the position z = e Z + w that travels with the front, not w.
        values[:, :, AXIAL] += (state.scalars.stretch * (source - Z))[:, None]
    return _by_cell(np.tensordot(weights, parts, 1), states[0].cell.degree + 1)


def carried(comm: Communicator, state: State, mesh: LocalMesh) -> Floats:
    """Return the values of a state in this process's cells of another mesh."""
    Z = _own_nodes(comm, mesh, state.cell.degree)
    return _by_cell(_sampled(comm, state, Z, mesh), state.cell.degree + 1)


def reflected(comm: Communicator, state: State, mesh: LocalMesh) -> Floats:
    """Return this process's values on a mesh that is a row of the state's mirror images."""
    Z = _own_nodes(comm, mesh, state.cell.degree) % (2 * state.span)
    values = _sampled(comm, state, state.span - np.abs(state.span - Z), mesh)
    values[:, :, state.axial_fields] *= np.where(Z > state.span, -1, 1)[:, None, None]
    return _by_cell(values, state.cell.degree + 1)


def _own_nodes(comm: Communicator, mesh: LocalMesh, degree: int) -> Floats:
    """Return Z at the nodes of this process's columns."""
    assert mesh.axial is not None
    columns = comm.share(len(mesh.axial) - 1)
    edges = mesh.axial[columns.start : columns.stop + 1]
    return polynomials.spread(edges, polynomials.basis(degree).nodes).ravel()


def _by_cell(values: Floats, nodes: int) -> Floats:
    """Return values on a grid of Z × R, by cell, node and field."""
    along, across, fields = values.shape
    cells = values.reshape(along // nodes, nodes, across // nodes, nodes, fields).swapaxes(1, 2)
    return cells.reshape(-1, nodes * nodes, fields)


def _sampled(comm: Communicator, state: State, Z: Floats, mesh: LocalMesh) -> Floats:
    """Return a state at some Z, and at the nodes across a mesh."""
    edges, own_radial, radial = state.axial_profile.edges, state.mesh.radial, mesh.radial
    assert own_radial is not None
    assert radial is not None
    R = polynomials.spread(radial, polynomials.basis(state.cell.degree).nodes).ravel()
    nodes, layers, fields = state.cell.degree + 1, len(own_radial) - 1, state.values.shape[2]
    columns = state.values.reshape(-1, layers, nodes, nodes, fields).swapaxes(1, 2)
    needed, near = fetch(comm, columns, len(edges) - 1, polynomials.find(edges, Z)[0])
    if not len(Z):
        return np.zeros((0, len(R), fields))
    along = polynomials.evaluate(edges[needed.start : needed.stop + 1], near, Z)
    if np.array_equal(own_radial, radial):
        return along.reshape(len(Z), len(R), fields)
    return polynomials.evaluate(own_radial, along.transpose(1, 2, 0, 3), R).swapaxes(0, 1)
