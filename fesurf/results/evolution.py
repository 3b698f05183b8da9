"""The result of an evolution in time."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from fesurf.case.units import Unit
from fesurf.errors import Status
from fesurf.jsonable import Json
from fesurf.results.branch import Branch, main_undulation, undulation_words
from fesurf.results.display import Display, Report
from fesurf.results.run import FORMAT, Fingerprint

STUDY = "evolve"  # what tells its summary from that of a run
_MAX_REPORTS = 10


@dataclass(frozen=True)
class EvolutionResult(Report):
    """What `evolve` found.

    Numbers are in SI if the case has units, and else in the case's own system.

    Attributes:
        case: The tables of the resolved case.
        history: A row for each time, with the columns of `history.csv`.
        warnings: Sentences on what a reader of the numbers should know.
        folder: The folder that holds the evolution, if one does.
    """

    case: Mapping[str, Json] = field(repr=False)
    history: Branch
    warnings: tuple[str, ...]
    folder: Path | None
    display: Display = field(repr=False)
    time_unit: Unit = field(repr=False)
    version: str = field(repr=False)
    fingerprint: Fingerprint = field(repr=False)

    @property
    def status(self) -> Status:
        """How it ended."""
        return self.history.status

    @property
    def completed(self) -> bool:
        """Whether it reached its duration, or a limit of the model."""
        return self.status in ("completed", "closed")

    @property
    def error_estimate(self) -> float | None:
        """The largest relative difference from a second, independent integration."""
        return self.history.outcome.error_estimate

    def summary(self) -> Json:
        """Return what `summary.json` holds."""
        history, outcome = self.history, self.history.outcome
        return {
            "format": FORMAT,
            "program": "fesurf",
            "study": STUDY,
            "version": self.version,
            "case": self.case,
            "status": outcome.status,
            "message": outcome.message,
            "error_estimate": outcome.error_estimate,
            "warnings": list(self.warnings),
            "seconds": outcome.seconds,
            "rows": len(history),
            "points": [{"row": row} | history.row(row) for row in history.rows("report")],
            "display": self.display.to_json(),
            "time_unit": self.time_unit.to_json(),
            "fingerprint": dataclasses.asdict(self.fingerprint),
        }

    def _lines(self) -> list[str]:
        history, outcome = self.history, self.history.outcome
        effort = f", {len(history)} rows in {outcome.seconds:.2g} s"
        if outcome.error_estimate is not None:
            effort += f", error estimate {outcome.error_estimate:.0e}"
        rows = [*history.rows("report")[:_MAX_REPORTS], *range(len(history))[-1:]]
        lines = [self._described(row) for row in dict.fromkeys(rows)]
        return [f"Evolution: {outcome.status}{effort}", *lines, f"  {outcome.message}"]

    def _described(self, index: int) -> str:
        row, undulation = self.history.row(index), main_undulation(self.history)[index]
        return (
            f"  t = {self.time_unit.show(row['time'])}: "
            f"{undulation_words(self.history)} {undulation:.6g}, "
            f"{row['beads']} bead{'s' * (row['beads'] != 1)}, "
            f"stress {self.display.stress.show(row['stress'])}"
        )
