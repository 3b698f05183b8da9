"""Which pair of a tube's phases its loading leads to."""

import math
from dataclasses import replace

import numpy as np

from fesurf.numerics.roots import roots
from fesurf.specimen import Specimen
from fesurf.theory.tube_phases import Tie, TubeCoexistence, TubePhases

type Found = tuple[float, TubeCoexistence] | None  # with its parameter

_SAMPLES = 7  # of a varied law parameter, in the search for that at which the loads are Maxwell's


def tube_maxwell_state(specimen: Specimen) -> Found:
    """Return the parameter at which two phases coexist between start and stop, and their state.

    Unless both force and pressure are given, they coexist over a range. This is then the state at
    the stop; or, for a tube of a given length that is inflated, that at which the range begins.
    """
    stop, load, fluid = specimen.stop, specimen.load, specimen.fluid
    stress, pressure = load.stress_at(stop), fluid.pressure_at(stop)
    if stress is not None and pressure is not None:
        return _under_dead_loads(specimen, stress, pressure)
    if stress is not None:
        state = _at_stress(specimen, stop, stress)
    elif pressure is not None:
        state = None if fluid.varies else _at_pressure(specimen, stop, pressure)
    else:
        state = _by_lever_rule(specimen)
    if state is None and fluid.varies and stress is None:
        return _first_bulge(specimen)
    return None if state is None else (stop, state)


def tube_coexistence_onset(specimen: Specimen) -> float | None:
    """Return the first parameter at which two phases can carry the loads, where it is known."""
    load, fluid = specimen.load, specimen.fluid
    if specimen.has_dead_loads:
        found = tube_maxwell_state(specimen)
    elif not fluid.varies:
        found = None
    elif (stress := load.stress_at(specimen.stop)) is None:
        found = _first_bulge(specimen)
    else:
        state = _at_stress(specimen, specimen.stop, stress)
        found = _within_range(specimen, min(state.volumes), state) if state else None
    return found[0] if found else None


def _phases(specimen: Specimen, parameter: float) -> TubePhases:
    return TubePhases(specimen.cross_section, specimen.at(parameter))


def _at_stress(specimen: Specimen, parameter: float, stress: float) -> TubeCoexistence | None:
    state = _phases(specimen, parameter).coexistence(lambda tie: tie.stress - stress, stress)
    return replace(state, stress=stress) if state else None


def _at_pressure(specimen: Specimen, parameter: float, pressure: float) -> TubeCoexistence | None:
    state = _phases(specimen, parameter).coexistence(lambda tie: tie.pressure - pressure, None)
    return replace(state, pressure=pressure) if state else None


def _within_range(specimen: Specimen, parameter: float, state: TubeCoexistence) -> Found:
    low, high = sorted((specimen.start, specimen.stop))
    return (parameter, state) if low <= parameter <= high else None


def _under_dead_loads(specimen: Specimen, stress: float, pressure: float) -> Found:
    if specimen.load.varies:
        state = _at_pressure(specimen, specimen.stop, pressure)
        return _within_range(specimen, state.stress, state) if state else None
    if specimen.fluid.varies:
        state = _at_stress(specimen, specimen.stop, stress)
        return _within_range(specimen, state.pressure, state) if state else None

    def excess(parameter: float) -> float:
        state = _at_stress(specimen, parameter, stress)
        return state.pressure - pressure if state else math.nan

    grid = np.linspace(specimen.start, specimen.stop, _SAMPLES).tolist()
    for root in roots(excess, ((value, excess(value)) for value in grid), halvings=5):
        if (state := _at_stress(specimen, root, stress)) is not None:
            return root, state
    return None


def _first_bulge(specimen: Specimen) -> Found:
    """Return the state in which the thin phase still fills the given length."""
    stretch = specimen.load.nominal_stretch
    phases = _phases(specimen, specimen.stop)
    if (state := phases.coexistence(lambda tie: tie.stretches[0] - stretch, None)) is None:
        return None
    parameter = min(state.volumes) if specimen.fluid.holds_volume else state.pressure
    return _within_range(specimen, parameter, state)


def _by_lever_rule(specimen: Specimen) -> TubeCoexistence | None:
    """Return the phases whose shares can add up to both the stretch and the volume at the stop."""
    stop = specimen.stop
    stretch, volume = specimen.load.stretch_at(stop), specimen.fluid.volume_at(stop)
    assert stretch is not None
    assert volume is not None

    def surplus(tie: Tie) -> float:
        """Return the surplus of the mean stretch, with the shares that give the volume."""
        share = (volume - tie.volumes[0]) / (tie.volumes[1] - tie.volumes[0])
        return float((1 - share) * tie.stretches[0] + share * tie.stretches[1] - stretch)

    state = _phases(specimen, stop).coexistence(surplus, None)
    return state if state and min(state.volumes) < volume < max(state.volumes) else None
