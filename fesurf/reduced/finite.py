"""The 1d model of a finite cylinder, with λ' = 0 at both ends."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

import numpy as np
import scipy

from fesurf.arrays import Floats
from fesurf.continuation import Plane, Point
from fesurf.equilibrium.bordering import Bordered, Forcing, Reading
from fesurf.equilibrium.frame import NUDGE, Frame
from fesurf.equilibrium.solution import Meridian, Solution
from fesurf.errors import BEYOND_LIMIT, SolverError, StepError
from fesurf.numerics import adaptation, polynomials
from fesurf.reduced.spectral_elements import ENDS, STRESS, STRETCHES, Elements
from fesurf.specimen import UNCHANGED, Controls, Specimen
from fesurf.theory.criticality import dispersion
from fesurf.theory.crossings import first_root
from fesurf.theory.cylinder_model import CylinderModel
from fesurf.theory.fibre import homogeneous
from fesurf.theory.onset import Critical
from fesurf.theory.path import UniformPath, UniformState

DEGREE = 8
_MAX_CELLS = 200  # the matrices are dense
_MARGIN = 1.03  # in the stretch: a solve that fails so near to B = 0 has failed for that reason
_MAX_ITERATIONS = 25
_DIVERGING = 0.7  # a relative step that would take a stretch most of the way to zero
_STALE = 3e-3  # after a larger step, or a slow one, the Jacobian is factorized again
_ROUGHNESS = 0.003  # over the root of the tolerance; benchmarks/survey.py checks it


def ill_posed(where: str) -> str:
    """The reason why the 1d model stops."""
    return f"its gradient modulus B is not positive {where}, so the 1d model has no solution there"


class FiniteCylinder(CylinderModel[Solution]):
    """The 1d model as a continuation problem. A state's values are λ by cell and node."""

    max_step = 0.05  # its branch is drawn as a line
    max_counted = 48

    def __init__(self, specimen: Specimen) -> None:
        threshold = _ROUGHNESS * math.sqrt(specimen.solver.tolerance)
        adapter = adaptation.Adapter(DEGREE, threshold, _MAX_CELLS)
        super().__init__(Frame(specimen), adapter)

    def state(self, controls: Controls, edges: Floats, stretch: Floats) -> Solution:
        """The state with given stretches by cell and node."""
        rule, sizes = polynomials.basis(stretch.shape[1] - 1), np.diff(edges)
        radius = homogeneous(self.specimen.at(controls.parameter), stretch).radius
        if not np.all(np.isfinite(radius)):
            raise StepError(BEYOND_LIMIT)
        z = polynomials.integral(edges, stretch)
        ends = float(stretch[0, 0]), float(stretch[-1, -1])
        rough = adaptation.roughness(np.log(stretch), sizes)
        outline = adaptation.outline(edges, rough, stretch**-0.5)
        surface = Meridian(polynomials.spread(edges, rule.nodes), np.ones_like(z), z, radius)
        return Solution(controls, stretch, (surface,), ends, np.array(ends) ** -0.5, outline)

    def blend(self, states: Sequence[Solution], weights: Floats) -> Solution:
        plan = self.adapter.plan([state.outline for state in states], weights)
        nodes = polynomials.spread(plan.edges, polynomials.basis(DEGREE).nodes)
        logarithms = [
            polynomials.evaluate(
                state.outline.edges, np.log(state.values), plan.source(i, nodes.ravel())
            )
            for i, state in enumerate(states)
        ]
        controls = Controls.blend((state.controls for state in states), weights)
        stretch = np.exp(np.clip(weights @ logarithms, -20, 20))
        return self.state(controls, plan.edges, stretch.reshape(nodes.shape))

    def correct(self, guess: Solution, plane: Plane) -> Solution:
        elements, unknowns = _discrete(guess)
        controls, bordered, size = guess.controls, None, math.inf
        for _ in range(_MAX_ITERATIONS):
            material = self.specimen.at(controls.parameter)
            residual = elements.residual(unknowns, controls.stretch, material)
            if not np.all(np.isfinite(residual)):
                break
            bordered = bordered or self._bordered(elements, unknowns, controls, residual)
            defects = self.frame.defects(
                controls, unknowns[ENDS] ** -0.5, unknowns[STRESS] - controls.stress, plane
            )
            step, control_step = bordered.correction(residual, defects, plane)
            before, size = size, float(np.abs(step[STRETCHES] / unknowns[STRETCHES]).max())
            size = max(size, abs(control_step.parameter) / self.frame.parameter)
            if size > min(_DIVERGING, 2 * before + 1e-7):
                break
            unknowns, controls = unknowns - step, controls - control_step
            if size < 1e-9 or before / 2 < size < 1e-7:  # converged, or stalled at rounding
                return self.state(controls, guess.outline.edges, unknowns[elements.nodes])
            if size > _STALE or size > 0.05 * before:
                bordered = None
        self._require_modulus(guess, _MARGIN)
        raise StepError(
            "Newton's method does not converge" if np.all(np.isfinite(residual)) else BEYOND_LIMIT
        )

    def linearized(self, state: Solution) -> Bordered:
        elements, unknowns = _discrete(state)
        material = self.specimen.at(state.controls.parameter)
        residual = elements.residual(unknowns, state.controls.stretch, material)
        return self._bordered(elements, unknowns, state.controls, residual)

    def _bordered(
        self, elements: Elements, unknowns: Floats, controls: Controls, residual: Floats
    ) -> Bordered:
        solve, unstable = elements.factorized(unknowns, self.specimen.at(controls.parameter))
        by_stretch, by_parameter = np.zeros((2, len(unknowns)))
        by_stretch[STRESS] = elements.length / 2
        if self.specimen.material_varies:
            nudge = NUDGE * self.frame.parameter
            nudged = self.specimen.at(controls.parameter + nudge)
            change = elements.residual(unknowns, controls.stretch, nudged) - residual
            by_parameter = change / nudge
        gauge_rates = -0.5 * unknowns[ENDS] ** -1.5

        def read(change: Floats) -> Reading:
            return Reading(change[STRESS], gauge_rates * change[ENDS])

        forcings = {"stretch": Forcing(by_stretch), "parameter": Forcing(by_parameter)}
        return Bordered.of(self.frame, controls, solve, read, forcings, unstable)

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
        self, state: Solution, mode: Floats, amount: float, controls: Controls = UNCHANGED
    ) -> Solution:
        return self.state(
            state.controls + controls, state.outline.edges, state.values + amount * mode
        )

    def shaped(self, state: Solution, unknowns: Floats) -> Floats:
        cells, nodes = state.values.shape
        return np.asarray(unknowns[(nodes - 1) * np.arange(cells)[:, None] + np.arange(nodes)])

    def enriched(self, state: Solution) -> Solution:
        table = polynomials.basis(DEGREE).at(polynomials.basis(DEGREE + 3).nodes)
        return self.state(state.controls, state.outline.edges, state.values @ table.T)

    def reflected(self, state: Solution, copies: int) -> Solution:
        images = [state.values[:: (-1) ** i, :: (-1) ** i] for i in range(copies)]
        if copies == self.counted_copies and copies * len(state.values) > 2 * _MAX_CELLS:
            raise SolverError(f"the mesh would need more than its limit of {2 * _MAX_CELLS} cells")
        edges = adaptation.reflected(state.outline.edges, copies)
        return self.state(state.controls, edges, np.concatenate(images))

    def check(self, state: Solution) -> None:
        self._require_modulus(state, 1.0)

    def _require_modulus(self, state: Solution, margin: float) -> None:
        """Stop where B ≤ 0 at the stretches of a state, or within a factor `margin` of them."""
        stretches = np.linspace(state.values.min() / margin, state.values.max() * margin, 40)
        modulus = homogeneous(self.specimen.at(state.controls.parameter), stretches).modulus
        if np.any(modulus <= 0):
            where = stretches[np.nanargmin(modulus)]
            raise StepError(ill_posed(f"at the stretch {where:.3g}"), "ill-posed")

    def solve_from(self, guess: Solution, plane: Plane) -> Point[Solution]:
        try:
            return super().solve_from(guess, plane)
        except StepError:
            self._require_modulus(guess, _MARGIN)  # fronts grow infinitely sharp as B falls to 0
            raise

    def lifted(self, state: UniformState, like: Solution | None = None) -> Solution:
        edges = like.outline.edges if like else np.array([0.0, self.specimen.half_length])
        return self._uniform(state, edges)

    def _uniform(self, state: UniformState, edges: Floats) -> Solution:
        stretch = np.full((len(edges) - 1, DEGREE + 1), state.controls.stretch)
        return self.state(state.controls, edges, stretch)

    def _dispersion(self, state: UniformState, mode: int) -> float:
        return dispersion(state.uniform, mode * math.pi / self.specimen.half_length)

    def unstable_modes(self, state: UniformState, neutral: int | None = None) -> int:
        modes = range(1, (self.specimen.solver.mode or 1) + 1)
        return sum(self._dispersion(state, mode) < 0 for mode in modes if mode != neutral)

    def margin(self, state: UniformState) -> float:
        return self._dispersion(state, 1)

    def onset(self, path: UniformPath) -> Critical | None:
        mode = self.specimen.solver.mode or 1
        # A path may begin at the very edge of 3d stability, which is not quite this model's edge.
        first = [point.state for point in islice(path, 2)]
        if all(self._dispersion(state, mode) <= 0 for state in first):
            if homogeneous(first[0].uniform.material, first[0].uniform.stretch).modulus > 0:
                raise SolverError("the 1d model is unstable at the start; start a little earlier")
            raise SolverError(ill_posed("in the first uniform state"), "ill-posed")
        point = first_root(path, lambda state: self._dispersion(state, mode))
        wavenumber = mode * math.pi / self.specimen.half_length
        return None if point is None else Critical(replace(point, error=0.0), wavenumber)

    def neutral_near(self, path: UniformPath, state: Solution) -> Point[UniformState]:
        found = path.problem.root_near(state.controls, lambda s: self._dispersion(s, self.mode))
        return replace(found, error=0.0)

    def departing(self, onset: Critical, bulge: bool) -> tuple[Solution, Floats]:
        state = onset.point.state
        uniform = homogeneous(state.uniform.material, state.uniform.stretch)
        if not uniform.modulus > 0:
            raise SolverError(ill_posed("at the bifurcation"), "ill-posed")
        edges = self.even_edges(4)
        origin, sign = self._uniform(state, edges), 1 if (uniform.radius_rate > 0) == bulge else -1
        return origin, sign * np.cos(onset.wavenumber * origin.surfaces[0][0])

    def fields(self, state: Solution, Z: Floats, R: Floats) -> Floats:
        """The 3d state that the model stands for: z − eZ, r − R, the pressure and the dilation."""
        edges, rule = state.outline.edges, polynomials.basis(DEGREE)
        slopes = state.values @ rule.derivative.T / np.diff(edges)[:, None]
        nodal = np.stack([state.values, slopes, state.outer.z], axis=-1)
        stretch, slope, z = polynomials.evaluate(edges, nodal, Z.ravel()).T.reshape(3, *Z.shape)
        local = homogeneous(self.specimen.at(state.controls.parameter), stretch)
        warping = -local.warping / 2 * slope * (R**2 - 0.5)
        axial, radial = z - state.controls.stretch * Z + warping, (local.radius - 1) * R
        return np.array([axial, radial, local.pressure, local.radius**2 * stretch])


def near_onset(
    specimen: Specimen, onset: Critical, swelling: float
) -> tuple[FiniteCylinder, Solution]:
    """The 1d solution whose radius at Z = 0 has changed by about `swelling` since an onset."""
    model = FiniteCylinder(specimen)
    model.aim_at(onset)
    origin, mode = model.departing(onset, swelling > 0)
    guess = model.moved(origin, mode, abs(swelling / onset.point.state.uniform.radius_rate))
    plane = Plane.through(
        model.position(guess), model.frame.direction(guess.gauges - origin.gauges)
    )
    return model, model.whole(model.correct(guess, plane))


def _discrete(state: Solution) -> tuple[Elements, Floats]:
    """The elements of a state, and its unknowns in their order."""
    elements = Elements(state.outline.edges, state.values.shape[1] - 1)
    return elements, np.append(polynomials.joined(state.values), state.controls.stress)
