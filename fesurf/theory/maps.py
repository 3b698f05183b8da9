"""Stability over a plane: the dispersion curve, and the boundaries over stretch and parameter."""

import contextlib
import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from fesurf.arrays import Floats
from fesurf.case import Specimen
from fesurf.equilibrium.loading import PARAMETER
from fesurf.errors import SolverError
from fesurf.theory.criticality import dispersion
from fesurf.theory.maxwell import coexistence
from fesurf.theory.onset import first_root
from fesurf.theory.path import UniformPath, UniformState
from fesurf.theory.uniform import uniform
from fesurf.theory.waves import Waves


@dataclass(frozen=True)
class StabilityMap:
    """Margins by value and stretch, which change sign on the boundaries, and the binodal."""

    stretches: Floats
    values: Floats
    long_wave: Floats
    exact: Floats
    binodal: Floats  # by value, the two Maxwell stretches or NaN


def dispersion_curves(path: UniformPath, wavenumbers: Floats) -> tuple[Floats, Floats]:
    """The parameter at which each wave turns unstable: in 3d, and in the 1d model."""

    def neutral(test: Callable[[UniformState, float], float]) -> Floats:
        points = [first_root(path, lambda state: test(state, k)) for k in wavenumbers]  # noqa: B023
        return np.array([p.state.controls[PARAMETER] if p else np.nan for p in points])

    exact = neutral(lambda state, k: state.waves.margin(k))
    if path.specimen.core != "solid":
        return exact, np.full_like(exact, np.nan)
    return exact, neutral(lambda state, k: dispersion(state.section, k))


def widened(specimen: Specimen, factor: float) -> Specimen:
    """The same loading taken further, as far as the parameter's range allows."""
    stop = specimen.start + factor * (specimen.stop - specimen.start)
    low, high = specimen.limits.low, specimen.limits.high
    stop = min(
        max(stop, low + 0.3 * (specimen.stop - low) if low > -math.inf else stop),
        high - 0.3 * (high - specimen.stop) if high < math.inf else stop,
    )
    return replace(specimen, stops=(stop,), reports=())


def stability_map(specimen: Specimen, stretches: Floats, values: Floats) -> StabilityMap:
    """The map over the values of the law parameter that the specimen varies."""
    margins = np.full((2, len(values), len(stretches)), np.nan)
    binodal = np.full((len(values), 2), np.nan)
    for i, value in enumerate(values):
        if specimen.core == "solid" and (phases := coexistence(specimen.at(value))):
            binodal[i] = phases.stretches
        for j, stretch in enumerate(stretches):
            with contextlib.suppress(SolverError):  # past the limit of a law, the map is blank
                state = uniform(specimen, stretch, value)
                margins[:, i, j] = (
                    state.stiffness,
                    Waves(state).weakest(specimen.half_length, False)[0],
                )
    return StabilityMap(stretches, values, margins[0], margins[1], binodal)
