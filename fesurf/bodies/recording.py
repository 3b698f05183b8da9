"""Keeping the rows of a body's branch or history: in memory, and in a folder as they are found."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from fesurf.bodies.elements.model import BodyModel, BodyState
from fesurf.bodies.tables import BodyTable, fields
from fesurf.errors import InputError
from fesurf.output import paraview
from fesurf.output.tables import BranchTables
from fesurf.parallel import Communicator
from fesurf.results.branch import Branch, Cell, Fields, Outcome, Profile, Record, as_columns
from fesurf.results.off_axis import CriticalMode


@dataclass
class BodyRecorder:
    """Takes rows one at a time. All processes make each call.

    Attributes:
        comm: The processes.
        table: What describes a state.
        names: The columns.
        files: The tables on the disk, if there is a folder.
        run: The fingerprint that stamps the files of the fields.
        progress: What is given each row.
        keeps_fields: Whether any row gets its fields.
    """

    comm: Communicator
    table: BodyTable
    names: Sequence[str]
    files: BranchTables | None
    run: str
    progress: Callable[[Record], None] = lambda _: None
    keeps_fields: bool = True
    rows: list[list[Cell]] = field(default_factory=list, init=False)
    _profiles: list[Profile] = field(default_factory=list, init=False)
    _fields: dict[int, Fields] = field(default_factory=dict, init=False)

    @property
    def _folder(self) -> Path | None:
        return self.files.branch.parent if self.files else None

    def on_disk(self) -> list[list[str]]:
        """Return the rows that the folder holds."""
        return self.comm.first(self.files.read_rows)[1] if self.files else []

    def begin(self, keep: int = 0) -> None:
        """Begin the tables, or go on after so many of the rows that are on the disk."""
        self.rows, self._profiles, self._fields = [], [], {}
        if self.files is None:
            return
        if keep:
            _, rows, profiles = self.comm.first(partial(self.files.read, keep))
            self.rows, self._profiles = [list(row) for row in rows[:keep]], profiles[:keep]
        self.comm.first(partial(self.files.start, self.names, keep))
        self.comm.first(partial(paraview.discard_from, self.files.branch.parent, keep))

    def add(
        self, model: BodyModel, state: BodyState, given: Record, has_fields: bool = True
    ) -> None:
        """Add the row of a state, with some `given` columns."""
        record = self.table.record(model, state) | given
        index, row = len(self.rows), [record[name] for name in self.names]
        profile = self.table.profile(model, state)
        if has_fields and self.keeps_fields:
            own = fields(model, state)
            if self._folder is None:
                self._fields[index] = own
            else:
                mark = paraview.stamp(self.run, paraview.numbers(self.names, row))
                where = self._folder, index, mark, own, self.comm.rank, self.comm.size
                self.comm.each(partial(paraview.write_piece, *where))
        if self.files is not None:
            self.comm.first(partial(self.files.add, index, row, profile))
        self.rows.append(row)
        self._profiles += [profile] if profile else []
        self.progress({name: record[name] for name in self.names})

    def branch(self, outcome: Outcome, mode: CriticalMode | None = None) -> Branch:
        """Return the rows so far, and list their fields for ParaView."""
        columns = as_columns(self.names, self.rows)
        stored: Callable[[int], Fields] = _KeptFields(self.comm, self._fields)
        if self._folder is not None:
            times = columns["time"].tolist() if "time" in columns else []
            self.comm.first(partial(paraview.write_series, self._folder, times))
            stamped = [paraview.numbers(self.names, row) for row in self.rows]
            stored = paraview.StoredFields(self._folder.absolute(), self.run, stamped)
        return Branch(self.table.model, outcome, columns, self._profiles, stored, mode)


@dataclass(frozen=True)
class _KeptFields:
    """The fields of a result that has no folder. Each process keeps only its own part."""

    comm: Communicator
    by_row: dict[int, Fields]

    @property
    def kept(self) -> list[int]:
        """The rows that have their fields."""
        return sorted(self.by_row)

    def __call__(self, row: int) -> Fields:
        if row not in self.by_row:
            raise InputError(f"row = {row}: has no fields; those that do are {self.kept}")
        return paraview.merged(self.comm.gather(self.by_row[row]))
