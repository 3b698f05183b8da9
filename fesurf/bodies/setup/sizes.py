"""How many unknowns a body's mesh has, and how much memory their solution takes."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fesurf import memory
from fesurf.bodies.setup.body import Body
from fesurf.case.schema import unknowns
from fesurf.errors import InputError
from fesurf.mesh.bisection import Leaves
from fesurf.mesh.simplices import entities_of
from fesurf.parallel import Communicator

_USUAL_LIMIT = {2: 400_000, 3: 80_000}  # unknowns up to which a mesh is refined, by dimension
# Bytes, fitted to benchmarks/body_scaling.py and benchmarks/solid_scaling.py.
_OF_PROCESS = 0.35e9
_OF_UNKNOWN = {2: 3.5e3, 3: 9e3}  # at the default degree: the matrices, the states and the output
_OF_FACTORS = 165.0  # for each unknown, and the root of the number in a cross-section
_SHARED = 1.2  # the factor on both, if several processes share them
_USUAL_DEGREE = {2: 4, 3: 3}


def most_unknowns(body: Body) -> int:
    """Return the number of unknowns up to which a body's mesh is refined."""
    return body.case.solver.max_unknowns or _USUAL_LIMIT[body.mesh.dim]


@dataclass(frozen=True)
class Size:
    """The size of a body's problem on one mesh."""

    body: Body
    leaves: Leaves

    @cached_property
    def unknowns(self) -> int:
        """About the number of unknowns."""
        body, degree = self.body, self.body.case.mesh.degree
        if body.mesh.dim == 2:
            return unknowns(len(self.leaves), degree) // 2
        counts = [len(entities_of(self.leaves.cells, dim)[0]) for dim in range(3)]
        counts.append(len(self.leaves))
        fields = sum(1 + body.is_compressible(body.patches[index]) for index in {*body.lenders})
        return sum(
            count * (3 * math.comb(degree - 1, dim) + fields * math.comb(degree - 2, dim))
            for dim, count in enumerate(counts)
        )

    @cached_property
    def _in_section(self) -> float:
        """About the number of unknowns on the smallest plane that halves the mesh."""
        cells, centres, least = self.leaves.cells, self.leaves.centres, 1.0
        for axis in np.linalg.eigh(np.cov(centres.T))[1].T:
            is_low = (heights := centres @ axis) < np.median(heights)
            shared = np.intersect1d(cells[is_low], cells[~is_low])
            least = min(least, len(shared) / (cells.max() + 1))
        return least * self.unknowns / self.body.case.mesh.degree

    def bytes_on_each(self, processes: int) -> float:
        """Return the memory that each of so many processes needs.

        Nested dissection fills the factors of a 3d mesh in proportion to its unknowns and to its
        width in unknowns, whether it is a block or a rod.
        """
        dim, degree = self.body.mesh.dim, self.body.case.mesh.degree
        own = _OF_UNKNOWN[dim] * max(1.0, (degree + 1) / (_USUAL_DEGREE[dim] + 1)) ** dim
        own += _OF_FACTORS * math.sqrt(self._in_section) if dim == 3 else 0.0
        return _OF_PROCESS + self.unknowns * own * (_SHARED / processes if processes > 1 else 1.0)


def require_memory(comm: Communicator, body: Body) -> None:
    """Refuse a body whose first mesh cannot be solved. All processes make the call."""
    size, there = Size(body, Leaves.of(body.mesh)), memory.for_each_process(comm)
    if (need := size.bytes_on_each(comm.size)) > there:
        remedies = ["give a coarser mesh, which fesurf refines only where that is needed"]
        remedies += ["lower mesh.degree"] * (body.case.mesh.degree > 3)
        remedies += ["mesh only a half or a quarter between sliding planes"]
        raise InputError(
            f"the job needs about {comm.size * need / 1e9:.1f} GB of memory for its "
            f"{size.unknowns:,} unknowns, but there are {comm.size * there / 1e9:.1f} GB; "
            f"{'; '.join(remedies)}; or spread it over more machines by mpirun"
        )
