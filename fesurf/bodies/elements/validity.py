"""Whether an equilibrium of a body's mesh is one of the real body."""

import math

import numpy as np

from fesurf.arrays import Floats
from fesurf.bodies.elements.contact import Contact
from fesurf.bodies.elements.equations import BodyEquations, Border, Unknowns
from fesurf.bodies.elements.rest import UNBALANCED
from fesurf.bodies.setup.ramp import Values
from fesurf.errors import BEYOND_LIMIT, Failure
from fesurf.mesh.simplices import determinant, unit_vertices

_NEGLIGIBLE_FORCE = 1e-6  # of that of a unit strain


def fault_of(
    border: Border, contact: Contact, at: Unknowns, values: Floats, columns: Values
) -> Failure | None:
    """Return the failure of a state with contact, inverted cells, a locked law or no balance."""
    equations = border.equations
    if not equations.ramp.admits(at.parameter):
        return Failure(
            f"the branch leaves the range of a parameter that {equations.ramp.limits.requirement}"
        )
    equations.load(at)
    if not math.isfinite(equations.problem.energy()):
        return Failure(BEYOND_LIMIT)
    if _is_inverted(equations, values):
        return Failure("cells of the mesh are inverted")
    passed = contact.passed_planes(values, columns)
    if any(plane.is_mirror for plane in passed) or contact.surfaces_meet(values):
        return Failure("two surfaces meet, and the model has no contact", "closed")
    return None if _is_balanced(equations, at, border.rows) else Failure(UNBALANCED)


def _is_balanced(equations: BodyEquations, at: Unknowns, rows: Floats) -> bool:
    """Return whether the forces of the constraints do no work on a rigid motion of the state.

    That of one alone may: the force that holds a buckled column in its plane has a torque.
    """
    forces = at.multipliers[len(equations.sealed) :] @ rows
    works = [equations.meshed.rigid(motion, at.fields) @ forces for motion in equations.motions]
    largest = np.abs(equations.comm.total(np.array(works))).max(initial=0.0)
    return bool(largest <= _NEGLIGIBLE_FORCE * equations.force_scale)


def _is_inverted(equations: BodyEquations, values: Floats) -> bool:
    """Return whether a cell is turned inside out. One at a singular corner may be."""
    layout, dim = equations.layout, equations.body.mesh.dim
    centre = np.full(dim, 1 / (dim + 1))
    inner = np.vstack([centre, (centre + unit_vertices(dim)) / 2])
    slopes = (
        layout.cell.at(inner)[1:, None] @ (layout.points + values[..., :dim])[~layout.at_corner]
    )
    return any(equations.comm.gather(bool(np.any(determinant(slopes) <= 0))))
