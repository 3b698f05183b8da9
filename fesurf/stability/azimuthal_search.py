"""The search over the azimuthal modes of one state of the finite elements."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from fesurf.arrays import Floats
from fesurf.fe.states import State, on_surface
from fesurf.fe.wrinkles import SurfaceWrinkles
from fesurf.numerics import polynomials, valleys
from fesurf.numerics.valleys import Ladder, Place
from fesurf.parallel import Communicator
from fesurf.specimen import Specimen, spatial
from fesurf.specimen.boundary import FreeSurface
from fesurf.specimen.material import Principal
from fesurf.stability.azimuthal_modes import AzimuthalModes, Harmonic
from fesurf.theory.azimuthal import half_space
from fesurf.theory.azimuthal.half_space import FlatSurface, WaveBounds

WRINKLES = Harmonic(math.inf)  # the limit of short waves
MAX_AZIMUTHAL = 4000  # three times that from which the thinnest tube is flat
_RATIO, _TUBE_RATIO, _THOROUGH_RATIO = 2.0, 1.5, 1.15  # of two values of m that are tried
_NEAR_AXIS = 0.05  # of the largest radius: a pole's waves have no long way round


class AzimuthalSearch:
    """The azimuthal modes of so many `copies` of a state in a row, in elements of a `degree`.

    All processes must make the same calls.
    """

    def __init__(
        self, comm: Communicator, specimen: Specimen, state: State, degree: int, copies: int = 1
    ) -> None:
        self.comm, self.specimen, self.state, self.degree = comm, specimen, state, degree
        self._material, self._copies = specimen.at(state.scalars.parameter), copies
        self._system: AzimuthalModes | None = None

    @property
    def system(self) -> AzimuthalModes:
        """The matrices, which are set up when first needed."""
        if self._system is None:
            self._system = AzimuthalModes(
                self.comm, self.specimen, self.state, self.degree, self._copies
            )
        return self._system

    def close(self) -> None:
        """Free them."""
        if self._system is not None:
            self._system.close()

    @cached_property
    def _surfaces(self) -> list[tuple[FreeSurface, Floats, Principal]]:
        """Each surface with R and the stretches at its nodes, on every process."""
        found = []
        for surface in self.specimen.cross_section.surfaces:
            R, stretches = on_surface(self.state, surface.side)
            radii, *values = np.hstack(self.comm.gather(np.array([R, *stretches])))
            found += [(surface, radii, Principal(*values))] if len(radii) else []
        return found

    @cached_property
    def limit(self) -> float:
        """Positive if waves too short for the mesh are stable all over the surfaces."""
        bulk, nodes = self._material.bulk, self.state.cell.degree + 1
        margins = (
            half_space.wrinkling_margins(bulk, self._material.on(surface), stretches)
            for surface, _, stretches in self._surfaces
        )
        least = (polynomials.extremes(each.reshape(-1, nodes))[0] for each in margins)
        return min([self._unresolved[0], *least]) if self._bends else min(least, default=1.0)

    @property
    def _bends(self) -> bool:
        return bool(self.specimen.bending_surfaces)

    @cached_property
    def _unresolved(self) -> tuple[float, float]:
        return SurfaceWrinkles.of(self.comm, self.specimen, self.state).weakest_unresolved(True)

    @property
    def wavelength(self) -> float | None:
        """The deformed wavelength of the wrinkles of that `limit`, if they have one."""
        margin, wavelength = self._unresolved
        return wavelength if margin <= self.limit and margin < 1 else None

    @property
    def may_crease(self) -> bool:
        """Whether a surface with no energy is compressed enough for that."""
        return any(
            half_space.crease_margins(self._material.on(surface), stretches).min() < 0
            for surface, _, stretches in self._surfaces
        )

    def margin(self, harmonic: Harmonic) -> float:
        """Return a number that is positive if all modes of one kind are stable."""
        if harmonic == WRINKLES:
            return self.limit
        return self.system.margin(harmonic)

    def weakest(self, thorough: bool) -> tuple[float, Harmonic]:
        """Return the least margin over finite m and both parities, and its kind of mode."""
        usual = _RATIO if self.specimen.cross_section.channel is None else _TUBE_RATIO
        ratio = _THOROUGH_RATIO if thorough else usual
        # That bound is generous, so the sample ends up to two rungs short of it.
        highest = self._highest if thorough else self._highest / ratio**2
        around = Ladder.of(valleys.geometric(1, max(2, highest), ratio), 1.0)
        found = []
        has_one_parity = self.specimen.ends.are_symmetry_planes or self.state.mesh.whole
        for is_odd in (False,) if has_one_parity else (False, True):

            def margins(places: Sequence[Place], is_odd: bool = is_odd) -> Floats:
                return np.array([self.margin(Harmonic(m, is_odd)) for (m,) in places])

            margin, (m,) = valleys.lowest(margins, [around])
            found.append((margin, Harmonic(m, is_odd)))
        return min(found)

    @property
    def _highest(self) -> float:
        """The m from which the half space is surely stable, at the least certain points."""
        highest, cross_section = 1.0, self.specimen.cross_section
        for surface, radii, stretches in self._surfaces:
            away = np.flatnonzero(radii > _NEAR_AXIS * radii.max())
            for node in {away[(stretches.hoop / stretches.radial)[away].argmin()], radii.argmax()}:
                here = Principal(*(values[[node]] for values in stretches))
                law, radius = self._material.on(surface), float(radii[node])
                place = replace(surface, radius=radius)
                bounds = WaveBounds(
                    flat=FlatSurface(self._material.bulk, here),
                    membrane=spatial.surface_moduli(law, here.hoop, here.axial)[0],
                    radius=radius,
                    faces_outwards=surface.side == "outer",
                    depth=cross_section.depth_below(radius, float(here.hoop[0] / here.radial[0])),
                    bending=partial(law.bending_waves, place, here.hoop[0], here.axial[0])
                    if law.resists_bending
                    else None,
                )
                highest = max(highest, bounds.reach(bounds.stable_from)[0])
        return min(highest, MAX_AZIMUTHAL)
