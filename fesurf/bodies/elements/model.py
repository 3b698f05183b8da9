"""The finite elements of a body, as a continuation problem whose mesh adapts."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from fesurf.arrays import Floats, Integers
from fesurf.bodies.elements import rest
from fesurf.bodies.elements.columns import Output, Outputs
from fesurf.bodies.elements.contact import Contact
from fesurf.bodies.elements.corrector import Condition, corrected
from fesurf.bodies.elements.discretization import Discretization
from fesurf.bodies.elements.equations import (
    LEAST_STRAIN,
    BodyEquations,
    Border,
    Stiffness,
    Unknowns,
)
from fesurf.bodies.elements.estimates import Estimate, Estimator
from fesurf.bodies.elements.observables import Observables, chords_of
from fesurf.bodies.elements.refinement import Refinement, first_mesh
from fesurf.bodies.elements.surfaces import Surfaces
from fesurf.bodies.elements.validity import fault_of
from fesurf.bodies.elements.wrinkles import FacetWrinkles
from fesurf.bodies.setup.body import Body
from fesurf.bodies.setup.ramp import Ramp, Values
from fesurf.continuation import ContinuationProblem, Drift, Neighbour, Plane, Point
from fesurf.errors import Cause, Failure, SolverError, fails_on_breakdown
from fesurf.mesh.bisection import Leaves
from fesurf.mesh.leaf_transfer import Transfer
from fesurf.parallel import Communicator
from fesurf.solvers.eigenvalues import ROUGH
from fesurf.theory.onset import WRINKLING
from fesurf.theory.wrinkles import too_short

_HAIR = 1e-5  # of arclength, to a point's neighbour
_NEAR = 1e-3  # relative: a factorization at that distance gives the tangent and the adjoints
_AUGMENTATION = 3.0  # over the shear modulus, at the least
_OVER_PRESSURE = 1.2  # less augmentation lets cells at a surface draw energy from the pressure
_OF_RANGE = 0.03  # of the displacement on the way to the stop
_CLEAR = 0.5  # of the softest eigenvalue: with a larger error, its sign is not certain
_NEUTRAL = 0.01  # of a typical eigenvalue: a smaller one is as good as zero
_SMALL = {2: _NEUTRAL, 3: 0.3}  # by dimension: the sign of a smaller one is not worth a finer mesh
_BALANCED = 1e-3  # a force that holds the phase of a pattern, over its rate and its amplitude


@dataclass(frozen=True, eq=False)
class BodyState:
    """A state by cell, node and field, on this process's share of some leaves.

    Attributes:
        leaves: The mesh.
        values: The displacement, and then the pressure and any dilation of each patch.
        pressures: The pressure of each sealed fluid.
        parameter: The scaled parameter.
        columns: The body's own columns, if the state is an equilibrium.
    """

    leaves: Leaves
    values: Floats
    pressures: Floats
    parameter: float
    columns: Values = field(default_factory=dict)


class Phase(NamedTuple):
    """The neutral mode of a pattern that can turn or shift.

    Its amplitude stays that in the `origin` of the branch. There its eigenvalue had some `rate`.
    """

    mode: BodyState
    origin: BodyState
    rate: float


class Linearized(NamedTuple):
    """A state on the latest mesh, its second variation, and the same with critical modes held."""

    state: BodyState
    at: Unknowns
    free: Border
    border: Border
    outputs: list[Output]


class BodyModel(ContinuationProblem[BodyState]):
    """Taylor–Hood elements on one mesh at a time. All processes make each call.

    Attributes:
        tolerance: The relative error at which the mesh aims.
        preloading: The ramp from rest to the start.
        phase: A neutral mode that is held, if the branch has one.
        least_move: A smaller displacement has its error measured against this one.
    """

    def __init__(self, comm: Communicator, body: Body) -> None:
        self.comm, self.body, self.refinement = comm, body, Refinement(comm, body)
        self.ramp, self.tolerance = body.ramp, body.case.solver.tolerance
        self.augmentations = _AUGMENTATION * body.moduli
        self.phase: Phase | None = None
        self.typical_eigenvalue, self.least_move = 0.0, LEAST_STRAIN * body.mesh.extent
        self._chords = chords_of(body, leaves := first_mesh(body))
        meshed = Discretization(comm, body, leaves)
        self.preloading = body.preloading(rest.loading_terms(meshed))
        self._motions = rest.unresisted_motions(meshed)
        self._set_up(meshed)
        self._before: Leaves | None = None  # the mesh to go back to, if the latest has no solution
        self._failures = 0  # of such meshes, in this step

    def _set_up(self, meshed: Discretization) -> None:
        self.meshed, self.layout = meshed, meshed.layout
        self.equations = BodyEquations(meshed, self.ramp, self.augmentations, self._motions)
        self.surfaces, self._outputs = Surfaces(meshed), Outputs(self.equations)
        self.contact = Contact(meshed, self.surfaces)
        self.observables = Observables(meshed.layout, self._chords)
        self._transfers: dict[Leaves, Transfer] = {}
        self._latest: Linearized | None = None
        self._judged: tuple[BodyState, Estimate] | None = None

    def remesh(self, leaves: Leaves) -> None:
        """Go on with another mesh."""
        self.close()
        self._set_up(Discretization(self.comm, self.body, leaves))

    def follow(self, ramp: Ramp, tolerance: float) -> None:
        """Go on along another ramp."""
        self.ramp = self.equations.ramp = ramp
        self.tolerance, self._latest = tolerance, None

    def close(self) -> None:
        """Free the solvers."""
        self.equations.close()

    def values(self, state: BodyState) -> Floats:
        """Return the values of a state on the latest mesh."""
        if (old := state.leaves) is self.meshed.leaves:
            return state.values
        if old not in self._transfers:
            self._transfers[old] = Transfer(self.comm, self.layout.cell, old, self.meshed.leaves)
        return self._transfers[old](state.values)

    def state(self, at: Unknowns) -> BodyState:
        """Return some unknowns, or a change of them, as a state."""
        pressures = at.multipliers[: len(self.equations.sealed)]
        return BodyState(
            self.meshed.leaves, self.layout.by_cell(at.fields), pressures, at.parameter
        )

    def at_rest(self) -> BodyState:
        """Return the state with no load."""
        return self.state(
            Unknowns(rest.fields(self.meshed), np.zeros(len(self.equations.sealed)), 0.0)
        )

    def blend(self, states: Sequence[BodyState], weights: Floats, held: int = 0) -> Unknowns:
        """Return a weighted sum of states, with room for the multipliers of some `held` modes."""
        values = np.tensordot(weights, [self.values(state) for state in states], 1)
        if self.phase is not None:  # or an extrapolation would amplify any drift
            mode, origin = (self.layout.vector(self.values(each)) for each in self.phase[:2])
            sizes = np.array([self.layout.vector(values) - origin, mode]) @ (
                self.layout.weights * mode
            )
            values = values - np.divide(*self.comm.total(sizes)) * self.values(self.phase.mode)
        pressures = weights @ np.array([state.pressures for state in states])
        multipliers = np.append(pressures, np.zeros(len(self._motions) + bool(self.phase) + held))
        parameter = float(weights @ [state.parameter for state in states])
        return self.equations.imposed(Unknowns(self.layout.vector(values), multipliers, parameter))

    def condition(self, plane: Plane) -> Condition:
        """Return a plane as an equation in the unknowns."""
        return Condition(self.observables.row(plane.normal[1:]), plane.normal[0], plane.offset)

    def at_parameter(self, t: float) -> Plane:
        """Return the plane of one value of the scaled parameter."""
        return Plane.at_parameter(t, 1 + self.observables.size)

    def second_variation(self, at: Unknowns) -> Border:
        """Factorize at some unknowns, with only the phase held."""
        self._latest = None
        modes = [self.layout.vector(self.values(self.phase.mode))] if self.phase else []
        return Border(Stiffness(self.equations, at), [self.layout.weights * each for each in modes])

    def softest_modes(self, border: Border, count: int) -> list[tuple[float, Floats]]:
        """Return the eigenvalues nearest zero, each with its mode."""
        found = [border.softest_mode()] if count else []
        while len(found) < count:
            found.append(self._holding(border, [mode for _, mode in found]).softest_mode())
        return found

    def _holding(self, border: Border, modes: Sequence[Floats]) -> Border:
        rows = [self.layout.weights * mode for mode in modes]
        return Border(border.stiffness, [*border.held, *rows]) if rows else border

    @fails_on_breakdown
    def solve(
        self, states: Sequence[BodyState], weights: Floats, plane: Plane, critical: int = 0
    ) -> Point[BodyState] | Failure:
        """Return the solution on a plane. Some `critical` modes keep their guessed amplitudes."""
        found = self._solved(states, weights, plane, critical)
        before, self._before = self._before, None
        if isinstance(found, Failure) and before is not None and found.status == "failed":
            self._failures += 1
            self.remesh(before)
            return self.solve(states, weights, plane, critical)
        if isinstance(found, Failure):
            return found
        if self._has_adjusted(found):
            return self.solve([found.state], np.ones(1), plane, critical)
        fault = fault_of(
            found.border, self.contact, found.at, found.state.values, found.state.columns
        )
        return fault or self._point(found)

    @fails_on_breakdown
    def _solved(
        self, states: Sequence[BodyState], weights: Floats, plane: Plane, critical: int
    ) -> Linearized | Failure:
        guess = self.blend(states, weights, critical)
        free = (None if critical else self._reusable()) or self.second_variation(guess)
        modes = [mode for _, mode in self.softest_modes(free, critical)]
        accuracy = max(1e-3 * min(self.tolerance, 1e-3 if self.body.mesh.dim == 3 else 1e-4), 1e-11)
        found = corrected(guess, self._holding(free, modes), self.condition(plane), accuracy)
        if isinstance(found, Failure):
            return found
        at, border = found
        if plane.normal[0] == 1:  # with no rounding, so that it is known for a stop or a report
            at = self.equations.imposed(at._replace(parameter=plane.offset))
        serves = not critical and self._serves(border, at)
        return self._linearize(at, modes, border if serves else None)

    def _reusable(self) -> Border | None:
        """Return the last solution's factorization, if the corrector should try that first.

        In 3d a factorization costs as much as twenty iterations.
        """
        latest, self._latest = self._latest, None
        if latest is None or self.body.mesh.dim == 2:
            return None
        return latest.free if len(latest.free.held) == bool(self.phase) else None

    def _serves(self, border: Border, at: Unknowns) -> bool:
        """Return whether a factorization is so near a solution that it may stand for its own.

        Near a fold it may not, since the slope of the branch would not be precise enough. Nor
        may it with a film that bends: the least strain of a stiff one outweighs its buckling load.
        """
        if self.body.sheets:
            return False
        moved = np.abs(at.fields - border.stiffness.at.fields) / self.equations.sizes(at)
        speed = np.hypot(1, np.linalg.norm(self.observables.of(border.tangent.fields)))
        distance = max(self.comm.gather(moved.max(initial=0.0)))
        return bool(distance + abs(at.parameter - border.stiffness.at.parameter) < _NEAR / speed**2)

    def _linearize(
        self, at: Unknowns, modes: Sequence[Floats] = (), free: Border | None = None
    ) -> Linearized:
        border = self._holding(free := free or self.second_variation(at), modes)
        state, outputs = self.measured(at, border)
        self._latest = Linearized(state, at, free, border, outputs)
        return self._latest

    def measured(self, at: Unknowns, border: Border) -> tuple[BodyState, list[Output]]:
        """Return an equilibrium with its columns, and those as outputs."""
        outputs = self._outputs.of(at, border, self.least_move)
        columns = {output.name: float(output.value) for output in outputs if output.name}
        return replace(self.state(at), columns=columns), outputs

    def linearized(self, state: BodyState) -> Linearized:
        """Return the factorized problem at a state."""
        if self._latest is None or self._latest.state is not state:
            self._latest = self._linearize(self.blend([state], np.ones(1)))._replace(state=state)
        return self._latest

    def rate(self, state: BodyState, rates: Values) -> BodyState:
        """Return the rate of an equilibrium and of its columns, for rates of the case's numbers.

        That takes one solve with the factorization at hand. The state must be at the parameter 0.
        """
        found, ramp = self.linearized(state), self.ramp
        self.equations.ramp = replace(ramp, rates=rates)
        try:
            border = Border(found.border.stiffness.on_another_ramp(), list(found.border.held))
            outputs, tangent = self._outputs.of(found.at, border, self.least_move), border.tangent
        finally:
            self.equations.ramp = ramp
        columns = {o.name: rates.get(o.name, o.rate(tangent, self.comm)) for o in outputs if o.name}
        return replace(self.state(tangent), columns=columns)

    def _has_adjusted(self, found: Linearized) -> bool:
        """Change what a solution shows to be unsuitable, and return whether there was any such."""
        if self.phase is not None and not self._is_neutral(self.phase, found):
            self.phase = None
            return True
        means = found.state.values.mean(axis=1)[:, self.meshed.pressure_fields()]
        own = self.meshed.patch_of_cell[:, None] == np.arange(len(self.body.patches))
        pressures = np.max(self.comm.gather(np.max(means * own, axis=0, initial=0.0)), axis=0)
        if (is_low := _OVER_PRESSURE * pressures > self.augmentations).any():
            self.augmentations = np.where(
                is_low, 2 * _OVER_PRESSURE * pressures, self.augmentations
            )
            self.equations.augmentations = self.augmentations
            return found.free.unstable > 0
        case = self.ramp.at(found.at.parameter)
        corners = self.surfaces.folding_corners(found.state.values, case)
        return self._coarsens(corners) or self._resolves_wrinkles(found.state)

    def wrinkles(self, state: BodyState) -> FacetWrinkles:
        """Return where the surfaces of a state are about to wrinkle."""
        return self.surfaces.wrinkles(self.values(state), self.ramp.at(state.parameter))

    def _resolves_wrinkles(self, state: BodyState) -> bool:
        """Refine where a surface is about to wrinkle, and return whether that was needed."""
        if not self.body.sheets:
            return False
        leaves = self.meshed.leaves
        if finer := self.refinement.halved(leaves, self.wrinkles(state).coarse_cells(leaves)):
            self.remesh(finer)
        return finer is not None

    def wrinkling_error(self, state: BodyState) -> SolverError:
        """Return the error that ends a branch whose surface wrinkles too finely for any mesh."""
        wavelength = self.wrinkles(state).weakest(in_any_direction=False).wavelength
        reason = wavelength and too_short(self.body.case.unit("body.unit").show(wavelength, 3))
        return SolverError(reason or WRINKLING, cause=Cause.WRINKLING)

    def _is_neutral(self, phase: Phase, found: Linearized) -> bool:
        """Return whether holding a phase takes no force, and hides no stiffness."""
        force = found.at.multipliers[len(self.equations.sealed) + len(self._motions)]
        amplitude = np.linalg.norm(self.observables.of(self.layout.vector(self.values(phase.mode))))
        is_soft = abs(found.free.held_stiffness[0]) < _NEUTRAL * phase.rate
        return bool(is_soft and abs(force) * amplitude < _BALANCED * phase.rate)

    def _coarsens(self, corners: Integers) -> bool:
        coarser = self.refinement.coarsened(self.meshed.leaves, corners) if len(corners) else None
        if coarser is not None:
            self.remesh(coarser)
        return coarser is not None

    def expect_moves(self, first: Point[BodyState]) -> None:
        """Take the `least_move` from the rate at which a branch sets out from its first point."""
        found, extent = self.linearized(first.state), self.body.mesh.extent
        rate = self.equations.largest_move(found.border.tangent.fields)
        self.least_move = float(np.clip(_OF_RANGE * rate, LEAST_STRAIN * extent, 0.01 * extent))
        self._latest = found._replace(outputs=self.measured(found.at, found.border)[1])

    def _point(self, found: Linearized) -> Point[BodyState]:
        state, at, tangent = found.state, found.at, found.border.tangent
        rates = np.append(1.0, self.observables.of(tangent.fields))
        speed = float(np.linalg.norm(rates))
        beside = Neighbour(self.state(at.plus(tangent, _HAIR / speed)), _HAIR / speed * rates)
        position = np.append(at.parameter, self.observables.of(at.fields))
        return Point(state, position, rates / speed, found.free.unstable, beside)

    def softest(self, point: Point[BodyState], families: tuple[int, ...] = ()) -> float:
        return abs(self.linearized(point.state).free.softest_mode()[0])

    def are_comparable(self, nearest: Point[BodyState], other: Point[BodyState]) -> bool:
        """In the smallest cells at a corner, two meshes do not agree at all."""
        return nearest.state.leaves is other.state.leaves or not len(self.body.corners.vertices)

    def estimator(self, state: BodyState, plane: Plane) -> Estimator:
        """Return the estimator of an equilibrium on a plane."""
        found = self.linearized(state)
        return Estimator(found.at, found.border, found.outputs, self.condition(plane))

    def judge(self, state: BodyState, estimate: Estimate) -> float:
        """Keep an estimate for `refine`, and return its error."""
        self._judged = state, estimate
        return estimate.error

    def error(self, point: Point[BodyState], plane: Plane, drift: Drift) -> float:
        estimator = self.estimator(point.state, plane)
        if drift.level:
            return estimator.of_parameter()
        if drift.slope:
            estimate = estimator.estimate(estimator.of_slope() / drift.slope, drift.distance)
            return self.judge(point.state, estimate)
        estimate = estimator.estimate()
        if point.unstable:
            return self.judge(point.state, estimate)
        # A mesh is too stiff, so it calls a state stable only if it resolves its softest mode.
        value, mode = self.linearized(point.state).free.softest_mode(ROUGH)
        self.typical_eigenvalue = self.typical_eigenvalue or abs(value)
        size = max(abs(value), _SMALL[self.body.mesh.dim] * self.typical_eigenvalue)
        of_sign = estimator.extrapolated(estimator.of_eigenvalue(mode) / size) / _CLEAR
        if (doubt := self.tolerance * self.comm.total(of_sign.sum())) > self.tolerance:
            estimate = Estimate(estimate.error + doubt, estimate.cells + self.tolerance * of_sign)
        return self.judge(point.state, estimate)

    def refine(self, point: Point[BodyState], excess: float) -> bool:
        if self._judged is None or self._judged[0] is not point.state:
            self.error(point, point.across, Drift())
        assert self._judged is not None
        errors = np.concatenate(self.comm.gather(self._judged[1].cells))
        aim = self.tolerance if excess > 1 else errors.sum() / 2
        leaves, is_bold = self.meshed.leaves, not self._failures
        finer = (
            self.refinement.refined(leaves, errors, aim, is_bold) if self._failures < 2 else None
        )
        if finer is not None:
            self.remesh(finer)
            self._before = leaves
        return finer is not None

    def ease(self, point: Point[BodyState]) -> bool:
        """Merge the cells at the corner that has the smallest. In 3d none are small."""
        if (leaves := self.meshed.leaves).roots.dim == 3:
            return False
        cells, places = np.nonzero(np.isin(leaves.cells, self.body.corners.vertices))
        deepest = np.argsort(-leaves.depths[cells], kind="stable")[:1]
        return self._coarsens(leaves.cells[cells, places][deepest])

    def relax(self) -> None:
        self._failures = 0
