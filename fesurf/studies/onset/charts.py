"""The dispersion curve and the stability map of a case, over ranges that show its onset."""

import math

import numpy as np

from fesurf.case import Case, load_case
from fesurf.case.loading_table import FLUID
from fesurf.case.schema import declared_parameters
from fesurf.results.charts import DispersionChart, StabilityChart
from fesurf.results.onset import OnsetResult
from fesurf.specimen import scale
from fesurf.theory import maps
from fesurf.theory.start import stable_path

_WAVES = 60  # along the dispersion curve
_MAX_MARKED = 40  # modes; more would merge into a line
_LONG_WAVES = 0.6  # the range of wavenumbers over which the 1d model is worth comparing
_VALUES = 14  # rows of the map; its edges are found by bisection, and need few
_STRETCHES, _LAYER_STRETCHES = 36, 14  # its columns; each state of a layer needs a solve


def dispersion(case: Case, result: OnsetResult) -> DispersionChart:
    """Return the dispersion up to twice the critical wavenumber, and a little past the stop."""
    specimen, display, exact = scale(case), result.display, result.exact
    path = stable_path(maps.widened(specimen, 1.6))
    assert path is not None
    critical = (exact.wavenumber or 0.0) * specimen.scales.length if exact else 0.0
    if specimen.cross_section.is_homogeneous:
        reach = max(2 * critical, _LONG_WAVES)
    else:
        reach = 2 * critical or 1 / specimen.cross_section.least_radius
    size = specimen.scales.parameter / display.parameter.size
    per_length = display.length.size / specimen.scales.length
    wavenumbers, fitting = np.linspace(0, reach, _WAVES + 1)[1:], None
    in_3d, in_1d = maps.dispersion_curves(path, wavenumbers)
    count = int(min(reach * specimen.half_length / math.pi, _MAX_MARKED) + 1e-9)
    if math.isfinite(specimen.half_length) and count:
        modes = math.pi / specimen.half_length * np.arange(1.0, count + 1, dtype=float)
        fitting = modes * per_length, maps.dispersion_curves(path, modes)[0] * size
    onset = (critical * per_length, exact.parameter / display.parameter.size) if exact else None
    return DispersionChart(
        display, wavenumbers * per_length, in_3d * size, in_1d * size, fitting, onset
    )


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
        size=specimen.scales.parameter / unit.size,
        map=maps.stability_map(specimen, stretches, values),
        varies_stretch=varies_load,
        onset=(stretch, value / unit.size) if found else None,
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
