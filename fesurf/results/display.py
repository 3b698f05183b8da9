"""How results are shown: in the user's units, as text for a terminal or a notebook."""

import dataclasses
import html
from collections.abc import Sequence
from dataclasses import dataclass, replace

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
        """Return the units in which a case was written."""
        force = force_unit(10 * modulus * case.geometry.radius**2) if case.has_units else Unit()
        length, stress = case.unit("geometry.radius"), case.unit("loading.stress")
        plain = cls(case.loading.vary, case.unit("loading.stop"), length, stress, force)
        return plain._with_scales(case.resolved())

    @classmethod
    def from_json(cls, stored: Json, case: Json) -> "Display":
        """Return the display that `to_json` stored, of a resolved case."""
        units = (Unit(**stored[field.name]) for field in dataclasses.fields(cls)[1:])
        return cls(stored["vary"], *units)._with_scales(case)

    def to_json(self) -> Json:
        """Return what a summary holds of it."""
        units = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)[1:]}
        return {"vary": self.vary} | {name: unit.to_json() for name, unit in units.items()}

    def _with_scales(self, case: Json) -> "Display":
        """Return a copy with the symbols of a radius and a modulus that are the number 1."""
        if self.length.text or "geometry" not in case:
            return self
        radii = {
            case["geometry"]["inner_radius"]: r"A_\mathrm{in}",
            case["geometry"]["radius"]: "A",
        }
        is_unit = case["bulk"].get("mu") == 1 and self.vary != "bulk.mu"
        scaled = replace(
            self, length=Unit(scale=radii.get(1, "")), stress=Unit(scale=r"\mu" * is_unit)
        )
        return replace(scaled, parameter=scaled.unit_of(self.vary, self.parameter))

    def unit_of(self, key: str, unit: Unit) -> Unit:
        """Return the unit of a key, with its scale if it has one."""
        length, modulus = self.length.scale, self.stress.scale
        if key.removeprefix("loading.") in ("stress", "pressure"):
            return replace(unit, scale=modulus)
        if key.endswith(("surface.gamma", "surface.mu")) and length and modulus:
            return replace(unit, scale=f"{modulus} {length}")
        if key.endswith("surface.bending") and length and modulus:
            return replace(unit, scale=f"{modulus} {length}^3")
        return replace(unit, scale=length) if key == "geometry.half_length" else unit

    def at(self, parameter: float) -> str:
        """Return a value of the parameter, with its name."""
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
    """Return rows of texts as the lines of a table."""
    widths = [max(len(text) for text in column) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
