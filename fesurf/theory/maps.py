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

    def neutral(test: Callable[[UniformState, float], float], wavenumber: float) -> float:
        point = first_root(path, lambda state: test(state, wavenumber))
        return point.state.controls[PARAMETER] if point else math.nan

    exact = np.array([neutral(lambda state, k: state.waves.margin(k), k) for k in wavenumbers])
    if path.specimen.core != "solid":
        return exact, np.full_like(exact, np.nan)
    reduced = [neutral(lambda state, k: dispersion(state.section, k), k) for k in wavenumbers]
    return exact, np.array(reduced)


def widened(specimen: Specimen, factor: float) -> Specimen:
    """The same loading taken further, but only most of the way to a bound of the parameter."""
    stop = specimen.start + factor * (specimen.stop - specimen.start)
    bound = specimen.limits.high if stop > specimen.start else specimen.limits.low
    most = specimen.stop + 0.7 * (bound - specimen.stop)
    stop = min(stop, most, key=lambda value: abs(value - specimen.stop))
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
                weakest = Waves(state).weakest(specimen.half_length, refine=False)[0]
                margins[:, i, j] = state.stiffness, weakest
    return StabilityMap(stretches, values, margins[0], margins[1], binodal)
