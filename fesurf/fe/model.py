"""The finite elements of a specimen, as a continuation problem."""

from collections import deque
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from fesurf.arrays import Floats
from fesurf.case.schema import MAX_UNKNOWNS, unknowns
from fesurf.continuation import Plane, Point
from fesurf.equilibrium.bordering import Bordered
from fesurf.equilibrium.constraints import Constraints
from fesurf.equilibrium.model import Model
from fesurf.errors import Failure, required
from fesurf.fe import states, validity
from fesurf.fe.corrector import corrected
from fesurf.fe.meshing.base import MAX_ADAPTIVE_UNKNOWNS, Meshing
from fesurf.fe.meshing.graded import GradedMeshing
from fesurf.fe.meshing.structured import StructuredMeshing
from fesurf.fe.meshing.unstructured import UnstructuredMeshing
from fesurf.fe.states import State
from fesurf.fe.symmetry import ImageModes, OddModes, asymmetry, bloch_waves_of
from fesurf.fe.system import System
from fesurf.mesh.cells import ReferenceCell, reference_cell, table
from fesurf.mesh.given import GivenMesh, even_mesh
from fesurf.mesh.local import LocalMesh
from fesurf.parallel import Communicator
from fesurf.specimen import UNCHANGED, ScalarUnknowns, Specimen
from fesurf.theory.path import UniformState

MAX_ESTIMATED_UNKNOWNS = 1_000_000
_USUAL_RANGE = 10.0  # of a scaled parameter: a fibre is unstable by then, whatever its stop
_STIFFEST_BENDING = 3e5  # over μr³: beyond it spurious modes set in right after the onset
_REMEMBERED = 16  # states: a search for a bifurcation comes back to the ends of its bracket


@dataclass
class _KnownImageModes:
    """What is known of the modes of a state's copies. The family 0 has its own modes."""

    state: State
    modes: ImageModes
    softest: dict[int, float] = field(default_factory=dict)  # by family


def _meshing(comm: Communicator, specimen: Specimen, mesh_file: GivenMesh | None) -> Meshing:
    given = mesh_file.local if mesh_file else even_mesh(comm, specimen)
    if given is not None and given.radial is None:
        return UnstructuredMeshing(comm, specimen, given)
    if specimen.ends.are_symmetry_planes:
        return StructuredMeshing(comm, specimen, given)
    return GradedMeshing(comm, specimen)


class FiniteElements(Model[State]):
    """Taylor–Hood elements for any ends and any cross-section. All processes make each call.

    Between sliding ends, a branch departs from the uniform states. Between other ends it departs
    from the symmetric ones.

    Args:
        specimen: The scaled specimen.
        comm: The processes that share the mesh.
        mesh_file: A mesh from a file. With none, the case gives the cells, or the mesh adapts.
    """

    max_counted = 128

    def __init__(
        self, specimen: Specimen, comm: Communicator, mesh_file: GivenMesh | None = None
    ) -> None:
        self.comm = comm
        self.mesh_file = mesh_file
        self.meshing = _meshing(comm, specimen, mesh_file)
        super().__init__(Constraints(specimen), self.meshing.adapter)
        self.max_step = 0.2
        self.wrinkles = ""  # the wavelength that bending gives the pattern, as a message has it
        if not specimen.ends.are_symmetry_planes:
            size = max(abs(specimen.start), min(abs(specimen.stops[0]), _USUAL_RANGE))
            self.constraints = Constraints(
                specimen, size, 2 * max(1.0, specimen.load.nominal_stretch)
            )
            self.max_step, self.by_series = 0.12, True
            self.copies = 1 + specimen.ends.may_break_symmetry
        self._systems: dict[tuple[int, bool], tuple[Hashable, System]] = {}
        self._images = deque[_KnownImageModes](maxlen=_REMEMBERED)

    def close(self) -> None:
        """Free the solvers."""
        while self._systems:
            self._systems.popitem()[1][1].close()

    def adopt(self, specimen: Specimen) -> None:
        """Go on with other values of the laws, and keep the meshes and the solvers."""
        self.specimen = self.meshing.specimen = specimen
        self.constraints = replace(self.constraints, specimen=specimen)

    def system(self, state: State) -> System:
        """Return the system for a state. One is kept by degree, for the part and the whole."""
        degree, topology = state.cell.degree, state.mesh.topology
        key = degree, self.is_part(state)
        if key in self._systems and self._systems[key][0] != topology:
            self._systems.pop(key)[1].close()
        if key not in self._systems:
            if unknowns(state.mesh.total, degree) > MAX_ADAPTIVE_UNKNOWNS:
                self.close()  # one large factorization at a time
            self._systems[key] = topology, System(self.comm, self.constraints, state)
        if (system := self._systems[key][1]).constraints is not self.constraints:
            system.adopt(self.constraints)
        return system

    def state(
        self,
        mesh: LocalMesh,
        scalars: ScalarUnknowns,
        values: Floats,
        cell: ReferenceCell | None = None,
    ) -> State:
        """Return the state with given values by cell, node and field."""
        cell = cell or reference_cell(mesh.geometry.shape, self.adapter.degree)
        return states.describe(
            self.comm, self.specimen, mesh, cell, scalars, values, self.by_series
        )

    def sampled(self, mesh: LocalMesh, fields: Callable[[Floats, Floats], Floats]) -> Floats:
        """Return, on a mesh, a function of Z and R that gives w, u, pressure and dilation.

        A bending moment is 0 in it.
        """
        nodes = mesh.nodes(reference_cell(mesh.geometry.shape, self.adapter.degree))
        count = 3 + self.specimen.material.bulk.is_compressible
        values = np.zeros((*nodes.shape[:2], count + 2 * bool(self.specimen.bending_surfaces)))
        if nodes.size:
            values[..., :count] = np.moveaxis(fields(*np.moveaxis(nodes, -1, 0))[:count], 0, -1)
        return values

    def with_moment(self, state: State) -> State:
        """Return a state with the bending moment that its shape has."""
        if not self.specimen.bending_surfaces:
            return state
        return replace(state, values=self.system(state).with_moment(state))

    def at_rest(self) -> State:
        """Return the state with no load and no surface energy."""
        mesh, pressure = self.meshing.first_mesh(), self.specimen.material.bulk.pressure_at_rest

        def fields(Z: Floats, _: Floats) -> Floats:
            return np.multiply.outer([0.0, 0.0, pressure, 1.0], np.ones_like(Z))

        return self.state(mesh, ScalarUnknowns(stretch=1.0, volume=1.0), self.sampled(mesh, fields))

    def uniform_on(self, state: UniformState, mesh: LocalMesh) -> State:
        """Return a uniform state of the theory on a mesh."""

        def fields(Z: Floats, R: Floats) -> Floats:
            across = np.reshape(state.uniform.across(R.ravel()), (-1, *R.shape))
            hoop, _, _, dilation, pressure = across
            return np.array([0 * Z, (hoop - 1) * R, pressure, dilation])

        return self.state(mesh, state.scalars, self.sampled(mesh, fields))

    def blend(self, states: Sequence[State], weights: Floats) -> State | Failure:
        if isinstance(blended := self.meshing.blended(states, weights), Failure):
            return blended
        scalars = ScalarUnknowns.blend((state.scalars for state in states), weights)
        return self.state(self.with_room(blended.mesh), scalars, blended.values)

    def moved(
        self, state: State, mode: Floats, amount: float, scalars: ScalarUnknowns = UNCHANGED
    ) -> State:
        return self.state(state.mesh, state.scalars + scalars, state.values + amount * mode)

    def shaped(self, state: State, unknowns: Floats) -> Floats:
        return self.system(state).layout.by_cell(unknowns)

    def enriched(self, state: State) -> State | None:
        # At a free rim the next degree may be no more accurate, so an estimate looks further.
        highest = state.cell.degree + (2 if self.specimen.ends.are_surfaces else 1)
        for degree in range(highest, state.cell.degree, -1):
            if unknowns(state.mesh.total, degree) <= MAX_ESTIMATED_UNKNOWNS:
                cell = reference_cell(state.cell.shape, degree)
                values = table(state.cell, cell)[0] @ state.values
                return self.state(state.mesh, state.scalars, values, cell)
        return None

    def reflected(self, state: State, copies: int) -> State:
        self._require_room_for_row(state.mesh, state.cell.degree, copies)
        mesh, values = self.meshing.reflected(state, copies)
        return self.state(mesh, state.scalars, values, state.cell)

    def symmetric_part(self, state: State) -> State:
        """Return the mean of a state and its mirror image, on the half Z ≥ 0."""
        mesh, values = self.meshing.symmetric_part(state)
        return self.state(mesh, state.scalars, values)

    def with_room(self, mesh: LocalMesh) -> LocalMesh:
        """Return a mesh that is within its limits, or raise MeshLimitError."""
        self.meshing.require_room(mesh.total, self.adapter.degree)
        self._require_room_for_row(mesh, self.adapter.degree, self.copies)
        return mesh

    def _require_room_for_row(self, mesh: LocalMesh, degree: int, copies: int) -> None:
        """Check the size of a row of copies, which has more room unless it is solved on."""
        limit = 2 * MAX_ADAPTIVE_UNKNOWNS if copies == self.counted_copies else MAX_UNKNOWNS
        purpose = self.wrinkles and f", to resolve the deformed wavelength of {self.wrinkles}"
        self.meshing.require_room(mesh.total * copies, degree - 1, limit, purpose)

    def correct(self, guess: State, plane: Plane) -> State | Failure:
        # A faint undulation needs a closer solve; a large one in a long fibre cannot have it.
        undulation = max(self.first_step, guess.undulation)
        tolerance = 1e-3 * min(self.specimen.solver.tolerance, 1e-5, undulation)
        found = corrected(self.system(guess), guess, plane, max(tolerance, 1e-11))
        return found if isinstance(found, Failure) else self.state(guess.mesh, *found, guess.cell)

    def check(self, state: State) -> Failure | None:
        if failure := validity.check(self.comm, self.specimen, state):
            return failure
        if reason := validity.drift(self.specimen, state, _STIFFEST_BENDING):
            return Failure(reason)
        failure = validity.unresolved_wrinkles(self.comm, self.specimen, state)
        return None if failure and self.needs_refinement(state) else failure

    def departure(self, state: State) -> float:
        return state.undulation if self.specimen.ends.are_symmetry_planes else asymmetry(state)

    def remeasured(self, point: Point[State]) -> Point[State] | None:
        """Turn to a cosine series for beads, whose folds the ends hardly feel."""
        state = point.state
        if self.by_series or point.beside is None or not state.axial_profile.has_beads:
            return None
        self.close()
        self.by_series = True
        again = self.point(self.state(state.mesh, state.scalars, state.values, state.cell))
        return replace(required(again).heading(point.slope), arclength=point.arclength)

    def linearized(self, state: State) -> Bordered:
        return self.system(state).linearized(state)

    def softest_mode(self, state: State) -> tuple[float, Floats]:
        solve = self.linearized(state).solve_held
        return self.system(state).softest_mode(state, solve, min(self.mode, self.max_counted))

    def image_modes(self, state: State, own: Bordered) -> tuple[int, ...]:
        return self._images_of(state).modes.unstable

    def _images_of(self, state: State) -> _KnownImageModes:
        def linearized(state: State) -> System:
            self.linearized(state)
            return self.system(state)

        if known := next((each for each in self._images if each.state is state), None):
            return known
        modes: ImageModes
        if self.counted_copies > 2:
            modes = bloch_waves_of(linearized(state), state, self.counted_copies)
        else:
            is_pattern = self.specimen.ends.are_symmetry_planes
            modes = OddModes(linearized, state, "end" if is_pattern else "center")
        self._images.append(images := _KnownImageModes(state, modes))
        return images

    def _softest_eigenvalue(self, state: State, families: tuple[int, ...]) -> float:
        if not self.is_part(state):
            return self.softest_mode(state)[0]
        images = self._images_of(state)
        families = families or tuple(range(1 + len(images.modes.unstable)))
        for family in sorted(set(families) - images.softest.keys()):
            softest = images.modes.softest(family - 1) if family else self.softest_mode(state)[0]
            images.softest[family] = softest
        return min((images.softest[family] for family in families), key=abs)

    def needs_refinement(self, state: State) -> bool:
        return self.meshing.needs_refinement(state)

    def refine(self, point: Point[State], excess: float) -> bool:
        state, better = self._improved or (None, None)
        better = better if state is point.state else None
        return self.meshing.refine(point.state, excess, better, self.constraints)

    def ease(self, point: Point[State]) -> bool:
        return self.meshing.ease(point.state)

    def relax(self) -> None:
        self.meshing.relax()
