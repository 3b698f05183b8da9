"""`fesurf onset`: where and how the uniform state gives way, with no branch traced."""

import os
from pathlib import Path

import numpy as np

from fesurf.case import Case, CaseSource, Specimen, load_case, scale
from fesurf.equilibrium.loading import PARAMETER, STRESS
from fesurf.errors import InputError
from fesurf.parallel import world
from fesurf.results.display import Display
from fesurf.results.onset import LongWave, Maxwell, OnsetResult
from fesurf.studies import findings
from fesurf.theory.criticality import subcritical
from fesurf.theory.fibre import homogeneous
from fesurf.theory.onset import WRINKLING, exact_onset, long_wave_onset
from fesurf.theory.path import UniformPath
from fesurf.theory.shape import bulges, weakest_stretch

_NARROW = 0.025  # of its radius: below this the Ritz basis does not resolve a channel's wall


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
            from fesurf.studies.stability import write_onset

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
    critical = exact_onset(path)
    exact = None
    if critical is not None and not critical.wrinkles:
        exact = findings.unscaled_onset(specimen, critical)
    if critical is None and path.failure is not None:
        last = list(path)[-1].state.controls[PARAMETER] * specimen.scales.parameter
        raise InputError(
            f"loading.stop: cannot be reached; past {display.at(last)}, {path.failure}"
        )
    if critical is not None and critical.wrinkles:
        at = critical.point.state.controls[PARAMETER] * specimen.scales.parameter
        warnings.append(f"From {display.at(at)} on, {WRINKLING}.")
    if exact and critical and specimen.core == "hollow":
        channel = critical.point.state.section.across(np.array([specimen.inner_radius]))[0, 0]
        if channel < _NARROW:
            warnings.append(
                f"The channel has shrunk to {channel:.1%} of its radius, and the onset "
                "has few digits; `run` checks it."
            )
    maxwell = findings.unscaled_maxwell(specimen)
    reach = critical.point.arclength if critical else np.inf
    stresses = [point.state.controls[STRESS] for point in path.known if point.arclength <= reach]
    warnings += findings.beading(specimen, exact, display) + _cautions(specimen, maxwell)
    warnings += findings.compression(specimen, stresses)
    return OnsetResult(_long_wave(path), exact, maxwell, tuple(warnings), display)


def _long_wave(path: UniformPath) -> LongWave | None:
    point = long_wave_onset(path)
    if point is None:
        return None
    (stretch, stress, parameter), scales = point.state.controls, path.specimen.scales
    section, solid = point.state.section, path.specimen.core == "solid"
    return LongWave(
        parameter=float(parameter * scales.parameter),
        stretch=float(stretch),
        stress=float(stress * scales.stress),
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
