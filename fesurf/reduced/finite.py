"""The 1d model of a finite cylinder, with λ' = 0 at both ends."""

import math
from collections.abc import Sequence

import numpy as np
import scipy

from fesurf.arrays import Floats
from fesurf.continuation import Plane, Point
from fesurf.equilibrium.bordering import Bordered, Forcing, Reading
from fesurf.equilibrium.constraints import NUDGE, Constraints
from fesurf.equilibrium.model import Model, slack_of
from fesurf.equilibrium.solution import Meridian, Solution
from fesurf.errors import (
    BEYOND_LIMIT,
    BreakdownError,
    Failure,
    SolverError,
    fails_on_breakdown,
)
from fesurf.numerics import adaptation, polynomials
from fesurf.reduced.spectral_elements import ENDS, STRESS, STRETCHES, Elements
from fesurf.specimen import UNCHANGED, ScalarUnknowns, Specimen
from fesurf.theory.fibre import homogeneous

DEGREE = 8
_MAX_CELLS = 200  # the matrices are dense
_MARGIN = 1.03  # in the stretch: a solve that fails so near to B = 0 has failed for that reason
_MAX_ITERATIONS = 25
_DIVERGING = 0.7  # a relative step that would take a stretch most of the way to zero
_STALE = 3e-3  # after a larger step, or a slow one, the Jacobian is factorized again
_THRESHOLD = 0.003  # over the root of the tolerance; benchmarks/survey.py checks it


def ill_posed(where: str) -> str:
    """Return the reason why the 1d model stops."""
    return f"its gradient modulus B is not positive {where}, so the 1d model has no solution there"


class FiniteCylinder(Model[Solution]):
    """The 1d model as a continuation problem. A state's values are λ by cell and node."""

    max_step = 0.05  # its branch is drawn as a line
    max_counted = 48

    def __init__(self, specimen: Specimen) -> None:
        threshold = _THRESHOLD * math.sqrt(specimen.solver.tolerance)
        adapter = adaptation.Adapter(DEGREE, threshold, _MAX_CELLS, slack=slack_of(specimen))
        super().__init__(Constraints(specimen), adapter)

    def state(self, scalars: ScalarUnknowns, edges: Floats, stretch: Floats) -> Solution:
        """Return the state with given stretches by cell and node."""
        rule, sizes = polynomials.basis(stretch.shape[1] - 1), np.diff(edges)
        radius = homogeneous(self.specimen.at(scalars.parameter), stretch).radius
        if not np.all(np.isfinite(radius)):
            raise BreakdownError(BEYOND_LIMIT)
        z = polynomials.integral(edges, stretch)
        ends = float(stretch[0, 0]), float(stretch[-1, -1])
        rough = adaptation.indicator(np.log(stretch), sizes)
        axial_profile = adaptation.axial_profile(edges, rough, stretch**-0.5)
        surface = Meridian(polynomials.spread(edges, rule.nodes), np.ones_like(z), z, radius)
        return Solution(scalars, stretch, (surface,), ends, np.array(ends) ** -0.5, axial_profile)

    def blend(self, states: Sequence[Solution], weights: Floats) -> Solution | Failure:
        if isinstance(
            plan := self.adapter.plan([s.axial_profile for s in states], weights), Failure
        ):
            return plan
        nodes = polynomials.spread(plan.edges, polynomials.basis(DEGREE).nodes)
        logarithms = [
            polynomials.evaluate(
                state.axial_profile.edges, np.log(state.values), plan.source(i, nodes.ravel())
            )
            for i, state in enumerate(states)
        ]
        scalars = ScalarUnknowns.blend((state.scalars for state in states), weights)
        stretch = np.exp(np.clip(weights @ logarithms, -20, 20))
        return self.state(scalars, plan.edges, stretch.reshape(nodes.shape))

    @fails_on_breakdown
    def correct(self, guess: Solution, plane: Plane) -> Solution | Failure:
        elements, unknowns = _discrete(guess)
        scalars, bordered, size = guess.scalars, None, math.inf
        for _ in range(_MAX_ITERATIONS):
            material = self.specimen.at(scalars.parameter)
            residual = elements.residual(unknowns, scalars.stretch, material)
            if not np.all(np.isfinite(residual)):
                break
            bordered = bordered or self._bordered(elements, unknowns, scalars, residual)
            defects = self.constraints.defects(
                scalars, unknowns[ENDS] ** -0.5, unknowns[STRESS] - scalars.stress, plane
            )
            step, scalar_step = bordered.correction(residual, defects, plane)
            before, size = size, float(np.abs(step[STRETCHES] / unknowns[STRETCHES]).max())
            size = max(size, abs(scalar_step.parameter) / self.constraints.parameter_scale)
            if size > min(_DIVERGING, 2 * before + 1e-7):
                break
            unknowns, scalars = unknowns - step, scalars - scalar_step
            if size < 1e-9 or before / 2 < size < 1e-7:  # converged, or stalled at rounding
                return self.state(scalars, guess.axial_profile.edges, unknowns[elements.nodes])
            if size > _STALE or size > 0.05 * before:
                bordered = None
        is_finite = np.all(np.isfinite(residual))
        return Failure("Newton's method does not converge" if is_finite else BEYOND_LIMIT)

    def linearized(self, state: Solution) -> Bordered:
        elements, unknowns = _discrete(state)
        material = self.specimen.at(state.scalars.parameter)
        residual = elements.residual(unknowns, state.scalars.stretch, material)
        return self._bordered(elements, unknowns, state.scalars, residual)

    def _bordered(
        self, elements: Elements, unknowns: Floats, scalars: ScalarUnknowns, residual: Floats
    ) -> Bordered:
        solve, unstable = elements.factorized(unknowns, self.specimen.at(scalars.parameter))
        by_stretch, by_parameter = np.zeros((2, len(unknowns)))
        by_stretch[STRESS] = elements.length / 2
        if self.specimen.material_varies:
            nudge = NUDGE * self.constraints.parameter_scale
            nudged = self.specimen.at(scalars.parameter + nudge)
            change = elements.residual(unknowns, scalars.stretch, nudged) - residual
            by_parameter = change / nudge
        observable_rates = -0.5 * unknowns[ENDS] ** -1.5

        def read(change: Floats) -> Reading:
            return Reading(change[STRESS], observable_rates * change[ENDS])

        forcings = {"stretch": Forcing(by_stretch), "parameter": Forcing(by_parameter)}
        return Bordered.of(self.constraints, scalars, solve, read, forcings, unstable)

    def softest_mode(self, state: Solution) -> tuple[float, Floats]:
        elements, _ = _discrete(state)
        along = polynomials.joined(state.outer.Z) / elements.length
        roots, solve = np.sqrt(elements.measure), self.linearized(state).solve

        def response(vector: Floats) -> Floats:
            return solve(np.append(roots * vector, 0))[STRETCHES]

        # This model runs without PETSc, so ARPACK inverts its eigenproblem in place of SLEPc.
        linalg, chirp = scipy.sparse.linalg, roots * np.cos(9 * along**2)
        inverse = linalg.LinearOperator(
            (len(roots),) * 2, lambda v: roots * response(v), dtype=float
        )
        (value,), vectors = linalg.eigsh(inverse, 1, v0=chirp, ncv=min(len(roots), 12), tol=1e-5)
        return float(1 / value), (response(vectors[:, 0]) / value)[elements.nodes]

    def moved(
        self, state: Solution, mode: Floats, amount: float, scalars: ScalarUnknowns = UNCHANGED
    ) -> Solution:
        return self.state(
            state.scalars + scalars, state.axial_profile.edges, state.values + amount * mode
        )

    def shaped(self, state: Solution, unknowns: Floats) -> Floats:
        cells, nodes = state.values.shape
        return np.asarray(unknowns[(nodes - 1) * np.arange(cells)[:, None] + np.arange(nodes)])

    def enriched(self, state: Solution) -> Solution:
        table = polynomials.basis(DEGREE).at(polynomials.basis(DEGREE + 3).nodes)
        return self.state(state.scalars, state.axial_profile.edges, state.values @ table.T)

    def reflected(self, state: Solution, copies: int) -> Solution:
        images = [state.values[:: (-1) ** i, :: (-1) ** i] for i in range(copies)]
        if copies == self.counted_copies and copies * len(state.values) > 2 * _MAX_CELLS:
            raise SolverError(f"the mesh would need more than its limit of {2 * _MAX_CELLS} cells")
        edges = adaptation.reflected(state.axial_profile.edges, copies)
        return self.state(state.scalars, edges, np.concatenate(images))

    def image_modes(self, state: Solution, own: Bordered) -> tuple[int, ...]:
        return (self.linearized(self.counted(state)).held_unstable - own.held_unstable,)

    def needs_refinement(self, state: Solution) -> bool:
        return self.adapter.needs_refinement(state.axial_profile)

    def refine(self, point: Point[Solution], excess: float) -> bool:
        return self.adapter.tighten(point.state.axial_profile.indicator.max(), excess)

    def check(self, state: Solution, margin: float = 1.0) -> Failure | None:
        """Refuse a state if B ≤ 0 within a factor `margin` of its stretches."""
        stretches = np.linspace(state.values.min() / margin, state.values.max() * margin, 40)
        modulus = homogeneous(self.specimen.at(state.scalars.parameter), stretches).modulus
        if not np.any(modulus <= 0):
            return None
        where = stretches[np.nanargmin(modulus)]
        return Failure(ill_posed(f"at the stretch {where:.3g}"), "ill-posed")

    def solve_from(self, guess: Solution, plane: Plane) -> Point[Solution] | Failure:
        if isinstance(found := super().solve_from(guess, plane), Failure):
            return self.check(guess, _MARGIN) or found  # fronts grow infinitely sharp as B vanishes
        return found

    def fields(self, state: Solution, Z: Floats, R: Floats) -> Floats:
        """Return z − eZ, r − R, the pressure and the dilation that the model stands for."""
        edges, rule = state.axial_profile.edges, polynomials.basis(DEGREE)
        slopes = state.values @ rule.derivative.T / np.diff(edges)[:, None]
        nodal = np.stack([state.values, slopes, state.outer.z], axis=-1)
        stretch, slope, z = polynomials.evaluate(edges, nodal, Z.ravel()).T.reshape(3, *Z.shape)
        local = homogeneous(self.specimen.at(state.scalars.parameter), stretch)
        warping = -local.warping / 2 * slope * (R**2 - 0.5)
        axial, radial = z - state.scalars.stretch * Z + warping, (local.radius - 1) * R
        return np.array([axial, radial, local.pressure, local.radius**2 * stretch])


def _discrete(state: Solution) -> tuple[Elements, Floats]:
    """Return the elements of a state, and its unknowns in their order."""
    elements = Elements(state.axial_profile.edges, state.values.shape[1] - 1)
    return elements, np.append(polynomials.joined(state.values), state.scalars.stress)
