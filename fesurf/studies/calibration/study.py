"""`fesurf calibrate`: law parameters from measured specimens, with honest limits."""

import math
import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Literal, overload

import numpy as np

from fesurf.arrays import Floats
from fesurf.case import BodyCase, Case, CaseSource, load_case
from fesurf.case.definition import LAW_TABLES
from fesurf.case.law_tables import BENDING
from fesurf.case.schema import declared_parameters, optional_parameters
from fesurf.case.units import Unit, parse_quantity, si_unit
from fesurf.case.validation import suggestion
from fesurf.errors import InputError
from fesurf.lab.ledger import Ledger
from fesurf.lab.photographs import transfer_curves
from fesurf.lab.sense import check_sense
from fesurf.lab.specimens import Specimens, read_specimens
from fesurf.output import files
from fesurf.parallel import in_turn
from fesurf.results.calibration import CalibrationResult
from fesurf.results.table import TableReport
from fesurf.specimen import scale
from fesurf.studies.calibration import ratios
from fesurf.studies.calibration.by_theory.feasibility import check_determined
from fesurf.studies.calibration.by_theory.prediction import FORCE, Fibres
from fesurf.studies.calibration.experiment import Experiment
from fesurf.studies.calibration.feasibility import check_forces, require_enough
from fesurf.studies.elements import require_dolfinx, world_with_elements

type FilePath = str | os.PathLike[str]

_FIRST_BENDING = 0.1  # of μA³, as the guess for a stiffness that the case leaves at 0
_RECORD, _TABLES = "calibration.json", ("fitted_specimens.csv", "fitted_outlines.csv")
_PLOTS = ("fit", "measurements", "residuals", "profiles")


@overload
def calibrate(
    case: CaseSource,
    data: FilePath,
    fit: Sequence[str],
    out: FilePath | None = None,
    *,
    columns: Mapping[str, str] | None = None,
    sheet: str | Sequence[str] = (),
    transfer: str | float | None = None,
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
    transfer: str | float | None = None,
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
    transfer: str | float | None = None,
    check: bool = False,
    overwrite: bool = False,
    progress: Callable[[str], None] | None = None,
) -> CalibrationResult | TableReport:
    """Fit parameters of the laws to a table of measured specimens.

    Args:
        case: The case that gives all else, and the first guess; or its file or its tables.
        data: The table, as a text file or a workbook. Its headings or its cells give the units.
        fit: The keys to fit, such as ["surface.gamma"].
        out: The folder that gets the result, its table and its plots. With none, nothing is
            written.
        columns: A known heading for each of some of the table's own.
        sheet: The sheets of a workbook to read.
        transfer: How the stored values of all photographs stand for light, as for `outline`.
        check: Whether only to read the table, and neither fit nor write anything.
        overwrite: Whether to replace the files of an earlier study.
        progress: A function that is told what was understood, and then of each stage.

    Returns:
        The fitted values with their 95 % confidence intervals; or with `check`, what was understood
        of the table. Numbers are in SI if the case has units, and else in the case's own system.

    Raises:
        InputError: If the case or the table cannot be used.
    """

    def work() -> CalibrationResult | TableReport:
        checked = load_case(case)
        if what := "a [body]" if isinstance(checked, BodyCase) else checked.beyond_theory:
            raise InputError(f"calibrate does not cover {what}; it fits plain cylinders")
        sheets = [sheet] if isinstance(sheet, str | int) else sheet
        curve = transfer_curves.chosen(transfer)
        typed = fit.split(",") if isinstance(fit, str) else fit
        checked = _with_bending(checked, typed)
        table = read_specimens(Path(data), checked, columns or {}, list(map(str, sheets)), curve)
        keys = _checked_keys(checked, table, typed)
        guess = np.array([_guess(checked, key) for key in keys])
        experiment, understood = _understood(checked, table, keys, guess)
        if check:
            return understood
        if not keys:
            raise InputError("--fit: name at least one parameter, such as surface.gamma")
        if out is not None:  # refuse now, not after the fit
            pattern = files.study_pattern(_RECORD, _PLOTS, _TABLES)
            files.replaceable(Path(out), _RECORD, pattern, overwrite)
        report = progress or (lambda _: None)
        report(str(understood))
        result = _fitted(experiment, understood, guess, report)
        if out is not None:
            _write(result, Path(out), overwrite)
        return result

    return world_with_elements().first(work)


def _understood(
    case: Case, table: Specimens, keys: list[str], guess: Floats
) -> tuple[Experiment, TableReport]:
    """Return the experiment of a table that has passed its checks, and the report on it."""
    ledger, varied = Ledger(table.path), case.varied_key
    check_sense(table, case, ledger)
    ledger.settle()
    warnings, assumed = [*table.notes, *ledger.warnings], None
    experiment = (Fibres if _has_theory(case, table) else Experiment)(case, table, keys)
    if isinstance(experiment, Fibres):
        check_forces(experiment, experiment.statics(guess)[0][FORCE])
    else:
        _check_for_elements(experiment)
    require_enough(experiment)
    if keys and isinstance(experiment, Fibres):
        warnings += check_determined(experiment, guess)
    if varied not in (*table.keys, *keys):
        assumed = f"{varied} = {case.unit('loading.stop').show(case.loading.stop)}"
        warnings.append(
            f"The table has no column {varied}, so every specimen is taken at the case's "
            f"loading.stop: {assumed}."
        )
    return experiment, TableReport(table, assumed, tuple(warnings))


def _has_theory(case: Case, table: Specimens) -> bool:
    specimen = scale(case)
    is_fibre = specimen.cross_section.is_homogeneous and specimen.ends.are_symmetry_planes
    return is_fibre and case.mesh.file is None and not table.outlines


def _check_for_elements(experiment: Experiment) -> None:
    table, measures = experiment.table, set(experiment.table.measures)
    is_endless = any(math.isinf(case.geometry.half_length) for case in experiment.cases)
    if is_endless and (table.outlines or measures - {"wavelength"}):
        raise InputError(
            "geometry.half_length = inf: outlines and layers are fitted by finite elements, which "
            "need a finite length"
        )
    if "wavelength" in measures and experiment.case.mesh.file is not None:
        raise InputError("a wavelength is that of a cylinder: remove mesh.file, or that column")
    if experiment.keys and experiment.keys == [ratios.free_scale(experiment)]:
        raise InputError(
            f"--fit: these data cannot determine {experiment.keys[0]}. Shapes alone fix only "
            "ratios of moduli; measure a force or a pressure."
        )


def _fitted(
    experiment: Experiment, understood: TableReport, guess: Floats, report: Callable[[str], None]
) -> CalibrationResult:
    """Fit by the theory or by finite elements. Each is imported only here, for a light start."""
    if isinstance(experiment, Fibres):
        from fesurf.studies.calibration.by_theory import conclusion as by_theory

        return by_theory.calibrated(experiment, understood, guess, report)
    require_dolfinx()
    from fesurf.studies.calibration.by_elements import conclusion as by_elements

    return by_elements.calibrated(experiment, understood, guess, report)


def _write(result: CalibrationResult, folder: Path, overwrite: bool) -> None:
    from fesurf.output import fits, style

    records = dict(zip(_TABLES, (result.by_specimen(), result.by_point()), strict=True))
    tables = {name: rows for name, rows in records.items() if rows}
    figures = fits.figures(result)
    absent = [f"{plot}.{kind}" for plot in _PLOTS if plot not in figures for kind in ("png", "pdf")]
    others = dict.fromkeys([*absent, *records.keys() - tables.keys()])
    style.write_study(folder, _RECORD, result.summary(), figures, overwrite, tables, others)


def _with_bending(case: Case, fit: Sequence[str]) -> Case:
    """Return a case that has a first guess for each key of bending that is fitted."""
    guesses, fitted = {}, {key.strip().casefold() for key in fit}
    modulus, radius = scale(case).scales.stress, case.geometry.radius
    for key in (each for each in optional_parameters(case) if each in fitted - {case.loading.vary}):
        table, name = key.split(".")
        if name in BENDING and not (name in case.written[table] and case.value(key)):
            unit = si_unit(BENDING[name].dimension) if case.has_units else Unit()
            value = _FIRST_BENDING * modulus * radius**3 * (name == "bending")
            guesses[key] = case.units.get(key, unit).written(value)
    return load_case(case, guesses) if guesses else case


def _checked_keys(case: Case, table: Specimens, fit: Sequence[str]) -> list[str]:
    known = [key for key in declared_parameters(case) if key.partition(".")[0] in LAW_TABLES]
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
