"""Two phases of a long solid cylinder in equilibrium: equal force and equal Φ."""

from dataclasses import dataclass

import numpy as np

from fesurf.arrays import Floats
from fesurf.numerics.roots import roots
from fesurf.specimen import Material, Specimen
from fesurf.theory.fibre import STRETCHES, Homogeneous, homogeneous

PHASE_RATIO = 1e4  # a phase is looked for within this factor of the most unstable stretch
_SAMPLES = 13  # of the parameter, in the search for the one at which a held stress is Maxwell's


@dataclass(frozen=True)
class Coexistence:
    """The Maxwell state, scaled. The thick phase comes first."""

    stress: float
    stretches: tuple[float, float]
    radii: tuple[float, float]

    @property
    def amplitude(self) -> float:
        """The difference of the radii."""
        return abs(self.radii[0] - self.radii[1])


def softest_stretch(material: Material) -> tuple[float, float]:
    """Return the stretch of the deepest minimum of Φ'', and its value; any negative one serves."""
    curvature = np.nan_to_num(homogeneous(material, STRETCHES).curvature, nan=np.inf)
    left, middle, right = curvature[:-2], curvature[1:-1], curvature[2:]
    # Φ'' may tend to 0 at an end of the grid, and still have a narrow window below 0 inside.
    dips = {int(middle.argmin()), *np.flatnonzero((middle < left) & (middle < right)).tolist()}
    return min((_dip(material, STRETCHES[dip : dip + 3]) for dip in dips), key=lambda d: d[1])


def _dip(material: Material, grid: Floats) -> tuple[float, float]:
    """Return the stretch and the value of the least Φ'' within a grid, or of a negative one."""
    for _ in range(4):
        curvature = np.nan_to_num(homogeneous(material, grid).curvature, nan=np.inf)
        best = int(np.clip(np.argmin(curvature), 1, len(grid) - 2))
        found = float(grid[best]), float(curvature[best])
        if found[1] < 0:
            break
        grid = np.linspace(grid[best - 1], grid[best + 1], 41)
    return found


def coexistence(material: Material) -> Coexistence | None:
    """Return the Maxwell state, or None if Φ is convex or `lacks_second_phase`."""
    centre, curvature = softest_stretch(material)
    stretches = _common_tangent(material, centre) if curvature < 0 else None
    if stretches is None or np.isnan(stretches := polished(material, stretches)).any():
        return None
    phases = homogeneous(material, stretches)
    thick, thin = (float(radius) for radius in phases.radius)
    stress = float(2 * np.diff(phases.energy)[0] / np.diff(stretches)[0])
    return Coexistence(stress, (float(stretches[0]), float(stretches[1])), (thick, thin))


def lacks_second_phase(material: Material) -> bool:
    """Return whether Φ is not convex, and yet has no common tangent within reach."""
    centre, curvature = softest_stretch(material)
    return curvature < 0 and _common_tangent(material, centre) is None


def polished(material: Material, stretches: Floats) -> Floats:
    """Return the Maxwell stretches that Newton's method finds from pairs of guesses, or NaN."""
    with np.errstate(all="ignore"):
        phases = homogeneous(material, stretches)
        for _ in range(60):
            chord = 2 * (phases.energy[1] - phases.energy[0]) / (stretches[1] - stretches[0])
            step = (phases.stress - chord) / (2 * phases.curvature)
            valid, stretches = stretches, np.where(phases.curvature > 0, stretches - step, np.nan)
            if not np.any(np.abs(step) > 1e-7 * stretches):  # the next would be below rounding
                break
            stretches, phases = _within_limit(material, valid, stretches)
        # Rounding keeps the steps from vanishing where the two phases merge.
        found = (np.abs(step) < 1e-5 * stretches).all(axis=0)
        found &= stretches[1] > 1.0001 * stretches[0]
    return np.where(found, stretches, np.nan)


def _within_limit(
    material: Material, valid: Floats, stretches: Floats
) -> tuple[Floats, Homogeneous]:
    """Shorten the steps that would pass the limit of a law, which a thin phase may lie close to."""
    while True:
        phases = homogeneous(material, stretches)
        if not np.any(beyond := np.isfinite(stretches) & np.isnan(phases.energy)):
            return stretches, phases
        stretches = np.where(beyond, (valid + stretches) / 2, stretches)
        stretches[beyond & np.isclose(stretches, valid, rtol=1e-13, atol=0)] = np.nan


def _common_tangent(material: Material, centre: float) -> Floats | None:
    """Return the two points of tangency, on a grid that is finest around the unstable `centre`."""
    offsets = np.geomspace(1e-5, np.log(PHASE_RATIO), 280)
    sides = centre * np.exp(-offsets), centre * np.exp(offsets)
    left, right = (np.nan_to_num(homogeneous(material, s).energy, nan=np.inf) for s in sides)
    i, j = 0, 0
    for _ in range(100):  # slide each end in turn to where the chord touches
        before = i, j
        j = int(np.argmin((right - left[i]) / (sides[1] - sides[0][i])))
        i = int(np.argmax((right[j] - left) / (sides[1][j] - sides[0])))
        if (i, j) == before:
            break
    inside = max(i, j) < len(offsets) - 1
    return np.array([sides[0][i], sides[1][j]]) if inside else None


def maxwell_state(specimen: Specimen) -> tuple[float, Coexistence] | None:
    """Return the parameter at which two phases coexist between start and stop, and their state.

    With the ends held they coexist over a range, and this is the state at the stop.
    """
    start, stop, load = specimen.start, specimen.stop, specimen.load
    if not specimen.cross_section.is_homogeneous:
        return None
    if (stress := load.stress_at(stop)) is None:
        state = coexistence(specimen.at(stop))
        return None if state is None else (stop, state)
    if load.varies:
        state = coexistence(specimen.material)
        if state is None or not min(start, stop) <= state.stress <= max(start, stop):
            return None
        return state.stress, state
    parameter = _parameter_at_stress(specimen, stress)
    state = None if parameter is None else coexistence(specimen.at(parameter))
    return None if parameter is None or state is None else (parameter, state)


def _parameter_at_stress(specimen: Specimen, stress: float) -> float | None:
    def excess(parameter: float) -> float:
        """Return the Maxwell stress over the held one, continued where there are no two phases."""
        material = specimen.at(parameter)
        state = coexistence(material)
        own = state.stress if state else homogeneous(material, softest_stretch(material)[0]).stress
        return float(own) - stress

    grid = np.linspace(specimen.start, specimen.stop, _SAMPLES).tolist()
    for root in roots(excess, ((value, excess(value)) for value in grid)):
        if coexistence(specimen.at(root)) is not None and abs(excess(root)) < 1e-6:
            return root
    return None


def coexistence_onset(specimen: Specimen) -> float | None:
    """Return the first parameter between start and stop at which two phases can carry the load.

    With the ends held, that is where the mean stretch comes to lie between the Maxwell stretches.
    """
    if specimen.load.frees_ends or not specimen.cross_section.is_homogeneous:
        found = maxwell_state(specimen)
        return found[0] if found else None

    def outside(parameter: float) -> float:
        """Return how far the stretch lies outside the phases, or from where they will part."""
        material, stretch = specimen.at(parameter), specimen.load.stretch_at(parameter)
        assert stretch is not None
        if (state := coexistence(material)) is None:
            centre, curvature = softest_stretch(material)
            return abs(stretch - centre) + abs(curvature)
        return max(state.stretches[0] - stretch, stretch - state.stretches[1])

    grid = np.linspace(specimen.start, specimen.stop, _SAMPLES).tolist()
    return next(roots(outside, ((value, outside(value)) for value in grid)), None)
