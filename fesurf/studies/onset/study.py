"""The onsets and the Maxwell state of a case, with their warnings."""

import os
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from fesurf.branches import warning_texts
from fesurf.branches.starts.path import starting_path
from fesurf.case import BodyCase, Case, CaseSource, load_case
from fesurf.continuation import Point
from fesurf.errors import InputError
from fesurf.parallel import Communicator, in_turn
from fesurf.results.body import BodyOnset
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
from fesurf.studies.onset.growth import NO_UNIFORM_STATE, chart, growth
from fesurf.studies.plan import planned
from fesurf.theory.criticality import subcritical
from fesurf.theory.fibre import homogeneous
from fesurf.theory.onset import WRINKLING, exact_onset, long_wave_onset
from fesurf.theory.path import ACCURACY, UniformPath, UniformState
from fesurf.theory.shape import bulges, weakest_stretch


@in_turn
def onset(
    case: CaseSource, out: str | os.PathLike[str] | None = None, *, overwrite: bool = False
) -> OnsetResult:
    """Find the first instability of any shape, the axisymmetric onsets and the Maxwell state.

    For a [body], and with ends that do not slide, finite elements find the first instability.

    Args:
        case: A case, the path of its TOML file, or a mapping of its tables.
        out: The folder that gets the result, the critical mode, the dispersion curve and the
            stability map. With none, nothing is written.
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
        if out is not None and isinstance(result, BodyOnset):
            bodies.write_onset(checked, result, Path(out), overwrite)
        elif out is not None:
            _write(checked, result, Path(out), overwrite)
        return result

    return world_with_elements().first(work)


def _write(case: Case, result: OnsetResult, folder: Path, overwrite: bool) -> None:
    from fesurf.output import files, stability_plots, style
    from fesurf.output.mode_pictures import MODE_FILES, write_mode
    from fesurf.studies.onset import charts

    figures = {
        "dispersion": lambda: stability_plots.dispersion_figure(charts.dispersion(case, result)),
        "stability_map": lambda: stability_plots.map_figure(charts.stability(case, result)),
    }
    if (fastest := result.growth) is not None:
        path, _ = starting_path(case, scale(case), result.display)
        rates = chart(case, path, result.display, fastest)
        figures["growth"] = lambda: stability_plots.growth_figure(rates)
    if scale(case).cross_section.is_anchored:  # so it has only one stretch
        del figures["stability_map"]
    if result.model == "fe":  # both figures are those of uniform states
        figures.clear()
    summary = result.summary() | {"case": case.resolved()}
    of_mode = partial(write_mode, result) if result.critical_mode else None
    modes = dict.fromkeys(MODE_FILES, of_mode)
    if not result.growth and (files.read_summary(folder / "onset.json") or {}).get("growth"):
        modes |= dict.fromkeys(("growth.png", "growth.pdf"))  # they are an earlier case's
    style.write_study(folder, "onset.json", summary, figures, overwrite, others=modes)


def find_onset(case: Case | BodyCase) -> OnsetResult:
    """Return what `onset` returns, found on this process alone."""
    if isinstance(case, BodyCase) or case.beyond_theory:
        return bodies.onset(case)
    specimen, time_unit = scale(case), case.unit("dynamics.duration") if case.dynamics else None
    if not specimen.ends.are_symmetry_planes:
        plan = planned(Communicator(), case, "fe")  # which says so if DOLFINx is missing
        from fesurf.studies.onset.by_elements import by_elements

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
