"""A branch and its profiles as CSV files that grow row by row."""

import csv
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fesurf.errors import InputError
from fesurf.output import files
from fesurf.results.branch import COLUMNS, Profile


@dataclass(frozen=True)
class BranchTables:
    """The two tables of one model, or of a history."""

    branch: Path
    profiles: Path | None  # a [body] has none

    @classmethod
    def of(cls, folder: Path, model: str) -> "BranchTables":
        """Return the tables of a model in the folder of a run."""
        return cls(folder / f"branch_{model}.csv", folder / f"profiles_{model}.csv")

    def start(self, names: Sequence[str], keep: int = 0) -> None:
        """Begin the tables, or cut them back to their first rows."""
        if not keep:
            if self.profiles is not None:
                files.replace_file(self.profiles, f"row,{names[0]},surface,Z,z,r\n")
            files.replace_file(self.branch, files.to_csv([names]))
            return
        kept = {self.branch: _lines(self.branch)[: keep + 1]}
        if self.profiles is not None:
            heading, *points = _lines(self.profiles)
            kept[self.profiles] = [heading, *(p for p in points if int(p.partition(",")[0]) < keep)]
        for path, lines in kept.items():
            with files.writing(path), path.open("r+b") as file:
                file.truncate(len("".join(lines).encode()))

    def add(self, index: int, row: Sequence[object], profile: Profile | None) -> None:
        """Append a row. Its profile goes first, so that every row on the disk has one."""
        lines = []
        for name, surface in (("outer", profile), ("inner", profile and profile.inner)):
            if surface is not None:
                line = f"{index},{row[0]:.12g},{name},%.12g,%.12g,%.12g\n"
                points = np.column_stack([surface.Z, surface.z, surface.r])
                lines.append(line * len(points) % tuple(points.ravel().tolist()))
        if self.profiles is not None:
            files.append(self.profiles, "".join(lines))
        files.append(self.branch, files.to_csv([row]))

    def read_rows(self) -> tuple[list[str], list[list[str]]]:
        """Return the names of the columns and the rows, without their profiles."""
        names, *rows = csv.reader(_lines(self.branch)) if self.branch.exists() else [list(COLUMNS)]
        return names, rows

    def read(self, least: int = 0) -> tuple[list[str], list[list[str]], list[Profile]]:
        """Return the names of the columns, at `least` so many rows, and their profiles."""
        if not least and not self.branch.exists():
            return list(COLUMNS), [], []
        try:
            names, *rows = csv.reader(_lines(self.branch))
            points: dict[tuple[int, str], list[list[str]]] = {}
            for row, _, surface, *values in csv.reader(
                _lines(self.profiles)[1:] if self.profiles else []
            ):
                points.setdefault((int(row), surface), []).append(values)
            surfaces = {key: np.array(values, dtype=float).T for key, values in points.items()}
            profiles = []
            for index in range(len(rows) if self.profiles else 0):
                inner = surfaces.get((index, "inner"))
                Z, z, r = surfaces[index, "outer"]
                profiles.append(Profile(Z, z, r, None if inner is None else Profile(*inner)))
            if len(rows) >= least and all(len(row) == len(names) for row in rows):
                return names, rows, profiles
        except (OSError, ValueError, KeyError):
            pass
        other = f" or {self.profiles.name}" if self.profiles else ""
        raise InputError(f"{self.branch}: this table{other} is missing or damaged")


def _lines(path: Path) -> list[str]:
    """Return the whole lines of a file: a killed run may leave part of a last one."""
    return [line for line in path.read_bytes().decode().splitlines(True) if line.endswith("\n")]
