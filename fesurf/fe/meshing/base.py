"""What the finite elements ask of their meshes, whether those are given or adapt."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

from fesurf.arrays import Floats
from fesurf.case.schema import MAX_UNKNOWNS, unknowns
from fesurf.equilibrium.constraints import Constraints
from fesurf.equilibrium.model import slack_of
from fesurf.errors import Failure, MeshLimitError
from fesurf.fe.states import State
from fesurf.fe.wrinkles import SurfaceWrinkles
from fesurf.mesh.local import LocalMesh, Recipe
from fesurf.numerics.adaptation import Adapter
from fesurf.parallel import Communicator
from fesurf.specimen import Specimen

MAX_ADAPTIVE_UNKNOWNS = 150_000
# Cells pin a front with a stiffness that goes as the indicator squared, and the fibre holds it
# with one that goes as 1 / L. Beyond this length, the first must fall with the second.
_PINNING_LENGTH = 100.0
_THRESHOLD = 0.1  # over the root of the tolerance; benchmarks/survey.py checks it


class OnMesh(NamedTuple):
    """Values by cell, node and field, with their mesh."""

    mesh: LocalMesh
    values: Floats


class Meshing(ABC):
    """Chooses the mesh of each solve. The defaults are those of a mesh that never changes.

    Args:
        comm: The processes that share each mesh.
        specimen: The specimen to be meshed.
        given: The one mesh that the case gives, if it gives one.
        fineness: The factor on the usual threshold of the error indicator.
    """

    def __init__(
        self,
        comm: Communicator,
        specimen: Specimen,
        given: LocalMesh | None = None,
        fineness: float = 1.0,
    ) -> None:
        self.comm, self.specimen, self.given = comm, specimen, given
        threshold = fineness * _THRESHOLD * math.sqrt(specimen.solver.tolerance)
        threshold *= min(1.0, math.sqrt(_PINNING_LENGTH / specimen.half_length))
        degree, is_fixed = specimen.mesh.degree, given is not None
        self.adapter = Adapter(degree, threshold, MAX_UNKNOWNS, is_fixed, slack_of(specimen))
        self.least_layers = 1  # what the critical mode needs across the radius
        self.longest_cell = math.inf  # of a mesh that follows a motion
        self._wrinkles: tuple[State, SurfaceWrinkles] | None = None

    @abstractmethod
    def first_mesh(self) -> LocalMesh:
        """Return the mesh of the half Z ≥ 0, before there is any solution to adapt to."""

    @abstractmethod
    def restored_mesh(self, edges: Recipe) -> LocalMesh:
        """Return the mesh whose `edges` were stored."""

    @abstractmethod
    def blended(self, states: Sequence[State], weights: Floats) -> OnMesh | Failure:
        """Return the weighted sum of some states, on a mesh that derives from the first one's."""

    @abstractmethod
    def reflected(self, state: State, copies: int) -> OnMesh:
        """Return so many copies of a state in a row, every other one mirrored."""

    def symmetric_part(self, state: State) -> OnMesh:
        """Return the mean of a state and its mirror image, on the half Z ≥ 0."""
        return OnMesh(state.mesh, state.values)

    def following_mesh(self, state: State, since: State | None) -> LocalMesh:
        """Return the mesh for the motion that follows a state; its own for as long as that serves.

        Across the radius it resolves the change `since` another state, however faint that is.
        """
        return state.mesh

    def carried(self, state: State, values: Floats, mesh: LocalMesh) -> Floats:
        """Return values on a state's mesh, at the same material points of another mesh."""
        return values

    def needs_refinement(self, state: State) -> bool:
        """Return whether a state should be found again on a better mesh."""
        return False

    def refine(
        self, state: State, excess: float, better: State | None, constraints: Constraints
    ) -> bool:
        """Aim at errors `excess` times smaller than a state's from now on, or return False.

        `better` is the solution of a higher degree, if that is known.
        """
        return False

    def ease(self, state: State) -> bool:
        """Give up some accuracy, as no step from a state succeeds. False if none can be spared."""
        return False

    def relax(self) -> None:
        """Give up a part of what `refine` asked for, since a step is done."""
        self.adapter.relax()

    def has_merged_rims(self, state: State) -> bool:
        """Return whether the smallest cells at the rims have been given up."""
        return False

    def wrinkles(self, state: State) -> SurfaceWrinkles:
        """Return where a state is about to wrinkle."""
        if self._wrinkles is None or self._wrinkles[0] is not state:
            self._wrinkles = state, SurfaceWrinkles.of(self.comm, self.specimen, state)
        return self._wrinkles[1]

    def require_room(
        self, cells: int, degree: int, limit: int | None = None, purpose: str = ""
    ) -> None:
        """Raise MeshLimitError for an adaptive mesh with more unknowns than a limit."""
        limit = limit or MAX_ADAPTIVE_UNKNOWNS
        if not self.given and unknowns(cells, degree) > limit:
            raise MeshLimitError(
                f"the mesh would need more than its limit of {limit:,} unknowns{purpose}"
            )
