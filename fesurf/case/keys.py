"""Every key of a case that belongs to no law: what it means, what it admits, and its default.

The readers of the tables take their names and ranges from here, and so does the manual.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from fesurf.case.body import DEGREE_3D, TOLERANCE, TOLERANCE_3D
from fesurf.case.definition import Dynamics, Geometry, Mesh, Solver
from fesurf.laws import Parameter

type Table = Mapping[str, Key]

REQUIRED = "required"


@dataclass(frozen=True)
class Key:
    """One key of a table.

    Attributes:
        admits: A `Parameter` for a real number, a `range` for a whole number, a tuple of words for
            a choice, or else a description of the value.
        meaning: One or more sentences for the manual.
        default: The value of a key that is left out, if it has one.
    """

    admits: Any
    meaning: str
    default: object = None


def admitted(table: Table) -> dict[str, Any]:
    """Return what each key of a table admits."""
    return {name: key.admits for name, key in table.items()}


_LENGTH, _INNER_LENGTH = Parameter("length", 0.0), Parameter("length", 0.0, includes_low=True)
_DENSITY = Parameter("density", 0.0, includes_low=True, default=0.0)
_TIME = Parameter("time", 0.0, includes_low=True)
_OF_VARIED = "a value of the varied key"

GEOMETRY: Table = {
    "radius": Key(_LENGTH, "The outer radius A at rest.", REQUIRED),
    "half_length": Key(
        Parameter("length", 0.0, includes_high=True),
        "Half the length at rest, L. Only `onset` and the 1d model take `inf`.",
        REQUIRED,
    ),
    "inner_radius": Key(_INNER_LENGTH, "The radius of a rigid or hollow core: 0.001 A to 0.99 A."),
    "core": Key(
        ("solid", "rigid", "hollow"),
        "What fills the middle. A rigid core is bonded to its layer, and holds the stretch at 1.",
        Geometry.core,
    ),
    "ends": Key(("sliding", "bonded", "free", "glued"), "How the ends are held.", Geometry.ends),
    "diameter": Key(_LENGTH, "Twice the radius, in place of `radius`."),
    "inner_diameter": Key(_INNER_LENGTH, "Twice the inner radius, in place of `inner_radius`."),
}
BODY: Table = {
    "mesh": Key("a path", "The gmsh mesh, relative to the case file.", REQUIRED),
    "symmetry": Key(
        ("axisymmetric", "plane-strain", "3d"),
        "What the mesh stands for. In an axisymmetric body, x is the axis and y the radius.",
        REQUIRED,
    ),
    "unit": Key("a unit of length", "The unit of the mesh and the probes, in a case with units."),
}
BESIDE_BULK_LAW: Table = {
    "density": Key(_DENSITY, "The mass per stress-free volume, which gravity needs.", 0),
    "swelling": Key(
        Parameter("number", 0.1, 10.0, True, True, default=1.0),
        "The linear stretch s at which the material is free of stress.",
        1,
    ),
}
BESIDE_SURFACE_LAW: Table = {
    "bending": Key(
        Parameter("energy", 0.0, includes_low=True, default=0.0), "The bending stiffness κ.", 0
    ),
    "curvature": Key(
        Parameter("curvature", default=0.0),
        "The spontaneous curvature c₀, which has no effect while κ = 0.",
        0,
    ),
}
RANGE_OF_LOADING: Table = {
    "vary": Key(
        "a key",
        "The parameter of the branch: a number of a law, a support, a fluid, gravity or a term, "
        'such as "surface.gamma". A cylinder may also vary "stress", "stretch", "pressure" or '
        '"volume".',
        REQUIRED,
    ),
    "start": Key(
        _OF_VARIED,
        "Where the branch begins. By default this is 0 for a load, a displacement, `gamma` and "
        "`g`, 1 for a stretch, a volume and a body's swelling, and otherwise the key's own value.",
    ),
    "stop": Key(_OF_VARIED, "Where the branch ends. It may lie below `start`.", REQUIRED),
    "report": Key(
        "a list of such values", "The branch is solved exactly at each crossing of them."
    ),
}
AXIAL_LOADS: Table = {
    "stress": Key(Parameter("stress"), "The nominal stress N that is held: the force over πA²."),
    "stretch": Key(Parameter("number", 0.01, 100, True, True), "The mean stretch that is held."),
}
FLUID: Table = {
    "pressure": Key(Parameter("stress"), "The pressure of the fluid, less that outside."),
    "volume": Key(
        Parameter("number", 1e-3, 1e5, True, True), "The fluid's volume, over its volume at rest."
    ),
}
SUPPORT: Table = {
    **{a: Key(Parameter("length"), f"The given displacement along {a}.") for a in "xyz"},
    **{
        f"force_{a}": Key(
            Parameter("force"),
            f"The resultant under which the boundary moves as one along {a}, in place of `{a}`.",
        )
        for a in "xyz"
    },
}
GRAVITY: Table = {
    "g": Key(Parameter("acceleration"), "The acceleration of gravity.", REQUIRED),
    "direction": Key(
        ("-x", "+x", "x", "-y", "+y", "y", "-z", "+z", "z"),
        "Where gravity points: along the axis of a body of revolution, or in the plane of a mesh.",
        "-x",
    ),
    "ambient_density": Key(
        _DENSITY,
        "The density of a bath around the body and in its cavities, whose pressure is 0 at the "
        "origin.",
        0,
    ),
}
MESH: Table = {
    "degree": Key(
        range(2, 11),
        "The degree of the Taylor–Hood elements. On an adaptive mesh, the default rises by one "
        "below each of the tolerances 1e-6, 1e-7 and 1e-8.",
        Mesh.degree,
    ),
    "cells": Key("[along, across]", "The numbers of cells of a fixed mesh, which does not adapt."),
    "file": Key("a path", "A gmsh mesh of the meridian section, relative to the case file."),
}
MESH_OF_BODY: Table = {
    "degree": Key(
        range(3, 9),
        f"The degree of the Taylor–Hood elements. In 3d the default is {DEGREE_3D}.",
        Mesh.degree,
    )
}
SOLVER: Table = {
    "tolerance": Key(
        Parameter("number", 1e-9, 1e-2, True, True),
        f"The relative error that is allowed. The default is {TOLERANCE:g} for a 2d body, and "
        f"{TOLERANCE_3D:g} in 3d.",
        Solver.tolerance,
    ),
    "max_steps": Key(range(1, 100_001), "A run stops after so many steps.", Solver.max_steps),
    "mode": Key(
        range(1, 1001),
        "Between sliding ends, follow the mode cos(nπZ/L) with this n, and not the first one.",
    ),
    "secondary": Key(
        range(1, 1001),
        "Between sliding ends, switch branches at this secondary bifurcation, counted from 1.",
    ),
    "off_axis": Key(
        ("sample", "all", "none"), "Which rows are examined for non-axisymmetric modes.", "sample"
    ),
    "max_unknowns": Key(
        range(1000, 100_000_001),
        "The size up to which the mesh of a body, or of a cylinder in 3d, is refined. The default "
        "is 400,000 in 2d and 80,000 in 3d.",
    ),
}
DYNAMICS: Table = {
    "viscosity": Key(
        Parameter("viscosity", 0.0, includes_low=True),
        "The viscosity η of a Kelvin–Voigt bulk, which adds 2ηD to the Cauchy stress.",
        Dynamics.viscosity,
    ),
    "density": Key(
        Parameter("density", 0.0, includes_low=True),
        "The density at rest. This or the viscosity must be above 0.",
        Dynamics.density,
    ),
    "duration": Key(Parameter("time", 0.0), "How long `evolve` goes on. Reports use its unit."),
    "ramp": Key(
        _TIME,
        "The time in which the parameter goes evenly from `start` to `stop`. A varied stretch or "
        "volume needs one.",
        Dynamics.ramp,
    ),
    "disturbance": Key(
        Parameter("number", 0.0, 0.1, True, True),
        "The largest relative change of radius in a uniform state at t = 0: 0, or at least 1e-8.",
        Dynamics.disturbance,
    ),
    "report": Key(
        "a list of times", "Each gets a row. Two times within 1e-12 of each other count as one."
    ),
    "seed": Key(range(2**31 + 1), "The seed of a random disturbance.", Dynamics.seed),
    "mode": Key(
        range(1, 1001), "Disturb by the cosine with so many half waves, and not at random."
    ),
}
