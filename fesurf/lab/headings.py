"""What the headings of a laboratory's table mean: a known name, and a unit."""

import re
import unicodedata
from collections.abc import Mapping, Sequence

from fesurf.case.definition import Case
from fesurf.case.schema import declared_parameters
from fesurf.case.slips import suggestion
from fesurf.case.units import SI, Unit, parse_unit
from fesurf.errors import InputError
from fesurf.laws import Parameter

MEASURES = {
    "amplitude": Parameter("number", 0.0, includes_low=True),
    "thin_radius": Parameter("length", 0.0),
    "thick_radius": Parameter("length", 0.0),
    "force": Parameter("force"),
    "wavelength": Parameter("length", 0.0),
}
_HEADING = re.compile(r"(.*?)\s*(?:[\[(]\s*(.*?)\s*[\])])?", re.S)
_NO_UNIT = ("", "-", "–", "1")
# Units that can be told in any letter case. MPa is missing, since it could be mPa.
_USUAL = {
    "length": ("nm", "um", "μm", "mm", "cm", "m"),
    "stress": ("Pa", "kPa", "GPa"),
    "tension": ("uN/m", "μN/m", "mN/m", "N/m", "dyn/cm", "mJ/m2", "J/m2"),
    "force": ("pN", "nN", "uN", "μN", "mN", "N"),
}


def _normal(name: str) -> str:
    return re.sub(r"[\s_-]+", "_", name.strip().casefold())


def _parts(heading: str) -> tuple[str, str]:
    match = _HEADING.fullmatch(heading[:200])
    return (match[1], match[2] or "") if match else (heading, "")


class Headings:
    """The columns that a table may have for a case. `renamed` maps a user's own headings."""

    def __init__(self, case: Case, renamed: Mapping[str, str]) -> None:
        self._has_units = case.has_units
        self.declared = declared_parameters(case) | MEASURES
        for name, measure in MEASURES.items():
            self.declared[f"{name}_sd"] = Parameter(measure.dimension, 0.0, includes_low=True)
        self._names = {_normal(name): name for name in self.declared}
        self._own = {_normal(heading): target for heading, target in renamed.items()}
        for heading, target in renamed.items():
            if self.name(heading) is None:
                hint = suggestion(target, self.declared)
                raise InputError(f"--column {heading}={target}: unknown column; {hint}")

    def _renamed(self, heading: str) -> tuple[str, str]:
        name, unit = _parts(heading)
        target = self._own.get(_normal(heading)) or self._own.get(_normal(name), name)
        name, given = _parts(target)
        return name, given or unit

    def name(self, heading: str) -> str | None:
        """The known name that a heading stands for."""
        return self._names.get(_normal(self._renamed(heading)[0]))

    def unused(self, header: Sequence[str]) -> list[str]:
        """The renamed headings that a header lacks."""
        forms = {_normal(form) for heading in header for form in (heading, _parts(heading)[0])}
        return sorted(self._own.keys() - forms)

    def unit(self, heading: str, below: str) -> Unit | None:
        """The unit in a heading, or in the cell `below` it. A ValueError says what is wrong."""
        name, text = self._renamed(heading)
        below = below.strip("[]() ")
        texts = {unit for unit in (text, below) if unit not in _NO_UNIT}
        units = [self._parsed(name, unit) for unit in texts]
        if len({unit.size for unit in units}) > 1:
            raise ValueError(f"the next row gives another unit, {below}")
        return units[0] if units else None

    def plain(self, name: str) -> Unit:
        """The unit of a column that states none."""
        dimension = self.declared[name].dimension
        if self._has_units and dimension != "number":
            raise ValueError(f"needs a unit, such as [{SI[dimension]}], since the case has units")
        return Unit()

    def _parsed(self, name: str, text: str) -> Unit:
        dimension = self.declared[self._names[_normal(name)]].dimension
        if text == "%" and dimension == "number":
            return Unit("%", 0.01)
        folded = unicodedata.normalize("NFKC", text).casefold()
        usual = next((u for u in _USUAL.get(dimension, ()) if u.casefold() == folded), text)
        try:
            # Where the name has capitals the unit may have too, and MN would be millinewtons.
            unit = parse_unit(text if name.islower() else usual, dimension)
        except ValueError:
            unit = parse_unit(usual, dimension)
        if not self._has_units:
            raise ValueError("has a unit, but the case has none; give units to both or to neither")
        return unit
