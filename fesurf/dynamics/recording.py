"""The rows of a history in the user's system of units: on the disk, or else in memory."""

import math
from functools import partial
from pathlib import Path

from fesurf.branches.describing import Describer
from fesurf.case import Case
from fesurf.dynamics.disturbances import FADED
from fesurf.dynamics.motion import TimeLevel
from fesurf.dynamics.stepping import Stepper
from fesurf.fe.fields import fields
from fesurf.fe.states import State
from fesurf.numerics.landmarks import count_flanks
from fesurf.numerics.polynomials import joined
from fesurf.numerics.rounding import snapped
from fesurf.output import paraview
from fesurf.output.evolution_folder import stored_history, tables_in
from fesurf.results.branch import Branch, Cell, Fields, Outcome, Profile, Record, as_columns

_VISIBLE = 0.03  # a relative change of a radius, after which the fields are written again
_EVEN = 1e-3  # an undulation that may be the ripple of a mesh, unless a disturbance made it
_OF_TIME = ("beads", "energy", "dissipated")


class HistoryRecorder:
    """Collects the rows. With a folder it keeps none of them; its fields are stamped for `run`."""

    def __init__(
        self, case: Case, stepper: Stepper, folder: Path | None = None, run: str = ""
    ) -> None:
        assert case.dynamics is not None
        motion, self._schedule = stepper.motion, stepper.schedule
        self._motion, self._folder, self._run = motion, folder, run
        self._specimen, self._comm = motion.specimen, motion.model.comm
        self._describer = Describer(case, self._specimen)
        self.names = (
            "time",
            *(n for n in self._describer.names if n != "unstable_modes"),
            *_OF_TIME,
        )
        self._reports = set(motion.dynamics.report)
        self._typed = (case.dynamics.duration or 0.0, *case.dynamics.report, case.dynamics.ramp)
        self.count, self.unseen = 0, math.inf  # rows; the change since fields were last written
        self._last: Record = {}
        self._state: State | None = None  # of that row, on the whole length that is modelled
        self._rows: list[list[Cell]] = []
        self._profiles: list[Profile] = []
        self._fields: dict[int, Fields] = {}

    def start(self, keep: int = 0) -> None:
        """Begin the files, keeping so many rows of an earlier run."""
        self.count = keep
        if self._folder is not None:
            self._comm.first(partial(tables_in(self._folder).start, self.names, keep))
            self._comm.first(partial(paraview.discard_from, self._folder, keep))

    def record(self, level: TimeLevel) -> Record:
        """Return a time level by column. The energies are those of the whole specimen."""
        state, scales = level.state, self._specimen.scales
        halves = 1 if state.mesh.whole else 2
        unit = halves * scales.stress * scales.length**3
        is_even = state.undulation < (FADED if self._motion.is_disturbed else _EVEN)
        flanks = 0 if is_even else count_flanks(joined(state.ratios[-1]))
        time = self._schedule.wanted(level.time) or level.time
        return self._describer.record(self._motion.model.whole(state)) | {
            "time": snapped(time * scales.time, self._typed),
            "point": "report" if time in self._reports else "",
            "beads": flanks * halves // 2,
            "energy": unit * self._motion.energy(level),
            "dissipated": unit * level.dissipated,
        }

    def add(self, level: TimeLevel) -> Record:
        """Record a time level, and return its row."""
        record, whole = self.record(level), self._motion.model.whole(level.state)
        values, profile = [record[name] for name in self.names], self._describer.profile(whole)
        if self._folder is None:
            self._rows.append(values)
            self._profiles.append(profile)
        else:
            self._comm.first(partial(tables_in(self._folder).add, self.count, values, profile))
        radii = [name for name in self.names if name.startswith("a_") and self._last]
        self.unseen += max((abs(record[name] / self._last[name] - 1) for name in radii), default=0)
        self.count, self._last, self._state = self.count + 1, record, whole
        if record["point"] or (self.unseen > _VISIBLE and self._folder is not None):
            self.keep_fields()
        return record

    def keep_fields(self) -> None:
        """Keep those of the latest row too, if this run has added one."""
        if self._state is None:
            return
        record, index, comm = self._last, self.count - 1, self._comm
        own, self.unseen = fields(self._specimen, self._state), 0.0
        if self._folder is None:
            self._fields[index] = paraview.merged(comm.gather(own))
            return
        stamped = [record[name] for name in self.names[: self.names.index("point")]]
        mark = paraview.stamp(self._run, stamped)
        comm.each(
            partial(paraview.write_piece, self._folder, index, mark, own, comm.rank, comm.size)
        )

    def list_fields(self) -> None:
        """Write ParaView's series, with the real time."""

        def write(folder: Path) -> None:
            paraview.write_series(
                folder, [float(row[0]) for row in tables_in(folder).read_rows()[1]]
            )

        if self._folder is not None:
            self._comm.first(partial(write, self._folder))

    def history(self, outcome: Outcome) -> Branch:
        """Return the rows so far."""
        if self._folder is not None:
            return self._comm.first(partial(stored_history, self._folder, outcome, self._run))
        columns = as_columns(self.names, self._rows)
        return Branch("fe", outcome, columns, self._profiles, partial(_held_fields, self._fields))


def _held_fields(kept: dict[int, Fields], row: int) -> Fields:
    if row not in kept:
        raise ValueError("with no folder, only the report rows and the last have their fields")
    return kept[row]
