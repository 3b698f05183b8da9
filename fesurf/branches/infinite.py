"""The branch of an infinite cylinder: uniform to the onset, then localized to the Maxwell limit."""

from collections.abc import Iterator

import numpy as np
import scipy

from fesurf.arrays import Floats
from fesurf.branches.following import Row
from fesurf.equilibrium.bordering import PARAMETER
from fesurf.equilibrium.model import Solution
from fesurf.errors import SolverError
from fesurf.numerics.adaptation import Outline
from fesurf.numerics.continuation import Label, Plane, Point
from fesurf.reduced import infinite
from fesurf.reduced.finite import ill_posed
from fesurf.theory.fibre import homogeneous
from fesurf.theory.maxwell import coexistence
from fesurf.theory.onset import Critical, long_wave_onset
from fesurf.theory.path import UniformPath, UniformState

# Of the way from the onset to the Maxwell limit, which λ0 nears as the root of the remainder.
_FRACTIONS = np.concatenate(
    [np.sin(np.linspace(0, np.pi / 2, 41)[1:-1]) ** 2, 1 - np.logspace(-4, -12, 5)]
)
_SHOWN_LENGTH = 20.0  # of the profile of a uniform state


class Localized:
    """Iterates over the rows, in which `stretch` is λ∞ and `a_end` is a∞."""

    counted_waves: int | None = None

    def __init__(self, path: UniformPath) -> None:
        self.path, self.specimen = path, path.specimen
        self.ending = "uniform"
        self.onset: Critical | None = None
        self.bulge = False

    def rows(self) -> Iterator[Row[Solution]]:
        """All rows."""
        onset, before = long_wave_onset(self.path), None
        for point in self.path:
            if onset is not None and point.arclength > onset.arclength - 1e-7:
                break
            before = point
            yield Row(self._uniform(point.state), 0, point.label)
        if onset is None or before is None:
            if self.path.failure:
                raise self.path.failure
            return
        section, self.onset = onset.state.section, Critical(onset, 0.0)
        yield Row(self._uniform(onset.state), 0, "bifurcation", 0.0)
        if not homogeneous(section.material, section.stretch).modulus > 0:
            raise SolverError(ill_posed("at the bifurcation"), "ill-posed")
        thin = bool(before.position[1] > onset.position[1])  # the phase that is left at infinity
        self.bulge = thin == (section.radius_rate < 0)
        yield from self._localized(onset, thin)
        self.ending = "maxwell"

    def _localized(self, onset: Point[UniformState], thin: bool) -> Iterator[Row[Solution]]:
        controls = onset.state.controls

        def remote(logarithm: float) -> UniformState:
            nonlocal controls
            plane = Plane.holding(1, onset.position[1] * np.exp(logarithm), 2)
            state = self.path.problem.correct(controls, plane).state
            controls = state.controls
            return state

        def phases(state: UniformState) -> tuple[float, float]:
            both = coexistence(state.section.material)
            if both is None:
                raise SolverError("the uniform states leave the range in which two phases coexist")
            return both.stretches

        def beyond(logarithm: float) -> float:
            state = remote(logarithm)
            return (state.section.stretch - phases(state)[thin]) * (1 if thin else -1)

        inside, outside = 0.0, 1e-3 if thin else -1e-3
        while beyond(outside) < 0:
            inside, outside = outside, outside + np.clip(outside, -0.1, 0.1)
        limit = float(scipy.optimize.brentq(beyond, inside, outside, xtol=1e-15))
        marks: list[tuple[float, Label]] = [(limit * fraction, "") for fraction in _FRACTIONS]
        low, high = sorted((remote(limit).controls[PARAMETER], onset.state.controls[PARAMETER]))
        for value in self.specimen.reports:
            if low < value < high:
                at = scipy.optimize.brentq(
                    lambda x, v: remote(x).controls[PARAMETER] - v, 0.0, limit, (value,), xtol=1e-15
                )
                marks.append((float(at), "report"))
        controls = onset.state.controls
        for logarithm, label in sorted(marks, key=lambda mark: abs(mark[0])):
            state = remote(logarithm)
            material, stretch = state.section.material, state.section.stretch
            centre = infinite.central_stretch(material, stretch, phases(state)[not thin])
            Z, z, stretches = infinite.profile(material, stretch, centre)
            stretches[-1, -1] = stretch  # the last node stands for infinity
            rise = np.diff(homogeneous(material, np.array([stretch, centre])).energy)[0]
            error = float(abs(rise - state.section.stress / 2 * (centre - stretch)))
            yield Row(self._solution(state, Z, z, stretches), 1, label, error if label else None)

    def _uniform(self, state: UniformState) -> Solution:
        Z = np.array([[0.0, _SHOWN_LENGTH]])
        return self._solution(
            state, Z, state.section.stretch * Z, np.full_like(Z, state.section.stretch)
        )

    def _solution(self, state: UniformState, Z: Floats, z: Floats, stretch: Floats) -> Solution:
        surface = np.array([Z, z, homogeneous(state.section.material, stretch).radius])
        none = np.zeros(0)
        ends = float(stretch[0, 0]), float(stretch[-1, -1])
        return Solution(state.controls, stretch, (surface,), ends, none, Outline(none, none, none))
