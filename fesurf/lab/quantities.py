"""The quantities that a table may hold for a case, and the names that they go by."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from fesurf.arrays import Floats
from fesurf.case.body import BodyCase
from fesurf.case.definition import Case
from fesurf.case.schema import declared_parameters
from fesurf.laws import Dimension, Parameter

type Names = Mapping[str, tuple[str, ...]]
type SizeAtRest = Callable[[Mapping[str, Floats]], Floats]  # from the columns of a table

VOLUME = "m^3"  # as a dimension, which no key of a case has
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
OF_CYLINDERS = OF_FIBRES | _OF_CHANNELS

_DISPLACEMENT = ("displacement", "extension", "crosshead displacement")
_ADDED_VOLUME = ("added volume", "injected volume", "volume change")
_SHEAR_MODULUS = ("shear modulus", "bulk shear modulus")
_ALIASES = {
    "bulk.mu": _SHEAR_MODULUS,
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
}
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


@dataclass(frozen=True)
class SizeRatio:
    """A volume or a length that the model has over its size at rest, and a table in a unit.

    Attributes:
        dimension: That of the size.
        what: Words for what has that size.
        at_rest: What gives the size at rest of each row, or a ValueError that says why it cannot.
        changes: The headings under which a table gives the change from that size.
    """

    dimension: Dimension
    what: str
    at_rest: SizeAtRest
    changes: tuple[str, ...]


@dataclass(frozen=True)
class Quantities:
    """What the headings of a table may name.

    Attributes:
        keys: The keys of the case, in which specimens may differ.
        measures: What may be measured on a specimen.
        varied: The varied key, if the case has a loading.
        has_units: Whether the case has units.
        symmetry: That of a body. A cylinder has none.
        aliases: Other names that can mean nothing else.
        hints: Words that show what a heading is about, though not surely enough to use it.
        told_by_unit: The quantities that an unknown heading is suspected of, by its unit alone.
        ratios: The quantities that are ratios to a size at rest.
    """

    keys: Mapping[str, Parameter]
    measures: Mapping[str, Parameter]
    varied: str
    has_units: bool
    symmetry: str = ""
    aliases: Names = field(default_factory=dict)
    hints: Mapping[str, str] = field(default_factory=dict)
    told_by_unit: tuple[str, ...] = ()
    ratios: Mapping[str, SizeRatio] = field(default_factory=dict)

    @classmethod
    def of_cylinder(cls, case: Case) -> "Quantities":
        """Return those of a case with a [geometry]."""
        measures, aliases, ratios = dict(OF_FIBRES), dict(_ALIASES), {}
        if case.geometry.core == "hollow":  # of its pressure and its volume, one is given
            holds_volume = case.loading.vary == "volume" or case.loading.volume is not None
            given = "volume" if holds_volume else "pressure"
            measures |= {name: each for name, each in _OF_CHANNELS.items() if name != given}
            aliases[f"loading.{given}"] = (given,)
            what, at_rest = "the channel over its whole length", partial(_of_channel, case)
            ratios["loading.volume"] = SizeRatio(
                VOLUME, what, at_rest, _ADDED_VOLUME * holds_volume
            )
            ratios["volume"] = SizeRatio(VOLUME, what, at_rest, _ADDED_VOLUME)
        if case.loading.vary == "stretch":
            what, at_rest = "the specimen from end to end", partial(_whole_length, case)
            ratios["loading.stretch"] = SizeRatio("length", what, at_rest, _DISPLACEMENT)
        keys, told = declared_parameters(case), ("force", "bulk.mu", "surface.gamma")
        ratios = {name: each for name, each in ratios.items() if name in keys | measures}
        given_by = case.varied_key, case.has_units, "", aliases, _HINTS, (case.varied_key, *told)
        return cls(keys, measures, *given_by, ratios)

    @classmethod
    def of_body(
        cls, case: BodyCase, columns: Mapping[str, Dimension], volumes: Mapping[str, float]
    ) -> "Quantities":
        """Return those of a body, from the columns of its branch and its volumes at rest."""
        keys, varied = case.physics.declared, case.loading.vary if case.loading else ""
        measures = {
            name: Parameter(dimension)
            for name, dimension in columns.items()
            if name not in keys and (case.dim == 3 or not name.endswith(".z"))
        }
        aliases = _short_names({*keys, *measures}, varied)
        ratios = {
            name: SizeRatio(
                VOLUME,
                "the cavity of the mesh",
                partial(_of_cavity, case, size),
                tuple(
                    f"{name.removesuffix('volume') * is_whole}{change}"
                    for change in _ADDED_VOLUME
                    for is_whole in {True, name not in aliases}
                ),
            )
            for name, size in volumes.items()
        }
        told = (varied, *(name for name in aliases if name in measures))
        return cls(keys, measures, varied, case.has_units, case.symmetry, aliases, {}, told, ratios)


def _short_names(names: Collection[str], varied: str) -> Names:
    """Return what a machine calls the loads of a body, where only one load can be meant."""
    found: dict[str, tuple[str, ...]] = {"bulk.mu": _SHEAR_MODULUS}
    for word in ("pressure", "volume"):
        own = [name for name in names if name.startswith("fluids.") and name.endswith(f".{word}")]
        found |= dict.fromkeys(own, (word,)) if len(own) == 1 else {}
    if varied.startswith("supports."):
        table, axis = varied.rpartition(".")[0], varied[-1]
        found |= {f"{table}.{axis}": _DISPLACEMENT, f"{table}.force_{axis}": ("force", "load")}
    return found


def _whole_length(case: Case, columns: Mapping[str, Floats]) -> Floats:
    if math.isinf(case.geometry.half_length):
        raise ValueError("an infinite specimen has no length at rest; give the ratio to that")
    return np.atleast_1d(2 * columns.get("geometry.half_length", case.geometry.half_length))


def _of_channel(case: Case, columns: Mapping[str, Floats]) -> Floats:
    if case.mesh.file is not None or math.isinf(case.geometry.half_length):
        raise ValueError(
            "a volume with a unit needs a case with units, a finite length and no mesh.file; "
            "else divide it by the channel's volume at rest, and give that ratio with no unit"
        )
    radius = columns.get("geometry.inner_radius", case.geometry.inner_radius)
    return np.asarray(math.pi * radius**2 * _whole_length(case, columns))


def _of_cavity(case: BodyCase, size: float, columns: Mapping[str, Floats]) -> Floats:
    if case.symmetry == "plane-strain":
        raise ValueError(
            "a cavity in plane strain has no depth; give its volume over that at rest, with no unit"
        )
    return np.array([abs(size)])
