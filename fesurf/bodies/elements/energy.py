"""The terms of a body's potential energy, at given values of its case."""

from dataclasses import replace
from itertools import accumulate

from fesurf.arrays import Floats
from fesurf.bodies.setup.body import Body
from fesurf.bodies.setup.holds import AXES
from fesurf.bodies.setup.ramp import SHARE, Values
from fesurf.bodies.setup.sheets import Sheet
from fesurf.bodies.setup.walls import Wall
from fesurf.mechanics.term import Term
from fesurf.mechanics.terms.bending import LEAST_BENDING, Bending, acting_stiffness
from fesurf.mechanics.terms.loads import Buoyancy, EnclosedFluid, Gravity
from fesurf.mechanics.terms.materials import CompressibleSolid, IncompressibleSolid, SurfaceEnergy
from fesurf.supports import Support

_BATH = "gravity.ambient_density"
_LARGEST_RATIO = 1e12  # of two bending stiffnesses in one sheet, one of which may be 0


def terms(body: Body, values: Values, augmentations: Floats) -> dict[str, Term]:
    """Return all terms by name: solids, bending, and the rest. Each patch has an augmentation."""
    found: dict[str, Term] = {}
    for patch, augmentation in zip(body.patches, augmentations, strict=True):
        found[patch.name] = (
            CompressibleSolid if body.is_compressible(patch) else IncompressibleSolid
        )(
            on=patch.name,
            law=body.energies[patch.table],
            law_values=body.law_values(patch.table, values),
            augmentation=augmentation,
            swelling=body.beside_law(patch.table, "swelling", values),
        )
    for sheet in body.sheets:
        found |= _bending(body, sheet, values)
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


def lenders(body: Body) -> list[int]:
    """Return, for each solid and each bending term, the index of that whose fields it uses."""
    firsts = _first_terms(body)
    return [*body.lenders, *(firsts[sheet.lender] for sheet in body.sheets for _ in sheet.faces)]


def moment_supports(body: Body) -> list[Support]:
    """Return where each component of each bending moment is zero."""
    pairs = zip(body.sheets, _first_terms(body), strict=False)
    return [Support(sheet.ends(axis), axis, term) for sheet, term in pairs for axis in range(2)]


def _first_terms(body: Body) -> list[int]:
    return [*accumulate((len(sheet.faces) for sheet in body.sheets), initial=len(body.patches))]


def _bending(body: Body, sheet: Sheet, values: Values) -> dict[str, Term]:
    """Return the terms of a sheet, whose common factor is the sum of their stiffnesses."""
    length, share = body.mesh.extent, values[SHARE]
    least = LEAST_BENDING * body.moduli.min() * length**3
    own = {table: max(body.beside_law(table, "bending", values), least) for table in sheet.tables}
    total = sum(own.values())
    return {
        name: Bending(
            on=name,
            curvature=sign * body.beside_law(table, "curvature", values),
            compliance=min(total / own[table], _LARGEST_RATIO),
            length=length,
            factor=acting_stiffness(total, share, least),
        )
        for name, table, sign, _ in sheet.faces
    }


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
        density, swelling = (body.beside_law(table, key, values) for key in ("density", "swelling"))
        density *= swelling**3
        found[f"weight of {name}"] = Gravity(on=name, acceleration=g, density=density)
        if body.ramp.origin[_BATH] or _BATH in body.ramp.rates:
            bath = Buoyancy(on=name, acceleration=g, density=values[_BATH])
            found[f"buoyancy of {name}"] = bath
    return found
