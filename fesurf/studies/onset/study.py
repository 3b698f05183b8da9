"""The onsets and the Maxwell state of a case, with their warnings."""

import logging
import os
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from fesurf.branches import warning_texts
from fesurf.branches.starts.path import starting_path
from fesurf.case import BodyCase, Case, CaseSource, load_case
from fesurf.continuation import Point
from fesurf.errors import InputError
from fesurf.jsonable import Json
from fesurf.parallel import Communicator, in_turn
from fesurf.results.display import Display
from fesurf.results.onset import LongWave, Maxwell, OnsetResult, ShortWave
from fesurf.results.unscaling import (
    unscaled_fluid,
    unscaled_maxwell,
    unscaled_onset,
    unscaled_scalars,
)
from fesurf.specimen import Specimen, scale
from fesurf.studies import bodies
from fesurf.studies.elements import world_with_elements
from fesurf.studies.onset.first import first_instability
from fesurf.studies.onset.growth import NO_UNIFORM_STATE, growth
from fesurf.studies.plan import planned
from fesurf.theory.criticality import subcritical
from fesurf.theory.fibre import homogeneous
from fesurf.theory.onset import WRINKLING, exact_onset, long_wave_onset
from fesurf.theory.path import ACCURACY, UniformPath, UniformState
from fesurf.theory.shape import bulges, weakest_stretch

if TYPE_CHECKING:
    from fesurf.output.study_folder import Output

RECORD = "onset.json"
_CHARTS = ("stability_map", "dispersion", "growth")
_log = logging.getLogger(__name__)


@in_turn
def onset(
    case: CaseSource, out: str | os.PathLike[str] | None = None, *, overwrite: bool = False
) -> OnsetResult:
    """Find the first instability of any shape, the axisymmetric onsets and the Maxwell state.

    For a [body], and with ends that do not slide, finite elements find the first instability.

    Args:
        case: A case, the path of its TOML file, or a mapping of its tables.
        out: The folder that gets the result, the critical mode, and the dispersion curve, the
            growth rates and the stability map, each as a figure and as a table. With none,
            nothing is written.
        overwrite: Whether to replace the files of an earlier study.

    Returns:
        What exists of these between the start and the stop. Numbers are in SI if the case has
        units, and else in the case's own system.

    Raises:
        InputError: If the input cannot be used.
    """

    def work() -> OnsetResult:
        checked = load_case(case)
        result = find_onset(checked)
        if out is not None:
            _write(checked, result, Path(out), overwrite)
        return result

    return world_with_elements().first(work)


def onset_record(case: Case | BodyCase, result: OnsetResult) -> Json:
    """Return what `onset.json` holds."""
    return result.summary() | {"case": case.resolved(), "program": "fesurf"}


def _write(case: Case | BodyCase, result: OnsetResult, folder: Path, overwrite: bool) -> None:
    from fesurf.output import files, study_folder
    from fesurf.output.mode_pictures import MODE_FILES, mode_outputs

    _log.info("drawing" if result.model == "fe" else "computing the stability map and the curves")
    outputs, stale = mode_outputs(result), [*MODE_FILES]
    if isinstance(case, Case) and result.model == "theory":
        outputs = [*_charts(case, result), *outputs]
    if (earlier := files.read_summary(folder / RECORD) or {}).get("model") == "theory":
        charts = _CHARTS if earlier.get("growth") else _CHARTS[:-1]
        stale += [f"{name}.csv" for name in charts] + files.figure_names(charts)
    study_folder.write_study(folder, RECORD, onset_record(case, result), outputs, overwrite, stale)


def _charts(case: Case, result: OnsetResult) -> "Iterator[Output]":
    """Yield the curves of the uniform states, with those that take longest first."""
    from fesurf.output import stability_plots as plots
    from fesurf.output.study_folder import chart
    from fesurf.results.charts import DispersionChart, GrowthChart, StabilityChart
    from fesurf.studies.onset import charts

    if not scale(case).cross_section.is_anchored:  # or it has only one stretch
        compute = partial(charts.stability, case, result)
        yield chart("stability_map", compute, StabilityChart.records, plots.map_figure)
    neutral = partial(charts.dispersion, case, result)
    yield chart("dispersion", neutral, DispersionChart.records, plots.dispersion_figure)
    if result.growth is not None:
        rates = partial(charts.growth, case, result)
        yield chart("growth", rates, GrowthChart.records, plots.growth_figure)


def find_onset(case: Case | BodyCase) -> OnsetResult:
    """Return what `onset` returns, found on this process alone."""
    if isinstance(case, BodyCase) or case.beyond_theory:
        return bodies.onset(case)
    specimen, time_unit = scale(case), case.unit("dynamics.duration") if case.dynamics else None
    if not specimen.ends.are_symmetry_planes:
        plan = planned(Communicator(), case, "fe")  # which says so if DOLFINx is missing
        from fesurf.studies.onset.by_elements import by_elements

        _log.debug("solving")
        result = by_elements(plan)
        if case.dynamics is None:
            return result
        return replace(result, warnings=(*result.warnings, NO_UNIFORM_STATE), time_unit=time_unit)
    display = Display.of(case, specimen.scales.stress)
    path, warnings = starting_path(case, specimen, display)
    if case.mesh.file is not None:
        warnings.append(
            "The mesh file is not used here: this is the onset of the perfect cylinder."
        )
    _log.debug("examining the uniform states")
    critical, long_wave = exact_onset(path), long_wave_onset(path)
    found = first_instability(path)
    if critical is None:
        warnings += _short_of_stop(path, display, is_fatal=found.first is None)
    exact = short_wave = None
    if critical is not None and critical.wrinkles:
        fluid = unscaled_fluid(specimen, critical.point.state.scalars)
        short_wave = ShortWave(*unscaled_scalars(specimen, critical.point), **fluid)
        warnings.append(f"From {display.at(short_wave.parameter)} on, {WRINKLING}.")
    elif critical is not None:
        exact = unscaled_onset(specimen, critical)
    located = [critical.point if critical else None, long_wave]
    error = max((max(point.error or 0.0, ACCURACY) for point in located if point), default=0.0)
    error = max(error, found.first.error_estimate if found.first else 0.0)
    fastest, notes = growth(path)
    error = max(error, fastest.error_estimate if fastest else 0.0)
    warnings += notes + warning_texts.accuracy(error, case.solver.tolerance)
    maxwell = unscaled_maxwell(specimen)
    warnings += [] if found.azimuthal else warning_texts.beading(specimen, exact, display)
    warnings += _on_phases(specimen, maxwell)
    warnings += warning_texts.single_phase(specimen, display)
    warnings += found.warnings(specimen, display)
    return OnsetResult(
        long_wave=_long_wave(path, long_wave) if long_wave else None,
        exact=exact,
        maxwell=maxwell,
        warnings=tuple(warnings),
        display=display,
        short_wave=short_wave,
        error_estimate=error,
        first=found.first,
        stable_from=found.check.stable_from,
        critical_mode=found.mode and found.mode.scaled(specimen.scales.length),
        growth=fastest,
        time_unit=time_unit,
    )


def _short_of_stop(path: UniformPath, display: Display, is_fatal: bool) -> list[str]:
    """Return a warning if the uniform states end before the stop; or the refusal of such a case."""
    if path.failure is None:
        return []
    last = list(path)[-1].state.scalars.parameter * path.specimen.scales.parameter
    reason = f"cannot be reached; past {display.at(last)}, {path.failure}"
    if is_fatal:
        raise InputError(f"loading.stop: {reason}")
    return [f"The stop {reason}."]


def _long_wave(path: UniformPath, point: Point[UniformState]) -> LongWave:
    state, solid = point.state.uniform, path.specimen.cross_section.is_homogeneous
    return LongWave(
        *unscaled_scalars(path.specimen, point),
        shape="bulge" if bulges(state) else "neck",
        stretch_min=weakest_stretch(state.material) if solid else None,
        subcritical=subcritical(path) if solid else None,
        **unscaled_fluid(path.specimen, point.state.scalars),
    )


def _on_phases(specimen: Specimen, maxwell: Maxwell | None) -> list[str]:
    """Return warnings on a Maxwell state."""
    if maxwell is None:
        return []
    if maxwell.volumes is not None:
        return _on_phases_of_tube(specimen, maxwell)
    warnings, (thick, thin) = [], maxwell.stretches
    material = specimen.at(maxwell.parameter / specimen.scales.parameter)
    if np.any(homogeneous(material, np.linspace(thick, thin, 200)).modulus <= 0):
        warnings.append(
            "The gradient modulus B is not positive everywhere between the Maxwell stretches, so "
            "the 1d model is ill-posed there; the Maxwell values and finite elements still hold."
        )
    held = specimen.load.stretch_at(specimen.stop)
    if held is not None and not thick < held < thin:
        warnings.append(
            f"The stretch {held:g} lies outside the Maxwell stretches, so at the stop this "
            "cylinder holds one phase only."
        )
    return warnings


def _on_phases_of_tube(specimen: Specimen, maxwell: Maxwell) -> list[str]:
    at = maxwell.parameter / specimen.scales.parameter
    held = specimen.load.stretch_at(at), specimen.fluid.volume_at(at)
    pairs = maxwell.stretches, maxwell.volumes or ()
    return [
        f"The {name} {value:g} lies outside the two of the Maxwell state, so at the stop this tube "
        "holds one phase only."
        for name, value, pair in zip(("stretch", "volume"), held, pairs, strict=True)
        if value is not None and at == specimen.stop and not min(pair) <= value <= max(pair)
    ]
