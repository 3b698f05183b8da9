"""Whether an equilibrium of the mesh is one of the real body."""

import numpy as np

from fesurf.errors import BEYOND_LIMIT, Cause, Failure
from fesurf.fe.states import State, on_surface
from fesurf.fe.wrinkles import SurfaceWrinkles
from fesurf.parallel import Communicator
from fesurf.specimen import Specimen
from fesurf.theory.half_space import biot_margins, free_of_traction
from fesurf.theory.onset import WRINKLING
from fesurf.theory.wrinkles import too_short

AT_PLATE = "the surface reaches a plate, and the model has no contact"
_OVERLAP = 2e-3  # of the radius: a depth that counts as contact
_UNIFORM = 1e-9  # an undulation that is rounding
_ZERO_MODULUS = 1e-7  # of a surface modulus, which is zero for a surface at rest with no tension


def check(
    comm: Communicator, specimen: Specimen, state: State, *, is_moving: bool = False
) -> Failure | None:
    """Return the failure of a state with contact, inverted cells, a locked law or wrinkles.

    In a state that `is_moving`, a part of the pressure balances the viscous stress. That part
    makes no wrinkles, so it is left out.
    """
    if _passes_a_plate(specimen, state):
        return Failure(AT_PLATE, "closed")
    F, bulk = state.deformation, specimen.at(state.scalars.parameter).bulk
    regular = state.mesh.regular
    inverted = np.any(((F.hoop <= 0) | (F.area <= 0))[regular])
    if any(comm.gather(inverted)):
        return Failure("cells of the mesh are inverted")
    if _meets_itself(state):
        return Failure("the surface meets itself, and the model has no contact", "closed")
    if not all(comm.gather(np.all(np.isfinite(bulk.stresses(F).energy[regular])))):
        return Failure(BEYOND_LIMIT)
    least = np.min(comm.gather(_least_short_wave_stiffness(specimen, state, is_moving)))
    if least > -_ZERO_MODULUS:
        return None
    return Failure(WRINKLING, cause=Cause.WRINKLING) if least < 0 else Failure(BEYOND_LIMIT)


def drift(specimen: Specimen, state: State, limit: float) -> str:
    """Return why a state's surface may drift along itself, if its bending exceeds a limit.

    Such a flow changes the energy of the elements a little, though not that of the real surface.
    Only the bulk and the surface's own elasticity resist it. The limit is over those.
    """
    material = specimen.at(state.scalars.parameter)
    for surface in specimen.bending_surfaces if state.undulation > _UNIFORM else ():
        law, radius = material.on(surface), surface.radius
        resistance = material.bulk.shear_modulus * radius + law.moduli(*np.ones(2)).G_22
        if (law.bending or 0.0) > limit * resistance * radius**2:
            return (
                f"the bending stiffness is over {limit:,.0f} times what resists a flow within the "
                "surface, so the elements would show spurious modes"
            )
    return ""


def unresolved_wrinkles(comm: Communicator, specimen: Specimen, state: State) -> Failure | None:
    """Return the failure of a state that is unstable to axisymmetric wrinkles which it misses."""
    margin, wavelength = SurfaceWrinkles.of(comm, specimen, state).weakest_unresolved()
    return (
        Failure(too_short(specimen.scales.shown(wavelength)), cause=Cause.WRINKLING)
        if margin < 0
        else None
    )


def _passes_a_plate(specimen: Specimen, state: State) -> bool:
    plate = state.scalars.stretch * specimen.half_length
    reach = max(np.abs(surface.z).max() for surface in state.surfaces)
    return specimen.ends.have_plates and bool(reach > plate + _OVERLAP)


def _meets_itself(state: State) -> bool:
    """Return whether a surface has passed through the axis, or into its own mirror image."""
    return any(
        surface.r.min() < -_OVERLAP or (not state.mesh.whole and surface.z.min() < -_OVERLAP)
        for surface in state.surfaces
    )


def _least_short_wave_stiffness(specimen: Specimen, state: State, is_moving: bool) -> float:
    """Return the least Γ₂, Γ₂₂ or Biot's margin on this process's part of the surfaces."""
    material, least = specimen.at(state.scalars.parameter), np.inf
    for surface in specimen.cross_section.surfaces:
        law, (_, stretches) = material.on(surface), on_surface(state, surface.side)
        if law.has_energy(stretches.hoop, stretches.axial):
            G = law.moduli(stretches.hoop, stretches.axial)
            stiffness = G.G_22 if law.resists_bending else np.array([G.G_2, G.G_22])
        else:
            elastic = free_of_traction(material.bulk, stretches) if is_moving else stretches
            stiffness = biot_margins(material.bulk, elastic)
        least = np.minimum(least, np.min(stiffness, initial=np.inf))
    return float(least)
