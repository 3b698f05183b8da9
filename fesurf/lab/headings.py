"""What a heading means: a known name and a unit, a near miss, or nothing that is known."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache

from fesurf.case import body_schema, schema
from fesurf.case.units import dimension_of, is_usual_unit
from fesurf.case.validation import suggestion
from fesurf.errors import InputError
from fesurf.lab.quantities import Quantities
from fesurf.laws import Parameter

OUTLINE = "outline"  # the one column of file names
# The columns that say how to read those files, and count only beside them.
PIXEL_SIZE, FRAME, ROI, BOUNDARY = OF_OUTLINES = "pixel_size", "frame", "roi", "boundary"
TEXTS = (OUTLINE, ROI, BOUNDARY)  # the columns that hold no numbers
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
_ALIASES = {
    OUTLINE: ("outlines", "outline file"),
    PIXEL_SIZE: ("pixel", "px size"),
    ROI: ("region of interest",),
}
_COORDINATES = {  # of the table of an outline, by the words of a heading
    **{name: name for name in "xyz"},
    **dict.fromkeys(("radius", "diameter"), "r"),
    **dict.fromkeys(("lateral", "distance"), "x"),
    "height": "y",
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
    is_key: bool = False  # of the case
    is_measure: bool = False
    is_change: bool = False  # the column holds the change of a size, and its name is a ratio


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
    """Return what a heading means in the table of an outline: x, y, z, r, or nothing."""
    for name, unit in _readings(_plain(heading)) if len(heading) < _MAX_LENGTH else ():
        words = _words(name) - {"deformed", "outer", "axial", "position"}
        if len(words) == 1 and (word := min(words)) in _COORDINATES:
            return Meaning(_COORDINATES[word], unit, word == "diameter")
    return Meaning()


class Headings:
    """The columns that a table may have. `renamed` maps a user's own headings."""

    def __init__(self, quantities: Quantities, renamed: Mapping[str, str]) -> None:
        self.quantities, self.has_units = quantities, quantities.has_units
        self.declared = {**quantities.keys, **quantities.measures}
        self.declared |= dict.fromkeys(TEXTS[: 2 + bool(quantities.symmetry)], Parameter())
        self.declared |= {PIXEL_SIZE: Parameter("length", 0.0), FRAME: Parameter()}
        for name, measure in quantities.measures.items():
            self.declared[f"{name}_sd"] = Parameter(measure.dimension, 0.0, includes_low=True)
        aliases = {**_ALIASES, **quantities.aliases}
        self._names: dict[frozenset[str], Meaning] = {}
        for name, ratio in quantities.ratios.items():
            self._learn(name, ratio.changes, is_change=True)
        for name in self.declared:
            self._learn(name, (*aliases.get(name, ()), name))
        self._vocabulary = frozenset({"diameter"}).union(*self._names) - {"s", "sd"}
        self._renamed = dict(renamed)
        self.meaning = cache(self._meaning)
        for heading, target in renamed.items():
            self._check_renaming(heading, target)

    def _learn(self, name: str, spellings: Iterable[str], is_change: bool = False) -> None:
        """Know a column by some names, and on a body its deviation too."""
        meaning = replace(self._named(name), is_change=is_change)
        for spelling in spellings:
            self._names[_words(spelling)] = meaning
            if meaning.is_measure and (is_change or self.quantities.symmetry):
                self._names[_words(spelling) | {"sd"}] = Meaning(f"{name}_sd", is_change=is_change)

    def _named(self, name: str) -> Meaning:
        keys, measures = self.quantities.keys, self.quantities.measures
        return Meaning(name, is_key=name in keys, is_measure=name in measures)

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
            if name.strip() in self.declared:  # a user's own names may differ in no word
                return replace(self._named(name.strip()), unit=unit)
            words = _words(name)
            if diameter := "diameter" in words and words not in self._names:
                words = words - {"diameter"} | {"radius"}
            if words in self._names and not (diameter and "radius" in _words(name)):
                return replace(self._names[words], unit=unit, diameter=diameter)
        return None

    def near_miss(self, heading: str) -> Meaning:
        """Return the known name that an unknown heading may have been meant for."""
        name, unit = next(
            (r for r in _readings(_plain(heading[:_MAX_LENGTH])) if r[1]), (heading, "")
        )
        words, spelt = _words(name), _loosely(name)
        if "sd" in words and self._names.get(words - {"sd"}, Meaning()).is_key:
            return Meaning(unit=unit)  # the keys of a specimen count as exact
        names = {_loosely(n): n for known in self.declared for n in _with_diameter(known)}
        tables = body_schema.TABLES if self.quantities.symmetry else schema.TABLES
        is_key = "." in spelt and spelt.partition(".")[0] in tables  # though none of this case
        if close := difflib.get_close_matches(spelt, names, n=1, cutoff=0.0 if is_key else 0.8):
            return Meaning(unit=unit, meant=names[close[0]], misspelt=True)
        for known, hints in self.quantities.hints.items():
            if known in self.declared and words & set(hints.split()):
                meant = known + "_sd" * ("sd" in words and known in self.quantities.measures)
                return Meaning(unit=unit, meant=_with_diameter(meant)[-("diameter" in words)])
        for known in self.quantities.told_by_unit:
            if known in self.declared and dimension_of(unit) == self.declared[known].dimension:
                return Meaning(unit=unit, meant=known)
        return Meaning(unit=unit)


def _with_diameter(name: str) -> list[str]:
    return list(dict.fromkeys([name, name.replace("radius", "diameter")]))


def _loosely(name: str) -> str:
    return re.sub(r"[\s_-]+", "_", _plain(name).casefold())
