"""The dispersion curve, the growth rates and the stability map of a case."""

import math

import numpy as np

from fesurf.branches.starts.path import starting_path
from fesurf.case import Case, load_case
from fesurf.case.loading_table import FLUID
from fesurf.case.schema import declared_parameters
from fesurf.results.charts import DispersionChart, GrowthChart, StabilityChart, Wavenumbers
from fesurf.results.onset import OnsetResult
from fesurf.specimen import Specimen, scale
from fesurf.theory import maps
from fesurf.theory.growth import growth_rates
from fesurf.theory.start import stable_path

_WAVES = 48  # along a curve
_MAX_MODES = 60  # that are added to a curve; the marks of more would merge into a line
_LONG_WAVES = 0.6  # the range of wavenumbers over which the 1d model is worth comparing
_BEYOND = 1.35  # times the last unstable wavenumber of the search, whose steps are less than that
_VALUES = 15  # rows of the map; its edges are found as roots, and need few
_STRETCHES, _LAYER_STRETCHES = 29, 11  # its columns; each state of a layer needs a solve


def _wavenumbers(specimen: Specimen, reach: float) -> Wavenumbers:
    """Return the waves of a curve up to a scaled wavenumber: those that fit, and others between."""
    even, spacing = np.linspace(0, reach, _WAVES + 1)[1:], math.pi / specimen.half_length
    count = int(reach / spacing + 1e-9) if spacing else 0
    modes = np.arange(1.0, min(count, _MAX_MODES) + 1)
    gaps = np.abs(even[:, None] - spacing * modes).min(axis=1, initial=math.inf)
    others = even[(gaps > even[0] / 2) | (even > max(spacing * count, 0.999 * reach))]
    values, numbers = np.append(spacing * modes, others), np.append(modes, np.nan * others)
    values, order = np.unique(values, return_index=True)
    return Wavenumbers(values / specimen.scales.length, numbers[order])


def dispersion(case: Case, result: OnsetResult) -> DispersionChart:
    """Return the dispersion of all waves that turn unstable before the stop, and of a few more."""
    specimen, exact = scale(case), result.exact
    path, to_stop = stable_path(maps.widened(specimen, 1.6)), stable_path(specimen)
    assert path is not None
    critical = (exact.wavenumber or 0.0) if exact else 0.0
    reach = 2 * critical * specimen.scales.length
    if specimen.cross_section.is_homogeneous:
        reach = max(reach, _LONG_WAVES)
    reach = reach or 1 / specimen.cross_section.least_radius
    reach = max(reach, _BEYOND * maps.shortest_unstable(to_stop) if to_stop else 0.0)
    waves, size = _wavenumbers(specimen, reach), specimen.scales.parameter
    in_3d, stretch, in_1d = maps.dispersion_curves(path, waves.values * specimen.scales.length)
    onset = (critical, exact.parameter) if exact else None
    return DispersionChart(
        result.display, waves, in_3d * size, stretch, in_1d * size, onset, case.loading.stop
    )


def growth(case: Case, result: OnsetResult) -> GrowthChart:
    """Return the rate of each wave at the stop, up to just past the shortest that grows."""
    specimen, fastest = scale(case), result.growth
    state, scales = (
        list(starting_path(case, specimen, result.display)[0])[-1].state,
        specimen.scales,
    )
    assert specimen.dynamics is not None
    assert fastest is not None
    reach = max(state.waves.shortest_unstable(math.inf), fastest.wavenumber * scales.length)
    waves = _wavenumbers(specimen, _BEYOND * reach)
    waves = Wavenumbers(np.append(0.0, waves.values), np.append(np.nan, waves.modes))
    rates = growth_rates(state.waves, specimen.dynamics, waves.values * scales.length) / scales.time
    unit, top = case.unit("dynamics.duration"), (fastest.wavenumber, fastest.rate)
    return GrowthChart(result.display, unit, waves, rates, float(state.scalars.stretch), top)


def stability(case: Case, result: OnsetResult) -> StabilityChart:
    """Return the stability map over what varies; or if the axial load does, over a tension."""
    found = result.first or result.exact or result.long_wave
    value = found.parameter if found else math.nan
    if varies_load := scale(case).load.varies:
        case, value = _varying_tension(case)
    elif scale(case).fluid.varies:  # two states may share one pressure, but not one volume
        value = (found and found.volume) or math.nan
        stop = 10.0 if math.isnan(value) or value == 1 else value**1.4
        case = load_case(case, {"loading": {"vary": "volume", "stretch": 1.0, "stop": stop}})
    specimen, unit = maps.widened(scale(case), 1.3), case.unit("loading.stop")
    stretch = (found and found.stretch) or specimen.load.nominal_stretch
    shown = [1.0, stretch]
    shown += (
        result.maxwell.stretches if result.maxwell and specimen.cross_section.is_homogeneous else ()
    )
    columns = _STRETCHES if specimen.cross_section.is_homogeneous else _LAYER_STRETCHES
    stretches = np.geomspace(0.7 * min(shown), 1.5 * max(shown), columns)
    values = np.linspace(specimen.start, specimen.stop, _VALUES)
    return StabilityChart(
        key=case.loading.vary,
        unit=result.display.unit_of(case.loading.vary, unit),
        stretches=stretches,
        values=values,
        scale=specimen.scales.parameter,
        map=maps.stability_map(specimen, stretches, values),
        varies_stretch=varies_load,
        onset=(stretch, value) if found else None,
    )


def _varying_tension(case: Case) -> tuple[Case, float]:
    """Return the case with its first surface modulus or the bulk's varied, and its value."""
    declared = declared_parameters(case)
    keys = [key for key in declared if declared[key].dimension == "tension" and case.value(key)]
    key = keys[0] if keys else "bulk." + next(iter(case.bulk.parameters()))
    value, unit = case.value(key), case.unit(key)
    start, stop = unit.written(0.3 * value), unit.written(1.2 * value)
    loading = {"vary": key, "stretch": 1.0, "start": start, "stop": stop}
    fluid = {name: given for name, given in case.written["loading"].items() if name in FLUID}
    return load_case(case, {"loading": loading | fluid}), value
