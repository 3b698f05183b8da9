"""Rows in the user's system of units, kept in memory and written as they are found."""

import operator
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from fesurf.branches.describing import Describer
from fesurf.branches.segments import Row
from fesurf.case import Case
from fesurf.equilibrium.solution import Solution
from fesurf.output import mode_files, paraview
from fesurf.output.tables import BranchTables
from fesurf.parallel import Communicator
from fesurf.results.branch import (
    Branch,
    Cell,
    Fields,
    Outcome,
    Profile,
    Record,
    as_columns,
)
from fesurf.results.off_axis import CriticalMode
from fesurf.specimen import Specimen


class Recorder[S: Solution]:
    """Collects one model's rows.

    `to_fields` gives this process's part of a state's fields, whose files are stamped for `run`.
    """

    def __init__(
        self,
        model: str,
        case: Case,
        specimen: Specimen,
        comm: Communicator,
        folder: Path | None,
        to_fields: Callable[[S], Fields] | None = None,
        run: str = "",
    ) -> None:
        self._run = run
        self.model, self.specimen, self.comm, self.folder = model, specimen, comm, folder
        self._describer = Describer(case, specimen)
        self.names = self._describer.names
        self.rows: list[list[Cell]] = []
        self.errors: list[float | None] = []
        self._profiles: list[Profile] = []
        self._states: dict[int, S] = {}  # those whose fields are not on the disk
        self._to_fields = to_fields
        self._mode: CriticalMode | None = None
        self._tables = None if folder is None else BranchTables.of(folder, model)

    def start(self, errors: list[float | None]) -> None:
        """Begin the files, keeping as many rows of an earlier run as there are `errors`."""
        keep, self.errors = len(errors), list(errors)
        if self.folder is None or (tables := self._tables) is None:
            return
        if keep:
            names, rows, profiles = self.comm.first(partial(tables.read, keep))
            self.names = tuple(names)  # a table of version 0.1.0 goes on with the columns it has
            self.rows, self._profiles = [list(row) for row in rows[:keep]], profiles[:keep]
        self.comm.first(partial(tables.start, self.names, keep))
        if self._to_fields is not None:
            self.comm.first(partial(paraview.discard_from, self.folder, keep))

    def add(self, row: Row[S]) -> None:
        """Record a row."""
        record = self._describer.record(row.state)
        record |= {"unstable_modes": row.unstable, "point": row.label}
        profile, index = self._describer.profile(row.state), len(self.rows)
        values = [record[name] for name in self.names]
        if self._tables is not None:
            self.comm.first(partial(self._tables.add, index, values, profile))
        self.rows.append(values)
        self.errors.append(row.error)
        self._profiles.append(profile)
        if self._to_fields is not None:
            self._states[index] = row.state

    def keep(self, mode: CriticalMode | None) -> None:
        """Note a scaled critical mode. It goes to the disk at once, as a checkpoint has none."""
        if mode is not None and mode is not self._mode:
            self._mode = mode
            if self.folder is not None:
                unscaled = mode.scaled(self.specimen.scales.length)
                self.comm.first(partial(mode_files.write_mode, self.folder, unscaled))

    def critical_mode(self, latest: CriticalMode | None) -> CriticalMode | None:
        """Return the `latest` critical mode in the user's units, or else an earlier run's."""
        self.keep(latest)
        if latest is not None:
            return latest.scaled(self.specimen.scales.length)
        return self.comm.first(partial(mode_files.read_mode, self.folder)) if self.folder else None

    def flush(self) -> None:
        """Write the fields that have been put off, so as not to slow short steps."""
        folder, to_fields = self.folder, self._to_fields
        if folder is None or to_fields is None:
            return

        def write() -> None:
            for index, state in self._states.items():
                mark = paraview.stamp(self._run, self.rows[index])
                paraview.write_piece(
                    folder, index, mark, to_fields(state), self.comm.rank, self.comm.size
                )

        self.comm.each(write)
        self._states.clear()
        self.comm.first(partial(paraview.write_series, folder))

    def branch(self, outcome: Outcome) -> Branch:
        """Return the rows so far."""
        fields: Callable[[int], Fields] | None = None
        if (to_fields := self._to_fields) is not None:
            fields = _HeldFields(self.comm, to_fields, self._states)
            if self.folder is not None:
                fields = paraview.StoredFields(self.folder.absolute(), self._run, self.rows)
        return Branch(
            self.model, outcome, as_columns(self.names, self.rows), self._profiles, fields
        )

    @property
    def last(self) -> Record:
        """The latest row, by column."""
        return dict(zip(self.names, self.rows[-1], strict=True))


@dataclass(frozen=True)
class _HeldFields[S]:
    """The fields of a run that has no folder, worked out from its states when asked for."""

    comm: Communicator
    to_fields: Callable[[S], Fields]
    states: dict[int, S]

    def __call__(self, row: int) -> Fields:
        return paraview.merged(self.comm.gather(self.to_fields(self.states[row])))

    def __reduce__(self) -> tuple[Callable[..., object], tuple[object, ...]]:
        """Copy the fields as plain arrays; but not under MPI, where one rank may copy alone."""
        if self.comm.size > 1:
            return partial, (_left_behind,)
        return partial, (operator.getitem, [self(row) for row in self.states])


def _left_behind(row: int) -> Fields:
    raise ValueError("the fields of a run under MPI stay with its ranks; give that run a folder")
