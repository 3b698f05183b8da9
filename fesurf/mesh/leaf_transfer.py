"""The transfer of fields between two meshes that bisection has made of one triangulation."""

import numpy as np

from fesurf.arrays import Floats
from fesurf.mesh.bisection import Leaves
from fesurf.mesh.cells import ReferenceCell
from fesurf.mesh.triangulation import MaterialPoints
from fesurf.parallel import Communicator

_INWARDS = 1e-6  # of the way to its centre: a node moved so far lies in its own cell alone


class Transfer:
    """Interpolates values by cell, node and field from one mesh to another of the same roots.

    Each process has its consecutive share of the cells of either, and all make each call.
    """

    def __init__(self, comm: Communicator, cell: ReferenceCell, old: Leaves, new: Leaves) -> None:
        self._comm, (self._nodes, dim) = comm, cell.nodes.shape
        ends = np.append(new.keys, len(new.roots.cells) << new.bits)
        shares = [comm.share(len(new), rank) for rank in range(comm.size)]
        lows = np.searchsorted(old.keys, ends[[share.start for share in shares]], "right") - 1
        highs = np.searchsorted(old.keys, ends[[share.stop for share in shares]])
        held = comm.share(len(old)).start
        self._parcels = [slice(*(each - held).clip(0)) for each in np.c_[lows, highs]]
        own = np.arange(len(new))[shares[comm.rank].start : shares[comm.rank].stop]
        same = np.searchsorted(old.keys, new.keys[own], "right") - 1
        self._is_new = old.depths[same] != new.depths[own]
        changed, inwards = own[self._is_new], _INWARDS * (1 / (dim + 1) - cell.nodes)
        inside, exact = (
            new.in_roots(nodes, changed).reshape(-1, dim)
            for nodes in (cell.nodes + inwards, cell.nodes)
        )
        sources = old.containing(MaterialPoints(np.repeat(new.root[changed], self._nodes), inside))
        self._basis = old.basis_at(cell, sources, exact)
        self._same, self._sources = same - lows[comm.rank], sources - lows[comm.rank]

    def __call__(self, values: Floats) -> Floats:
        old = np.concatenate(self._comm.exchange([values[parcel] for parcel in self._parcels]))
        new, interpolated = old[self._same], self._basis[:, None] @ old[self._sources]
        new[self._is_new] = interpolated.reshape(-1, self._nodes, values.shape[2])
        return np.asarray(new)
