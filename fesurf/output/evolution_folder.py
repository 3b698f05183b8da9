"""The folder of an evolution: which files are its own, and reading it back."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import overload

from fesurf.case.units import Unit
from fesurf.errors import InputError
from fesurf.output import files, paraview
from fesurf.output.folder import CHECKPOINT, SUMMARY
from fesurf.output.tables import BranchTables
from fesurf.results.body import BodyColumns, BodyEvolution
from fesurf.results.branch import Branch, Outcome, Profile, as_columns
from fesurf.results.display import Display
from fesurf.results.evolution import STUDY, EvolutionResult
from fesurf.results.run import FORMAT, Fingerprint

PICTURES = r"(kymograph|history|shape)\.png|animation\.gif"
OWN_FILES = rf"summary\.json|(history|profiles)\.csv|{PICTURES}|{CHECKPOINT}|{paraview.PATTERN}"


def tables_in(folder: Path) -> BranchTables:
    """Return the history and its profiles."""
    return BranchTables(folder / "history.csv", folder / "profiles.csv")


@dataclass(frozen=True)
class _StoredProfiles(Sequence[Profile]):
    """The profiles of a history, which are read only when one is asked for."""

    tables: BranchTables
    rows: list[list[str]]

    @cached_property
    def _all(self) -> list[Profile]:
        _, rows, profiles = self.tables.read(len(self.rows))
        if rows[: len(self.rows)] != self.rows:
            raise InputError(f"{self.tables.branch}: a later run has replaced this history")
        return profiles[: len(self.rows)]

    def __len__(self) -> int:
        return len(self.rows)

    @overload
    def __getitem__(self, index: int) -> Profile: ...

    @overload
    def __getitem__(self, index: slice) -> list[Profile]: ...

    def __getitem__(self, index: int | slice) -> Profile | list[Profile]:
        return self._all[index]


def stored_history(
    folder: Path, outcome: Outcome, run: str, is_body: bool = False, has_profiles: bool = True
) -> Branch:
    """Return the rows in a folder, whose fields are stamped for a `run`."""
    tables = tables_in(folder.absolute())
    names, rows = tables.read_rows()
    stamped = [
        paraview.numbers(names, row) if is_body else row[: names.index("point")] for row in rows
    ]
    fields = paraview.StoredFields(folder.absolute(), run, stamped)
    profiles = _StoredProfiles(tables, rows if has_profiles else [])
    return Branch("fe", outcome, as_columns(names, rows), profiles, fields)


def is_evolution(folder: Path) -> bool:
    """Return whether `evolve` wrote the results in a folder."""
    return (files.read_summary(folder / SUMMARY) or {}).get("study") == STUDY


def load_evolution(folder: str | os.PathLike[str]) -> EvolutionResult:
    """Read what `evolve` wrote, with no solving and no need of DOLFINx.

    Args:
        folder: The folder of the evolution.

    Returns:
        The result, as `evolve` returned it.

    Raises:
        InputError: If the folder holds no evolution, or a damaged one.
    """
    folder = Path(folder)
    summary = files.read_summary(folder / SUMMARY)
    if summary is None or summary.get("study") != STUDY:
        raise InputError(f"{folder}: holds no results of evolve, or its {SUMMARY} is damaged")
    if summary.get("format") != FORMAT:
        raise InputError(f"{folder}: was written by a later version of fesurf; please upgrade")
    try:
        ending = (summary[key] for key in ("status", "message", "seconds", "error_estimate"))
        fingerprint = Fingerprint(**summary["fingerprint"])
        kind: Callable[..., EvolutionResult] = EvolutionResult
        history = partial(stored_history, folder, Outcome(*ending), fingerprint.run)
        if "body" in summary:
            kind = partial(BodyEvolution, table=BodyColumns.from_json(summary["body"]))
            history = partial(history, is_body=True, has_profiles="geometry" in summary["case"])
        return kind(
            case=summary["case"],
            history=history(),
            warnings=tuple(summary["warnings"]),
            folder=folder,
            display=Display.from_json(summary["display"], summary["case"]),
            time_unit=Unit(**summary["time_unit"]),
            version=summary["version"],
            fingerprint=fingerprint,
        )
    except InputError:
        raise
    except (KeyError, TypeError, ValueError):
        raise InputError(f"{folder}: its {SUMMARY} or one of its tables is damaged") from None
