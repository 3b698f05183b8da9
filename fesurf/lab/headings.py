"""What a heading means: a known name and a unit, a near miss, or nothing that is known."""

import difflib
import re
import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache

from fesurf.case.definition import Case
from fesurf.case.schema import TABLES, declared_parameters
from fesurf.case.units import dimension_of, is_usual_unit
from fesurf.case.validation import suggestion
from fesurf.errors import InputError
from fesurf.laws import Parameter

OF_FIBRES = {
    "amplitude": Parameter("number", 0.0, includes_low=True),
    "thin_radius": Parameter("length", 0.0),
    "thick_radius": Parameter("length", 0.0),
    "force": Parameter("force"),
    "wavelength": Parameter("length", 0.0),
}
_OF_CHANNELS = {
    "thin_inner_radius": Parameter("length", 0.0),
    "thick_inner_radius": Parameter("length", 0.0),
    "pressure": Parameter("stress"),
    "volume": Parameter("number", 0.0),
}
MEASURES = OF_FIBRES | _OF_CHANNELS
OUTLINE, PIXEL_SIZE = "outline", "pixel_size"  # the one column of file names, and its scale
IGNORE = "ignore"  # the name that --column gives to a column that is to be left out

_MAX_LENGTH = 100  # of a heading; a longer text is prose
_SPELLINGS = {
    "mu": "μ",
    "gamma": "γ",
    "nu": "ν",
    "radius": "r radii rad",
    "diameter": "d dia diam diameters ø ⌀",
    "amplitude": "amp ampl",
    "sd": "std stdev stddev sigma σ err error unc uncertainty deviation dev sem se ±",
    "": "of the measured value mean avg average standard",
}
_WORDS = {other: word for word, others in _SPELLINGS.items() for other in others.split()}
# Other names for a column that can mean nothing else.
_ALIASES = {
    "bulk.mu": ("shear modulus", "bulk shear modulus"),
    "surface.gamma": ("gamma", "surface tension"),
    "surface.mu": ("mu s", "surface shear modulus"),
    "surface.nu": ("nu s",),
    "loading.stretch": ("stretch", "stretch ratio", "axial stretch"),
    "geometry.radius": ("initial radius", "reference radius", "undeformed radius"),
    "geometry.half_length": ("half length",),
    "thin_radius": ("neck radius", "min radius", "minimum radius"),
    "thick_radius": ("bulge radius", "max radius", "maximum radius"),
    "force": ("axial force", "end force"),
    "wavelength": ("wave length",),
    OUTLINE: ("outlines", "outline file"),
    PIXEL_SIZE: ("pixel", "px size"),
}
# Words that show what a heading is about, though not surely enough to use it.
_HINTS = {
    "thin_radius": "thin neck",
    "thick_radius": "thick bulge",
    "amplitude": "amplitude",
    "wavelength": "wavelength spacing",
    "force": "force load",
    "loading.stretch": "stretch strain prestretch elongation λ lambda",
    "loading.stress": "stress",
    "surface.gamma": "gamma tension",
    "bulk.mu": "mu modulus stiffness",
    "surface.nu": "nu poisson",
    "geometry.radius": "radius diameter",
    "geometry.half_length": "length",
}
_BRACKETED = re.compile(r"(.*)[\[({]\s*([^\[\](){}]*?)\s*[\])}]([^\[\](){}]*)")
_JOINT = re.compile(r"\s+in\s+|\s*[/,:]\s*|[\s_]+")


@dataclass(frozen=True)
class Meaning:
    """What a heading says. `name` is that of a known column, or empty."""

    name: str = ""
    unit: str = ""
    diameter: bool = False  # the column holds twice what its name says
    meant: str = ""  # the known name that it comes near to
    misspelt: bool = False  # so near that it can be nothing else


def _words(name: str) -> frozenset[str]:
    name = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[μν])(?=s\b)", " ", name)
    name = re.sub(r"\bs\.d\.|\+/?-", " sd ", name.casefold())
    return frozenset(_WORDS.get(word, word) for word in re.findall(r"[^\W_]+|[±⌀]", name)) - {""}


def _plain(heading: str) -> str:
    return unicodedata.normalize("NFKC", heading).lstrip("#%/ ").strip("\"' ")


def _readings(heading: str) -> Iterator[tuple[str, str]]:
    """Yield the ways in which a heading may part into a name and a unit."""
    if match := _BRACKETED.fullmatch(heading):
        yield f"{match[1]} {match[3]}", match[2]
    yield heading, ""
    for joint in _JOINT.finditer(heading):
        unit = re.sub(r"[_ ]per[_ ]|_", "/", heading[joint.end() :])
        if unit in ("%", "-", "1") or is_usual_unit(unit):
            yield heading[: joint.start()], unit


def bare_deviation(heading: str) -> str | None:
    """Return the unit, perhaps empty, of a heading that says only that it is a deviation."""
    readings = _readings(_plain(heading)) if len(heading) < _MAX_LENGTH else ()
    return next((unit for name, unit in readings if _words(name) == {"sd"}), None)


def coordinate(heading: str) -> Meaning:
    """Return what a heading means in the table of an outline: z, r, or nothing."""
    for name, unit in _readings(_plain(heading)) if len(heading) < _MAX_LENGTH else ():
        words = _words(name) - {"deformed", "outer", "axial", "position"}
        if words in ({"z"}, {"radius"}, {"diameter"}):
            return Meaning("z" if "z" in words else "r", unit, "diameter" in words)
    return Meaning()


class Headings:
    """The columns that a table may have for a case. `renamed` maps a user's own headings."""

    def __init__(self, case: Case, renamed: Mapping[str, str]) -> None:
        self.case, self.has_units, self.varied = case, case.has_units, case.varied_key
        self.measures, self.declared = dict(OF_FIBRES), declared_parameters(case)
        aliases = dict(_ALIASES)
        if case.geometry.core == "hollow":  # of its pressure and its volume, one is given
            holds_volume = case.loading.vary == "volume" or case.loading.volume is not None
            given = "volume" if holds_volume else "pressure"
            self.measures |= {name: each for name, each in _OF_CHANNELS.items() if name != given}
            aliases[f"loading.{given}"] = (given,)
        self.declared |= self.measures | {
            OUTLINE: Parameter(),
            PIXEL_SIZE: Parameter("length", 0.0),
        }
        for name, measure in self.measures.items():
            self.declared[f"{name}_sd"] = Parameter(measure.dimension, 0.0, includes_low=True)
        self._names = {
            _words(alias): name
            for name in self.declared
            for alias in (*aliases.get(name, ()), name)
        }
        self._vocabulary = frozenset({"diameter"}).union(*self._names) - {"s", "sd"}
        self._renamed = dict(renamed)
        self.meaning = cache(self._meaning)
        for heading, target in renamed.items():
            self._check_renaming(heading, target)

    def _check_renaming(self, heading: str, target: str) -> None:
        found, option = self._known(_plain(target)), f"--column {heading}={target}"
        if found is None and target.strip().casefold() != IGNORE:
            raise InputError(f"{option}: unknown column; {suggestion(target, self.declared)}")
        halved = _words(re.sub(r"\b[dD]\b", "", _plain(heading))) & {"diameter"}
        if found and "radius" in found.name and halved and not found.diameter:
            meant = found.name.replace("radius", "diameter")
            raise InputError(f"{option}: this heading speaks of a diameter; name it {meant}")

    def renaming(self, heading: str) -> tuple[str, str] | None:
        """Return the user's key that a heading answers to, and the heading's unit."""
        for name, unit in _readings(_plain(heading)) if self._renamed else ():
            for key in self._renamed:
                if _loosely(key) == _loosely(name):
                    return key, unit or next(_readings(_plain(heading)))[1]
        return None

    def is_ignored(self, heading: str) -> bool:
        """Return whether the user has asked to leave a column out."""
        found = self.renaming(heading)
        return found is not None and self._renamed[found[0]].strip().casefold() == IGNORE

    def _meaning(self, heading: str) -> Meaning:
        """Return what a heading surely means, if anything."""
        if len(heading) > _MAX_LENGTH:
            return Meaning()
        if (own := self.renaming(heading)) is None:
            return self._known(_plain(heading)) or Meaning()
        found = self._known(_plain(self._renamed[own[0]]))
        return replace(found, unit=found.unit or own[1]) if found else Meaning()

    def _known(self, heading: str) -> Meaning | None:
        if not _words(heading) & self._vocabulary:
            return None
        for name, unit in _readings(heading):
            if _words(unit) == {"sd"}:
                continue
            words = _words(name)
            if diameter := "diameter" in words and "radius" not in words:
                words = words - {"diameter"} | {"radius"}
            if words in self._names:
                return Meaning(self._names[words], unit, diameter)
        return None

    def near_miss(self, heading: str) -> Meaning:
        """Return the known name that an unknown heading may have been meant for."""
        name, unit = next(
            (r for r in _readings(_plain(heading[:_MAX_LENGTH])) if r[1]), (heading, "")
        )
        words, spelt = _words(name), _loosely(name)
        if "sd" in words and "." in self._names.get(words - {"sd"}, ""):
            return Meaning(unit=unit)  # the keys of a specimen count as exact
        names = {_loosely(n): n for known in self.declared for n in _with_diameter(known)}
        is_key = spelt.rpartition(".")[0] in TABLES  # though none that this case has
        if close := difflib.get_close_matches(spelt, names, n=1, cutoff=0.0 if is_key else 0.8):
            return Meaning(unit=unit, meant=names[close[0]], misspelt=True)
        for known, hints in _HINTS.items():
            if known in self.declared and words & set(hints.split()):
                meant = known + "_sd" * ("sd" in words and known in MEASURES)
                return Meaning(unit=unit, meant=_with_diameter(meant)[-("diameter" in words)])
        for known in (self.varied, "force", "bulk.mu", "surface.gamma"):  # by its unit alone
            if known in self.declared and dimension_of(unit) == self.declared[known].dimension:
                return Meaning(unit=unit, meant=known)
        return Meaning(unit=unit)


def _with_diameter(name: str) -> list[str]:
    return list(dict.fromkeys([name, name.replace("radius", "diameter")]))


def _loosely(name: str) -> str:
    return re.sub(r"[\s_-]+", "_", _plain(name).casefold())
