"""How results are shown: in the user's units, as text for a terminal or a notebook."""

import dataclasses
import html
from collections.abc import Sequence
from dataclasses import dataclass

from fesurf.case import Case
from fesurf.case.units import Unit, force_unit
from fesurf.jsonable import Json


@dataclass(frozen=True)
class Display:
    """The name of the varied parameter, and the units of reports and plots."""

    vary: str
    parameter: Unit
    length: Unit
    stress: Unit
    force: Unit

    @classmethod
    def of(cls, case: Case, modulus: float) -> "Display":
        """The units in which a case was written."""
        force = force_unit(10 * modulus * case.geometry.radius**2) if case.has_units else Unit()
        length, stress = case.unit("geometry.radius"), case.unit("loading.stress")
        return cls(case.loading.vary, case.unit("loading.stop"), length, stress, force)

    @classmethod
    def from_json(cls, stored: Json) -> "Display":
        """The display that `dataclasses.asdict` stored."""
        return cls(stored["vary"], *(Unit(**stored[f.name]) for f in dataclasses.fields(cls)[1:]))

    def at(self, parameter: float) -> str:
        """A value of the parameter, with its name."""
        return f"{self.vary} = {self.parameter.show(parameter)}"


class Report:
    """A result that prints as a short report, in a terminal and in a notebook."""

    def _lines(self) -> list[str]:
        raise NotImplementedError

    def __str__(self) -> str:
        return "\n".join(self._lines())

    def _repr_html_(self) -> str:
        notes = [f"warning: {warning}" for warning in getattr(self, "warnings", ())]
        return "<pre>" + html.escape("\n".join([*self._lines(), *notes])) + "</pre>"


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """Rows of texts as the lines of a table."""
    widths = [max(len(text) for text in column) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
