"""The folder of a run: which files are its own, and reading it back."""

import dataclasses
import os
from collections.abc import Callable
from functools import partial
from pathlib import Path

from fesurf.errors import InputError
from fesurf.jsonable import Json
from fesurf.output import files, mode_files, paraview
from fesurf.output.tables import BranchTables
from fesurf.results.body import BodyColumns, BodyResult
from fesurf.results.branch import Branch, Jump, Outcome, as_columns
from fesurf.results.display import Display
from fesurf.results.off_axis import Examination, OffAxis
from fesurf.results.onset import Maxwell
from fesurf.results.run import FORMAT, Fingerprint, RunResult

SUMMARY = "summary.json"
PICTURES = rf"(diagram|profiles|shape)\.png|{mode_files.NAME}\.(png|vtu)"
CHECKPOINT = r"checkpoint/(state\.json|part_\d+_\d+\.npz)"
OWN_FILES = (
    rf"summary\.json|(branch|profiles)_(1d|fe|3d)\.csv|{PICTURES}|{CHECKPOINT}|{paraview.PATTERN}"
    rf"|{mode_files.NAME}\.npz|uniform_states\.csv"
)


def require_study(folder: Path, study: str) -> None:
    """Refuse a folder that the other of `run` and `evolve` has written, whose files are alike."""
    summary = files.read_summary(folder / SUMMARY)
    if summary is not None and (found := summary.get("study", "run")) != study:
        raise InputError(f"{folder}: holds the results of {found}, and not of {study}")


def load_result(folder: str | os.PathLike[str]) -> RunResult:
    """Read what `run` wrote, with no solving and no need of DOLFINx.

    Args:
        folder: The folder of the run.

    Returns:
        The result, as `run` returned it.

    Raises:
        InputError: If the folder holds no run, or a damaged one.
    """
    folder = Path(folder)
    require_study(folder, "run")
    summary = files.read_summary(folder / SUMMARY)
    if summary is None:
        raise InputError(f"{folder}: holds no results; its {SUMMARY} is missing or damaged")
    if summary.get("format") != FORMAT:
        raise InputError(f"{folder}: was written by a later version of fesurf; please upgrade")
    try:
        models, maxwell = summary["models"], summary["maxwell"]
        summary["case"].get("geometry", {}).setdefault(
            "ends", "sliding"
        )  # version 0.1.0 had no others
        fingerprint = Fingerprint(**summary.get("fingerprint", {}))
        if maxwell is not None:
            maxwell |= {name: tuple(pair) for name, pair in maxwell.items() if type(pair) is list}
        kind: Callable[..., RunResult] = RunResult
        if "body" in summary:
            kind = partial(BodyResult, table=BodyColumns.from_json(summary["body"]))
        return kind(
            case=summary["case"],
            branches={name: _branch(folder, name, summary, fingerprint) for name in models},
            maxwell=maxwell and Maxwell(**maxwell),
            model_difference=summary["model_difference"],
            warnings=tuple(summary["warnings"]),
            folder=folder,
            display=Display.from_json(summary["display"], summary["case"]),
            version=summary["version"],
            stops=tuple(summary["stops"]),
            fingerprint=fingerprint,
        )
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError):
        raise InputError(f"{folder}: its {SUMMARY} or one of its tables is damaged") from None


def _branch(folder: Path, model: str, summary: Json, fingerprint: Fingerprint) -> Branch:
    outcome = _outcome(stored := summary["models"][model])
    least = stored["rows"] if outcome.status in ("completed", "closed") else 0
    tables = BranchTables.of(folder, model)
    if "geometry" not in summary["case"] or model == "3d":
        tables = dataclasses.replace(tables, profiles=None)
    names, rows, profiles = tables.read(least)
    stamped = [paraview.numbers(names, row) for row in rows] if "body" in summary else rows
    fields = (
        paraview.StoredFields(folder.absolute(), fingerprint.run, stamped)
        if model != "1d"
        else None
    )
    mode = mode_files.read_mode(folder) if outcome.off_axis and outcome.off_axis.azimuthal else None
    return Branch(model, outcome, as_columns(names, rows), profiles, fields, mode)


def _outcome(stored: Json) -> Outcome:
    stored = {"off_axis": None, "off_axis_check": None, "has_caveat": False} | stored  # optional
    values = {field.name: stored[field.name] for field in dataclasses.fields(Outcome)}
    if check := values["off_axis_check"]:
        check["stable_from"] = check["stable_from"] and OffAxis(**check["stable_from"])
    for name, kind in (("jump", Jump), ("off_axis", OffAxis), ("off_axis_check", Examination)):
        values[name] = values[name] and kind(**values[name])
    return Outcome(**values)
