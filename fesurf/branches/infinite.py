"""The branch of an infinite cylinder: uniform to the onset, then localized to the Maxwell limit."""

from collections.abc import Iterator

import numpy as np
import scipy

from fesurf.arrays import Floats
from fesurf.branches.segments import BranchLog, Row
from fesurf.continuation import Label, Plane, Point
from fesurf.equilibrium.constraints import NO_OBSERVABLES, STRETCH_AXIS
from fesurf.equilibrium.solution import Meridian, Solution
from fesurf.errors import SolverError, required
from fesurf.numerics.adaptation import AxialProfile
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
_SAME_POINT = 1e-7  # of arclength: under a given force, the path has a fold at the onset
_FIRST_STRIDE, _MAX_STRIDE = 1e-3, 0.1  # in ln λ∞, on the way to the Maxwell limit


def infinite_rows(path: UniformPath, log: BranchLog) -> Iterator[Row[Solution]]:
    """Yield the rows, in which `stretch` is λ∞ and `a_end` is a∞. They need no continuation."""
    onset, before = long_wave_onset(path), None
    for point in path:
        if onset is not None and point.arclength > onset.arclength - _SAME_POINT:
            break
        before = point
        yield Row(_uniform(point.state), 0, point.label)
    if onset is None or before is None:
        if path.failure:
            raise path.failure
        return
    critical, log.onset = onset.state.uniform, Critical(onset, 0.0)
    yield Row(_uniform(onset.state), 0, "bifurcation", 0.0)
    if not homogeneous(critical.material, critical.stretch).modulus > 0:
        raise SolverError(ill_posed("at the bifurcation"), "ill-posed")
    thin = bool(before.state.scalars.stretch > critical.stretch)
    log.bulge = thin == (critical.radius_rate < 0)
    yield from _Localized(path, onset, thin).rows()
    log.ending = "maxwell"


class _Localized:
    """Single necks or bulges, each named by the logarithm of λ∞ over its value at onset."""

    def __init__(self, path: UniformPath, onset: Point[UniformState], thin: bool) -> None:
        """Set up for the phase that is left at infinity: the `thin` one, or the thick one."""
        self._path, self._onset, self._thin = path, onset, thin
        self._latest = onset.state.scalars  # from which the next remote state is found

    def rows(self) -> Iterator[Row[Solution]]:
        limit = self._maxwell_limit()
        marks: list[tuple[float, Label]] = [(limit * fraction, "") for fraction in _FRACTIONS]
        marks += [(logarithm, "report") for logarithm in self._reports(limit)]
        self._latest = self._onset.state.scalars
        for logarithm, label in sorted(marks, key=lambda mark: abs(mark[0])):
            yield self._row(self._remote(logarithm), label)

    def _remote(self, logarithm: float) -> UniformState:
        """Return the uniform state at infinity."""
        stretch = self._onset.position[STRETCH_AXIS] * np.exp(logarithm)
        plane = Plane.holding(STRETCH_AXIS, stretch, len(self._onset.position))
        state = required(self._path.problem.correct(self._latest, plane)).state
        self._latest = state.scalars
        return state

    def _phases(self, state: UniformState) -> tuple[float, float]:
        """Return the Maxwell stretches of the phase at infinity and of that at the centre."""
        both = coexistence(state.uniform.material)
        if both is None:
            raise SolverError("the uniform states leave the range in which two phases coexist")
        thick, thin = both.stretches
        return (thin, thick) if self._thin else (thick, thin)

    def _maxwell_limit(self) -> float:
        outwards = 1 if self._thin else -1

        def beyond(logarithm: float) -> float:
            state = self._remote(logarithm)
            remote_phase, _ = self._phases(state)
            return outwards * (state.uniform.stretch - remote_phase)

        inside, outside = 0.0, outwards * _FIRST_STRIDE
        while beyond(outside) < 0:
            inside, outside = outside, outside + np.clip(outside, -_MAX_STRIDE, _MAX_STRIDE)
        return float(scipy.optimize.brentq(beyond, inside, outside, xtol=1e-15))

    def _reports(self, limit: float) -> list[float]:
        """Return where the parameter has each report value that it passes before the `limit`."""

        def excess(logarithm: float, value: float) -> float:
            return self._remote(logarithm).scalars.parameter - value

        low, high = sorted((excess(limit, 0.0), self._onset.state.scalars.parameter))
        return [
            float(scipy.optimize.brentq(excess, 0.0, limit, (value,), xtol=1e-15))
            for value in self._path.specimen.reports
            if low < value < high
        ]

    def _row(self, remote: UniformState, label: Label) -> Row[Solution]:
        material, stretch = remote.uniform.material, remote.uniform.stretch
        _, central_phase = self._phases(remote)
        centre = infinite.central_stretch(material, stretch, central_phase)
        Z, z, stretches = infinite.profile(material, stretch, centre)
        stretches[-1, -1] = stretch  # the last node stands for infinity
        (rise,) = np.diff(homogeneous(material, np.array([stretch, centre])).energy)
        error = float(abs(rise - remote.uniform.stress / 2 * (centre - stretch)))
        return Row(_solution(remote, Z, z, stretches), 1, label, error if label else None)


def _uniform(state: UniformState) -> Solution:
    Z, stretch = np.array([[0.0, _SHOWN_LENGTH]]), state.uniform.stretch
    return _solution(state, Z, stretch * Z, np.full_like(Z, stretch))


def _solution(remote: UniformState, Z: Floats, z: Floats, stretch: Floats) -> Solution:
    radius = homogeneous(remote.uniform.material, stretch).radius
    surface, none = Meridian(Z, np.ones_like(Z), z, radius), np.zeros(0)
    ends = float(stretch[0, 0]), float(stretch[-1, -1])
    return Solution(
        remote.scalars, stretch, (surface,), ends, NO_OBSERVABLES, AxialProfile(none, none, none)
    )
