"""The account of a table: what is wrong with it, and what is left out of it."""

from dataclasses import dataclass, field, replace
from pathlib import Path

from fesurf.case.text import shown
from fesurf.errors import InputError
from fesurf.lab.cells import Place, SheetRow

_MAX_PROBLEMS = 12


@dataclass(frozen=True)
class LeftOut:
    """A sheet, row, column or cell that is not used. It is `notable` if it may hold a specimen."""

    where: str
    reason: str
    text: str = ""
    notable: bool = False

    def __str__(self) -> str:
        return f"{self.where} {self.reason}" + (f": {shown(self.text)}" if self.text else "")

    @property
    def warning(self) -> str:
        """The remark as a sentence of its own."""
        said = str(replace(self, reason=f"{self.reason}, and is not used"))
        return f"{said[0].upper()}{said[1:]}" + "." * (not self.text)


@dataclass
class Ledger:
    """Collects both, so that all is said at once."""

    path: Path
    problems: list[str] = field(default_factory=list)
    left_out: list[LeftOut] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)  # on what is used all the same

    def refuse(self, where: object, complaint: object) -> None:
        """Record an error at some place in the file."""
        self.problems.append(f"{self.path}, {where}: {complaint}")

    def skip_row(self, sheet: str, row: SheetRow, reason: str, notable: bool = True) -> None:
        """Record that a whole row is not used."""
        self.left_out.append(LeftOut(str(Place(sheet, row.number)), reason, row.text, notable))

    def settle(self) -> None:
        """Raise InputError if anything is wrong."""
        problems = list(dict.fromkeys(self.problems))
        if (more := len(problems) - _MAX_PROBLEMS) > 0:
            problems[_MAX_PROBLEMS:] = [f"{self.path}: and {more} more errors"]
        if problems:
            raise InputError(*problems)
