"""Rows in the user's system of units, kept in memory and written as they are found."""

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from fesurf.branches.following import Row
from fesurf.case import Case
from fesurf.equilibrium.model import Radii, Solution
from fesurf.numerics.polynomials import joined
from fesurf.output import paraview
from fesurf.output.tables import BranchTables
from fesurf.parallel import Team
from fesurf.results.branch import (
    COLUMNS,
    INNER_COLUMNS,
    Branch,
    Fields,
    Outcome,
    Profile,
    as_columns,
)
from fesurf.specimen import Specimen


class Recorder:
    """Collects one model's rows. `to_fields` gives this process's part of a state's fields,
    and their files are stamped for the `run`."""

    def __init__(
        self,
        model: str,
        case: Case,
        specimen: Specimen,
        team: Team,
        folder: Path | None,
        to_fields: Callable[[Any], Fields] | None = None,
        run: str = "",
    ) -> None:
        self._run = run
        self.model, self.specimen, self.team, self.folder = model, specimen, team, folder
        self.names = COLUMNS + INNER_COLUMNS * (specimen.core != "solid")
        self.rows: list[list[Any]] = []
        self.errors: list[float | None] = []
        self._profiles: list[Profile] = []
        self._states: dict[int, Solution] = {}  # those whose fields are not on the disk
        self._to_fields = to_fields
        self._tables = None if folder is None else BranchTables(folder, model)
        self._typed = np.array([case.loading.start, case.loading.stop, *case.loading.report])

    def start(self, errors: list[float | None]) -> None:
        """Begin the files, keeping as many rows of an earlier run as there are `errors`."""
        keep, self.errors = len(errors), list(errors)
        if self.folder is None or (tables := self._tables) is None:
            return
        if keep:
            _, rows, profiles = self.team.first(partial(tables.read, keep))
            self.rows, self._profiles = rows[:keep], profiles[:keep]
        self.team.first(partial(tables.start, self.names, keep))
        if self._to_fields is not None:
            self.team.first(partial(paraview.discard_from, self.folder, keep))

    def add(self, row: Row[Any]) -> None:
        """Record a row."""
        values, profile, index = self._values(row), self._profile(row.state), len(self.rows)
        if self._tables is not None:
            self.team.first(partial(self._tables.add, index, values, profile))
        self.rows.append(values)
        self.errors.append(row.error)
        self._profiles.append(profile)
        if self._to_fields is not None:
            self._states[index] = row.state

    def flush(self) -> None:
        """Write the fields that have been put off, so as not to slow short steps."""
        folder, to_fields = self.folder, self._to_fields
        if folder is None or to_fields is None:
            return

        def write() -> None:
            for index, state in self._states.items():
                mark = paraview.stamp(self._run, self.rows[index])
                paraview.write_piece(
                    folder, index, mark, to_fields(state), self.team.rank, self.team.size
                )

        self.team.each(write)
        self._states.clear()
        self.team.first(partial(paraview.write_series, folder))

    def branch(self, outcome: Outcome) -> Branch:
        """The rows so far."""
        fields: Callable[[int], Fields] | None = None
        if (to_fields := self._to_fields) is not None:
            fields = _HeldFields(self.team, to_fields, self._states)
            if self.folder is not None:
                fields = paraview.StoredFields(self.folder.absolute(), self._run, self.rows)
        return Branch(
            self.model, outcome, as_columns(self.names, self.rows), self._profiles, fields
        )

    def _values(self, row: Row[Solution]) -> list[Any]:
        state, scales = row.state, self.specimen.scales
        stretch, stress, parameter = state.controls * [1, scales.stress, scales.parameter]
        typed = self._typed[np.abs(self._typed - parameter).argmin()]
        if abs(typed - parameter) < 1e-9 * max(abs(typed), 1e-3 * scales.parameter):
            parameter = typed  # exactly as the user gave it
        if self.specimen.stress is not None or self.specimen.vary == "stress":
            stress = (
                parameter if self.specimen.stress is None else self.specimen.stress * scales.stress
            )
        else:
            stretch = self.specimen.stretch or parameter
        outer, *inner = state.radii
        if self.specimen.core == "rigid":
            inner = [Radii(1.0, 1.0, 1.0, 1.0)]
        numbers = parameter, stretch, stress, math.pi * scales.length**2 * stress, *outer[:2]
        more = *state.end_stretches, *outer[2:], *(inner[0] if inner else ())
        return [
            *map(float, numbers),
            outer.center - outer.end,
            row.unstable,
            row.label,
            *map(float, more),
        ]

    def _profile(self, state: Solution) -> Profile:
        length = self.specimen.scales.length
        outer, *inner = ([joined(part) * length for part in surface] for surface in state.surfaces)
        if self.specimen.core == "rigid":
            ends = outer[0][[0, -1]]
            inner = [[ends, ends, np.full(2, self.specimen.inner_radius * length)]]
        within = next((Profile(Z, z, r) for Z, z, r in inner), None)
        return Profile(outer[0], outer[1], outer[2], within)


@dataclass(frozen=True)
class _HeldFields:
    """The fields of a run that has no folder, worked out from its states when asked for."""

    team: Team
    to_fields: Callable[[Any], Fields]
    states: dict[int, Solution]

    def __call__(self, row: int) -> Fields:
        return paraview.merged(self.team.gather(self.to_fields(self.states[row])))

    def __reduce__(self) -> tuple[Callable[..., object], tuple[object, ...]]:
        """A copy holds plain arrays. Under MPI it cannot: one rank may be copying alone."""
        if self.team.size > 1:
            return partial, (_left_behind,)
        return partial, (operator.getitem, [self(row) for row in self.states])


def _left_behind(row: int) -> Fields:
    raise ValueError("the fields of a run under MPI stay with its ranks; give that run a folder")
