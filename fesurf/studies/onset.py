"""`fesurf onset`: where and how the uniform state gives way, with no branch traced."""

import os
from pathlib import Path

import numpy as np

from fesurf.branches import cautions as findings
from fesurf.case import Case, CaseSource, load_case
from fesurf.equilibrium.bordering import PARAMETER, STRESS
from fesurf.errors import InputError
from fesurf.numerics.continuation import Point
from fesurf.parallel import in_turn, world
from fesurf.results.display import Display
from fesurf.results.onset import LongWave, Maxwell, OnsetResult, ShortWave
from fesurf.specimen import Specimen, scale
from fesurf.theory.criticality import subcritical
from fesurf.theory.fibre import homogeneous
from fesurf.theory.onset import WRINKLING, exact_onset, long_wave_onset
from fesurf.theory.path import ACCURACY, UniformPath, UniformState
from fesurf.theory.shape import bulges, weakest_stretch


@in_turn
def onset(
    case: CaseSource, out: str | os.PathLike[str] | None = None, *, overwrite: bool = False
) -> OnsetResult:
    """Find the long-wave onset, the exact 3d onset and the Maxwell state of a case.

    With `out`, that folder gets the result, the dispersion curve and the stability map.
    """

    def work() -> OnsetResult:
        checked = load_case(case)
        result = find_onset(checked)
        if out is not None:
            from fesurf.output.stability_plots import write_onset

            write_onset(checked, result, Path(out), overwrite)
        return result

    return world().first(work)


def find_onset(case: Case) -> OnsetResult:
    """The same, on this process alone."""
    specimen = scale(case)
    display = Display.of(case, specimen.scales.stress)
    path, warnings = findings.starting_path(case, specimen, display)
    if case.mesh.file is not None:
        warnings.append(
            "The mesh file is not used here: this is the onset of the perfect cylinder."
        )
    critical, long_wave = exact_onset(path), long_wave_onset(path)
    if critical is None and path.failure is not None:
        last = list(path)[-1].state.controls[PARAMETER] * specimen.scales.parameter
        raise InputError(
            f"loading.stop: cannot be reached; past {display.at(last)}, {path.failure}"
        )
    exact = short_wave = None
    if critical is not None and critical.wrinkles:
        short_wave = ShortWave(*findings.unscaled_controls(specimen, critical.point))
        warnings.append(f"From {display.at(short_wave.parameter)} on, {WRINKLING}.")
    elif critical is not None:
        exact = findings.unscaled_onset(specimen, critical)
    located = [critical.point if critical else None, long_wave]
    error = max((max(point.error or 0.0, ACCURACY) for point in located if point), default=0.0)
    if error > case.solver.tolerance:
        warnings.append(
            f"The error estimate, {error:.1e}, misses the tolerance of {case.solver.tolerance:g}."
        )
    maxwell = findings.unscaled_maxwell(specimen)
    reach = critical.point.arclength if critical else np.inf
    stresses = [point.state.controls[STRESS] for point in path.known if point.arclength <= reach]
    warnings += findings.beading(specimen, exact, display) + _cautions(specimen, maxwell)
    warnings += findings.single_phase(specimen, display) + findings.compression(specimen, stresses)
    return OnsetResult(
        long_wave=_long_wave(path, long_wave) if long_wave else None,
        exact=exact,
        maxwell=maxwell,
        warnings=tuple(warnings),
        display=display,
        short_wave=short_wave,
        error_estimate=error,
    )


def _long_wave(path: UniformPath, point: Point[UniformState]) -> LongWave:
    section, solid = point.state.section, path.specimen.core == "solid"
    return LongWave(
        *findings.unscaled_controls(path.specimen, point),
        shape="bulge" if bulges(section) else "neck",
        stretch_min=weakest_stretch(section.material) if solid else None,
        subcritical=subcritical(path) if solid else None,
    )


def _cautions(specimen: Specimen, maxwell: Maxwell | None) -> list[str]:
    if maxwell is None:
        return []
    warnings, (thick, thin) = [], maxwell.stretches
    material = specimen.at(maxwell.parameter / specimen.scales.parameter)
    if np.any(homogeneous(material, np.linspace(thick, thin, 200)).modulus <= 0):
        warnings.append(
            "The gradient modulus B is not positive everywhere between the Maxwell stretches, so "
            "the 1d model is ill-posed there; the Maxwell values and finite elements still hold."
        )
    held = specimen.stop if specimen.vary == "stretch" else specimen.stretch
    if held is not None and not thick < held < thin:
        warnings.append(
            f"The stretch {held:g} lies outside the Maxwell stretches, so at the stop this "
            "cylinder holds one phase only."
        )
    return warnings
