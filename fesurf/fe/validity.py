"""Whether an equilibrium of the mesh is one of the real body."""

import numpy as np

from fesurf.errors import BEYOND_LIMIT, StepError
from fesurf.fe.meshes import on_side
from fesurf.fe.states import State, surface_facets
from fesurf.numerics import polynomials
from fesurf.parallel import Team
from fesurf.specimen import Specimen
from fesurf.specimen.material import Principal
from fesurf.theory.half_space import biot_margins
from fesurf.theory.onset import WRINKLING

_ROUNDING = 1e-7  # of a surface modulus, which is zero for a surface at rest with no tension


def check(team: Team, specimen: Specimen, state: State) -> None:
    """Refuse inverted cells, a state past the limit of a law, and a wrinkling surface."""
    F, bulk = state.deformation, specimen.at(state.controls.parameter).bulk
    inverted = np.any((F.hoop <= 0) | (F.area <= 0))
    if any(team.gather(inverted)):
        raise StepError("cells of the mesh are inverted")
    if not all(team.gather(np.all(np.isfinite(bulk.stresses(F).energy)))):
        raise StepError(BEYOND_LIMIT)
    least = np.min(team.gather(_least_short_wave_stiffness(specimen, state)))
    if not least > -_ROUNDING:
        raise StepError(WRINKLING if least < 0 else BEYOND_LIMIT)


def _least_short_wave_stiffness(specimen: Specimen, state: State) -> float:
    """On this process's part of the surfaces: Γ₂ and Γ₂₂, or with no energy Biot's margin."""
    material, least = specimen.at(state.controls.parameter), np.inf
    slopes = polynomials.basis(state.cell.degree).derivative.T
    all_facets = surface_facets(specimen, state.slab, state.cell, state.values)
    for surface, facets in zip(specimen.section.surfaces, all_facets, strict=True):
        Z, R, w, u = np.moveaxis(facets, -1, 0)
        deformed = np.hypot((state.controls.stretch * Z + w) @ slopes, (R + u) @ slopes)
        hoop, meridian = 1 + u / R, deformed / np.hypot(Z @ slopes, R @ slopes)
        G = material.on(surface).moduli(hoop, meridian)
        stiffness = np.array([G.G_2, G.G_22])
        if not (G.gradient.any() or G.hessian.any()):  # no traction: the stretches are principal
            dilation, pressure = (
                on_side(state.slab, state.cell, surface.side, np.asarray(field))
                for field in (state.deformation.dilation, state.deformation.pressure)
            )
            principal = hoop, meridian, dilation / (hoop * meridian), dilation, pressure
            stiffness = biot_margins(material, Principal(*map(np.ravel, principal)))
        least = np.minimum(least, np.min(stiffness, initial=np.inf))
    return float(least)
