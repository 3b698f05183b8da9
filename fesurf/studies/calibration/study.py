"""`fesurf calibrate`: law parameters from measured specimens, with honest limits."""

import os
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Literal, overload

import numpy as np

from fesurf.arrays import Floats
from fesurf.case import Case, CaseSource, load_case
from fesurf.case.schema import declared_parameters
from fesurf.case.slips import suggestion
from fesurf.case.units import parse_quantity
from fesurf.errors import InputError
from fesurf.lab.specimens import Specimens, read_specimens
from fesurf.output import files
from fesurf.parallel import in_turn, world
from fesurf.results.calibration import CalibrationResult
from fesurf.results.table import TableReport
from fesurf.specimen import scale
from fesurf.studies.calibration.feasibility import check_feasible

type FilePath = str | os.PathLike[str]

_RECORD, _TABLE = "calibration.json", "fitted_specimens.csv"
_PLOTS = ("fit", "residuals", "profiles")


@overload
def calibrate(
    case: CaseSource,
    data: FilePath,
    fit: Sequence[str],
    out: FilePath | None = None,
    *,
    columns: Mapping[str, str] | None = None,
    sheet: str | Sequence[str] = (),
    check: Literal[False] = False,
    overwrite: bool = False,
    progress: Callable[[str], None] | None = None,
) -> CalibrationResult: ...


@overload
def calibrate(
    case: CaseSource,
    data: FilePath,
    fit: Sequence[str] = (),
    *,
    columns: Mapping[str, str] | None = None,
    sheet: str | Sequence[str] = (),
    check: Literal[True],
) -> TableReport: ...


@in_turn
def calibrate(
    case: CaseSource,
    data: FilePath,
    fit: Sequence[str] = (),
    out: FilePath | None = None,
    *,
    columns: Mapping[str, str] | None = None,
    sheet: str | Sequence[str] = (),
    check: bool = False,
    overwrite: bool = False,
    progress: Callable[[str], None] | None = None,
) -> CalibrationResult | TableReport:
    """Fit the law parameters `fit`, such as ["surface.gamma"], to the table of specimens `data`.

    The case gives all else, and the first guess. `columns` maps the table's own headings to known
    ones, and `sheet` picks sheets of a workbook. With `check`, nothing is fitted or written, and
    the result is what was understood of the table. With `out`, that folder gets the result, its
    table and its plots. `progress` is told of each stage.
    """

    def work() -> CalibrationResult | TableReport:
        checked = load_case(case)
        sheets = [sheet] if isinstance(sheet, str | int) else sheet
        table = read_specimens(Path(data), checked, columns or {}, list(map(str, sheets)))
        keys = _checked_keys(checked, table, fit.split(",") if isinstance(fit, str) else fit)
        guess = np.array([_guess(checked, key) for key in keys])
        understood = _understood(checked, table, keys, guess)
        if check:
            return understood
        if not keys:
            raise InputError("--fit: name at least one parameter, such as surface.gamma")
        if out is not None and not overwrite:  # refuse now, not after the fit
            files.claim(Path(out), _RECORD, files.study_pattern(_RECORD, _PLOTS, [_TABLE]), False)
        from fesurf.studies.calibration.conclusion import calibrated  # a check needs no optimizer

        result = calibrated(checked, understood, keys, guess, progress or (lambda _: None))
        if out is not None:
            _write(result, Path(out), overwrite)
        return result

    return world().first(work)


def _understood(case: Case, table: Specimens, keys: list[str], guess: Floats) -> TableReport:
    """The report on a table that has passed its checks."""
    warnings, varied = [*table.notes, *check_feasible(case, table, keys, guess)], case.varied_key
    assumed = None
    if varied not in (*table.keys, *keys):
        assumed = f"{varied} = {case.unit('loading.stop').show(case.loading.stop)}"
        warnings.append(
            f"The table has no column {varied}, so every specimen is taken at the case's "
            f"loading.stop: {assumed}."
        )
    return TableReport(table, assumed, tuple(warnings))


def _write(result: CalibrationResult, folder: Path, overwrite: bool) -> None:
    from fesurf.output import fits, style

    figures = {name: partial(getattr(fits, f"{name}_figure"), result) for name in _PLOTS}
    style.write_study(
        folder, _RECORD, result.summary(), figures, overwrite, {_TABLE: result.by_specimen()}
    )


def _checked_keys(case: Case, table: Specimens, fit: Sequence[str]) -> list[str]:
    known = [key for key in declared_parameters(case) if key.startswith(("bulk.", "surface."))]
    spelt = {key.casefold(): key for key in known}
    keys = [key.strip() for key in fit if key.strip()]
    keys = list(
        dict.fromkeys(key if key in known else spelt.get(key.casefold(), key) for key in keys)
    )
    problems = [
        f"--fit {key}: not a parameter of this case's laws; {suggestion(key, known)}"
        for key in keys
        if key not in known
    ]
    problems += [
        f"--fit {key}: the table gives this for each specimen" for key in keys if key in table.keys
    ]
    if not scale(case).section.is_homogeneous or case.mesh.file is not None:
        problems.append(
            "calibration is for solid cylinders of one radius: remove geometry.core and mesh.file"
        )
    if not scale(case).ends.are_mirrors:
        problems.append('calibration needs geometry.ends = "sliding"')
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
