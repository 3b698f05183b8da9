"""`fesurf calibrate`: law parameters from measured specimens, with honest limits."""

import os
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path

import numpy as np
from scipy import stats

from fesurf.case import Case, CaseSource, load_case
from fesurf.case.schema import declared_parameters
from fesurf.case.slips import suggestion
from fesurf.case.units import parse_quantity
from fesurf.errors import InputError
from fesurf.lab.headings import MEASURES
from fesurf.lab.specimens import Specimens, read_specimens
from fesurf.laws import Tension
from fesurf.output import files
from fesurf.parallel import in_turn, world
from fesurf.results.calibration import CalibrationResult, Comparison
from fesurf.studies.calibration.estimates import CONFIDENCE, advice, uncertainty
from fesurf.studies.calibration.fitting import Fit

_RECORD = "calibration.json"
_PLOTS = ("fit", "residuals", "profiles")


@in_turn
def calibrate(
    case: CaseSource,
    data: str | os.PathLike[str],
    fit: Sequence[str],
    out: str | os.PathLike[str] | None = None,
    *,
    columns: Mapping[str, str] | None = None,
    overwrite: bool = False,
    progress: Callable[[str], None] | None = None,
) -> CalibrationResult:
    """Fit the law parameters `fit`, such as ["surface.gamma"], to the table of specimens `data`.

    The case gives all else, and the first guess. `columns` maps the table's own headings to
    known ones. With `out`, that folder gets the result and its plots. `progress` is told of each
    stage.
    """

    def work() -> CalibrationResult:
        checked = load_case(case)
        table = read_specimens(Path(data), checked, columns or {})
        keys = _checked_keys(checked, table, fit.split(",") if isinstance(fit, str) else fit)
        if out is not None and not overwrite:  # refuse now, not after the fit
            files.claim(Path(out), _RECORD, files.study_pattern(_RECORD, _PLOTS), False)
        result = _calibrated(checked, table, keys, progress or (lambda _: None))
        if out is not None:
            from fesurf.output import fits, style

            figures = {name: partial(getattr(fits, f"{name}_figure"), result) for name in _PLOTS}
            style.write_study(Path(out), _RECORD, result.summary(), figures, overwrite)
        return result

    return world().first(work)


def _checked_keys(case: Case, table: Specimens, fit: Sequence[str]) -> list[str]:
    known = [key for key in declared_parameters(case) if key.startswith(("bulk.", "surface."))]
    keys = list(dict.fromkeys(key.strip() for key in fit if key.strip()))
    problems = [
        f"--fit {key}: not a parameter of this case's laws; {suggestion(key, known)}"
        for key in keys
        if key not in known
    ]
    problems += [
        f"--fit {key}: the table gives this for each specimen" for key in keys if key in table.keys
    ]
    if not keys:
        problems.append("--fit: name at least one parameter, such as surface.gamma")
    if case.geometry.core != "solid" or case.mesh.file is not None:
        problems.append(
            "calibration is for solid cylinders of one radius: remove geometry.core and mesh.file"
        )
    if problems:
        raise InputError(*problems)
    return keys


def _guess(case: Case, key: str) -> float:
    if key != case.loading.vary:
        return float(case.value(key))
    table, name = key.split(".")
    if (written := case.written[table].get(name)) is None:
        return case.loading.stop
    return parse_quantity(written, declared_parameters(case)[key].dimension)[0]


def _calibrated(
    case: Case, table: Specimens, keys: list[str], report: Callable[[str], None]
) -> CalibrationResult:
    fit = Fit(case, table, keys, np.array([_guess(case, key) for key in keys]), report)
    report("searching for the optimum")
    fit.search()
    found = uncertainty(fit, report)
    warnings = [*table.notes, *found.warnings, *fit.notes]
    if not fit.experiment.theory(fit.values)[1].any() and np.nansum(fit.data[0]) > 0:
        warnings.append(
            "No parameters were found at which any specimen gives way; check the case's loading."
        )
    shown = [list(MEASURES).index(name) for name in table.measures]
    return CalibrationResult(
        parameters=found.estimates,
        correlations=tuple(map(tuple, found.correlations.tolist())),
        goodness=found.goodness,
        constant_tension=_against_tension(case, table, fit, found.threshold, report),
        advice=advice(fit, found.estimates),
        finite_element_difference=fit.disagreement,
        ignored_columns=table.ignored,
        warnings=tuple(warnings),
        specimens=table,
        predicted=dict(zip(table.measures, fit.predicted(fit.values)[shown], strict=True)),
        deviations=dict(zip(table.measures, fit.deviations[shown], strict=True)),
        units={key: case.unit(key) for key in keys},
    )


def _is_elastic(key: str) -> bool:
    return key.startswith("surface.") and key != "surface.gamma"


def _against_tension(
    case: Case, table: Specimens, fit: Fit, threshold: float, report: Callable[[str], None]
) -> Comparison | None:
    """The same data fitted by a constant tension, with the same noise."""
    keys = fit.experiment.keys
    prescribed = any(map(_is_elastic, (*table.keys, case.loading.vary)))
    if "surface.gamma" not in keys or isinstance(case.surface, Tension) or prescribed:
        return None
    report("comparing with a constant tension")
    kept = [key for key in keys if not _is_elastic(key)]
    guess, place = fit.values[[keys.index(key) for key in kept]], kept.index("surface.gamma")
    surface = {"law": "tension", "gamma": case.unit("surface.gamma").written(guess[place])}
    liquid = Fit(load_case(case, {"surface": surface}), table, kept, guess, report)
    liquid.noise, liquid.estimated = fit.noise, fit.estimated[:0]
    liquid.search()
    liquid.confirm()
    # The threshold holds whatever allowance has been made for an uncertain or understated noise.
    allowance = threshold / stats.chi2.ppf(CONFIDENCE, 1)
    gain = max(0.0, liquid.chi_squared - fit.chi_squared) / allowance
    p_value = float(stats.chi2.sf(gain, max(1, len(keys) - len(kept))))
    gamma = float(liquid.values[place])
    return Comparison(gamma, liquid.chi_squared, p_value, p_value < 1 - CONFIDENCE)
