"""The terms of a body's potential energy, at given values of its case."""

from dataclasses import replace

from fesurf.arrays import Floats
from fesurf.bodies.setup.body import Body
from fesurf.bodies.setup.holds import AXES
from fesurf.bodies.setup.ramp import SHARE, Values
from fesurf.bodies.setup.walls import Wall
from fesurf.mechanics.term import Term
from fesurf.mechanics.terms.loads import Buoyancy, EnclosedFluid, Gravity
from fesurf.mechanics.terms.materials import CompressibleSolid, IncompressibleSolid, SurfaceEnergy

_BATH = "gravity.ambient_density"


def terms(body: Body, values: Values, augmentations: Floats) -> dict[str, Term]:
    """Return all terms by name, the solids first. Each patch has an augmentation."""
    found: dict[str, Term] = {}
    for patch, augmentation in zip(body.patches, augmentations, strict=True):
        found[patch.name] = (
            CompressibleSolid if body.is_compressible(patch) else IncompressibleSolid
        )(
            on=patch.name,
            law=body.energies[patch.table],
            law_values=body.law_values(patch.table, values),
            augmentation=augmentation,
            swelling=body.of_material(patch.table, "swelling", values),
        )
    for table in body.tables("surfaces"):
        law, own = body.energies[table], body.law_values(table, values)
        found[table] = SurfaceEnergy(on=table, law=law, law_values=own, factor=values[SHARE])
    found |= {wall.table: fluid(wall, values) for wall in body.walls}
    found |= _weights(body, values) if "gravity.g" in values else {}
    for table in body.tables("terms"):
        found[table] = replace(
            body.own_term(table, values), factor=values.get(f"{table}.factor", 1.0)
        )
    return found


def fluid(wall: Wall, values: Values) -> EnclosedFluid:
    """Return the term of a fluid."""
    level = wall.level + (values[wall.lid.key] if wall.lid else 0.0)
    return EnclosedFluid(
        on=wall.table, axis=wall.axis, level=level, level_at_rest=wall.level, skew=wall.skew
    )


def _weights(body: Body, values: Values) -> dict[str, Term]:
    direction, found = body.case.physics.direction, dict[str, Term]()
    size = values["gravity.g"] * values[SHARE] * (-1 if direction[0] == "-" else 1)
    g = tuple(size * (axis == direction[1]) for axis in AXES[: body.mesh.dim])
    for name, table, _ in body.patches:
        density, swelling = (
            body.of_material(table, key, values) for key in ("density", "swelling")
        )
        density *= swelling**3
        found[f"weight of {name}"] = Gravity(on=name, acceleration=g, density=density)
        if body.ramp.origin[_BATH] or _BATH in body.ramp.rates:
            bath = Buoyancy(on=name, acceleration=g, density=values[_BATH])
            found[f"buoyancy of {name}"] = bath
    return found
