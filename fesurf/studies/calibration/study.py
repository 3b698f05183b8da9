"""`fesurf calibrate`: keys of a case from measured specimens, with honest confidence intervals."""

import logging
import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Literal, overload

from fesurf.case import CaseSource, load_case
from fesurf.errors import InputError
from fesurf.lab.photographs.settings import Settings
from fesurf.output import files
from fesurf.parallel import in_turn
from fesurf.results.calibration import CalibrationResult
from fesurf.results.table import TableReport
from fesurf.studies.calibration.conclusion import calibrated
from fesurf.studies.calibration.request import Request, prepared
from fesurf.studies.elements import world_with_elements

type FilePath = str | os.PathLike[str]

_RECORD = "calibration.json"
_TABLES = ("fitted_specimens.csv", "fitted_outlines.csv", "profile_likelihood.csv")
_FILES = (_RECORD, *_TABLES, *files.figure_names(["fit", "measurements", "residuals", "profiles"]))
_log = logging.getLogger(__name__)


@overload
def calibrate(
    case: CaseSource,
    data: FilePath,
    fit: Sequence[str],
    out: FilePath | None = None,
    *,
    columns: Mapping[str, str] | None = None,
    sheet: str | Sequence[str] = (),
    offset: str | Sequence[str] = (),
    boundary: str | None = None,
    transfer: str | float | None = None,
    roi: str | Sequence[int] | None = None,
    shape: str = "auto",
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
    offset: str | Sequence[str] = (),
    boundary: str | None = None,
    transfer: str | float | None = None,
    roi: str | Sequence[int] | None = None,
    shape: str = "auto",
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
    offset: str | Sequence[str] = (),
    boundary: str | None = None,
    transfer: str | float | None = None,
    roi: str | Sequence[int] | None = None,
    shape: str = "auto",
    check: bool = False,
    overwrite: bool = False,
    progress: Callable[[str], None] | None = None,
) -> CalibrationResult | TableReport:
    """Fit keys of a case to a table of measured specimens, curves or outlines.

    Args:
        case: The case that gives all else, and the first guess; or its file or its tables.
        data: The table, as a text file or a workbook. Its headings or its cells give the units.
        fit: The keys to fit, such as ["surface.gamma"].
        out: The folder that gets the result, its table and its plots. With none, nothing is
            written.
        columns: A known heading for each of some of the table's own.
        sheet: The sheets of a workbook to read.
        offset: The columns whose zero is unknown, and is fitted too.
        boundary: The boundary of a body that outlines show, unless their row names another. By
            default it is all that no support holds.
        transfer: How the stored values of all photographs stand for light, as for `outline`.
        roi: The region of interest in all photographs, unless their row gives another.
        shape: What they show, as for `outline`. By default that follows from the case.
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
        sheets, keys, offsets = (_listed(each) for each in (sheet, fit, offset))
        keys, offsets = (",".join(each).split(",") for each in (keys, offsets))
        request = Request(
            Path(data),
            keys,
            columns or {},
            sheets,
            offsets,
            boundary or "",
            Settings.of(transfer, roi, shape),
        )
        experiment, guess, understood = prepared(load_case(case), request)
        if check:
            return understood
        if not experiment.keys:
            example = "bulk.mu" if experiment.quantities.symmetry else "surface.gamma"
            raise InputError(f"--fit: name at least one parameter, such as {example}")
        if out is not None:  # refuse now, not after the fit
            files.replaceable(Path(out), _RECORD, files.pattern_of(_FILES), overwrite)
        report = progress or (lambda _: None)
        report(str(understood))
        result = calibrated(experiment, understood, guess, report)
        if out is not None:
            _write(result, Path(out), overwrite)
        return result

    return world_with_elements().first(work)


def _listed(given: str | Sequence[str]) -> list[str]:
    return [str(given)] if isinstance(given, str | int) else [*map(str, given)]


def _write(result: CalibrationResult, folder: Path, overwrite: bool) -> None:
    from fesurf.output import fits, study_folder

    _log.info("drawing")
    records = result.by_specimen(), result.by_point(), result.profile_records()
    tables = zip(_TABLES, records, strict=True)
    outputs = [study_folder.table(name, rows) for name, rows in tables if rows]
    outputs += [study_folder.figure(*each) for each in fits.figures(result).items()]
    study_folder.write_study(folder, _RECORD, result.summary(), outputs, overwrite, _FILES)
