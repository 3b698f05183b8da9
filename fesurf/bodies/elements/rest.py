"""A body at rest: its fields, and whether anything balances its loads."""

import numpy as np
from scipy.linalg import null_space

from fesurf.arrays import Floats
from fesurf.bodies.elements.discretization import Discretization
from fesurf.bodies.elements.equations import BodyEquations, Unknowns
from fesurf.bodies.setup.holds import AXES, turned
from fesurf.errors import InputError
from fesurf.specimen.material import Bulk
from fesurf.supports import Support

UNBALANCED = "the loads have a resultant that nothing balances, so the body has no equilibrium"
_SHIFT = 1e-3  # of the body's extent: a rigid motion that shows whether a term resists it
_ROUNDING = 1e-7  # of the sum of the sizes of some forces


def fields(meshed: Discretization) -> Floats:
    """Return the vector of the state that is free of stress, with no swelling."""
    body, vector = meshed.body, np.zeros(meshed.space.size)
    for patch, field in zip(body.patches, meshed.pressure_fields().tolist(), strict=True):
        law = Bulk(body.energies[patch.table], body.law_values(patch.table, body.ramp.origin))
        vector[meshed.space.on([Support(patch.name, field)])] = law.pressure_at_rest
        if body.is_compressible(patch):
            vector[meshed.space.on([Support(patch.name, field + 1)])] = 1.0
    return vector


def loading_terms(meshed: Discretization) -> list[str]:
    """Return the user's terms that exert a force at rest. The others may be needed to hold it."""
    meshed.problem.load(fields(meshed))
    forces = {table: meshed.problem.residual(only=table) for table in meshed.body.tables("terms")}
    return [table for table, own in forces.items() if any(meshed.comm.gather(bool(own.any())))]


def unresisted_motions(meshed: Discretization) -> Floats:
    """Return the rigid motions that neither a support nor a term of the user's resists.

    Raises InputError if the loads do work on one of them, at the start or at the stop.
    """
    body, total, dim = meshed.body, meshed.comm.total, meshed.body.mesh.dim
    if not len(motions := body.free_motions):
        return motions
    equations = BodyEquations(meshed, body.ramp, body.moduli, motions[:0])
    at_rest, modes = fields(meshed), np.array([meshed.rigid(motion) for motion in motions])

    def work(t: float, shift: Floats | float = 0.0) -> tuple[Floats, float]:
        """Return the work of the loads on each motion, and the size below which it is rounding."""
        at = Unknowns(at_rest + shift, np.zeros(len(equations.sealed)), t)
        values = equations.load(at)
        forces = equations.forces(at) - equations.given_forces(values)
        size = total(np.abs(modes * forces).sum()) + 1e-3 * equations.force_scale
        return total(modes @ forces), _ROUNDING * size

    try:
        if body.tables("terms"):
            slides = motions * (np.arange(motions.shape[1]) < dim)
            shifts = _SHIFT * body.mesh.extent * np.array([*map(meshed.rigid, slides)])
            (before, noise), after = work(0.0), [work(0.0, shift)[0] for shift in shifts]
            stiffness = after - before
            values, vectors = np.linalg.eigh((stiffness + stiffness.T) / 2)
            if len(resisted := vectors.T[values >= noise]):
                # What resists a shift also resists each rotation that moves points that way.
                turns = turned(resisted @ motions[:, :dim]).reshape(motions.shape[1] - dim, -1)
                unresisted = null_space(np.vstack([resisted, (motions[:, dim:] @ turns).T]), 1e-6).T
                motions, modes = unresisted @ motions, unresisted @ modes
        for t in (0.0, body.ramp.scaled(body.ramp.stops[-1])):
            works, noise = work(t)
            if np.abs(works).max(initial=0.0) > noise:
                worst = np.abs(works @ motions).argmax()
                what = f"along {AXES[worst]}" if worst < dim else "against a rotation"
                raise InputError(f"supports: {UNBALANCED}; add a support that holds it {what}")
    finally:
        equations.close()
    return motions
