"""A state as a row and a profile, in the user's system of units."""

import math
from dataclasses import replace

import numpy as np

from fesurf.case import Case
from fesurf.equilibrium.solution import Radii, Solution
from fesurf.numerics.polynomials import joined
from fesurf.results.branch import COLUMNS, FLUID_COLUMNS, INNER_COLUMNS, Profile, Record
from fesurf.specimen import ScalarUnknowns, Specimen

_AS_TYPED = 1e-9  # relative: a parameter so near to a value of the case has landed on it


class Describer:
    """Describes the states of one case. `names` are the columns of its branches."""

    def __init__(self, case: Case, specimen: Specimen) -> None:
        self.specimen = specimen
        self.names = COLUMNS + INNER_COLUMNS * (not specimen.cross_section.reaches_axis)
        self.names += FLUID_COLUMNS * (specimen.cross_section.channel is not None)
        self._typed = np.array([case.loading.start, case.loading.stop, *case.loading.report])

    def record(self, state: Solution) -> Record:
        """Return the numbers of a state, by column."""
        scalars = self._unscaled(state.scalars)
        outer, inner = state.outer_radii, self._inner_radii(state)
        numbers = {
            "parameter": scalars.parameter,
            "stretch": scalars.stretch,
            "stress": scalars.stress,
            "force": math.pi * self.specimen.scales.length**2 * scalars.stress,
            "pressure": scalars.pressure,
            "volume": scalars.volume if self.specimen.fluid.is_present else self._volume(state),
            "amplitude": outer.amplitude,
            **dict(zip(("stretch_center", "stretch_end"), state.end_stretches, strict=True)),
            **dict(zip(("a_center", "a_end", "a_min", "a_max"), outer, strict=True)),
            **dict(zip(INNER_COLUMNS, inner, strict=True)),
        }
        return {name: float(value) for name, value in numbers.items()}

    def _unscaled(self, scalars: ScalarUnknowns) -> ScalarUnknowns:
        """Return scalar unknowns in the user's units; given ones are exactly as given."""
        scales = self.specimen.scales
        parameter = scalars.parameter * scales.parameter
        typed = self._typed[np.abs(self._typed - parameter).argmin()]
        if abs(typed - parameter) < _AS_TYPED * max(abs(typed), 1e-3 * scales.parameter):
            parameter = typed
        stress, pressure = scalars.stress * scales.stress, scalars.pressure * scales.stress
        unscaled = replace(scalars, stress=stress, parameter=parameter, pressure=pressure)
        for load in self.specimen.loads:
            unscaled = load.imposed(unscaled, scales.stress)
        return unscaled

    def _volume(self, state: Solution) -> float:
        """Return the volume of an empty channel, over its volume at rest."""
        return state.surfaces[-1].volume_ratio if self.specimen.cross_section.channel else math.nan

    def _inner_radii(self, state: Solution) -> Radii:
        """Return the radii of the inner side, which keeps its radius unless it is free."""
        return (
            state.innermost_radii
            if self.specimen.cross_section.channel
            else Radii(1.0, 1.0, 1.0, 1.0)
        )

    def profile(self, state: Solution) -> Profile:
        """Return the deformed surfaces of a state."""
        length, cross_section = self.specimen.scales.length, self.specimen.cross_section
        outer, *channel = (
            Profile(joined(each.Z) * length, joined(each.z) * length, joined(each.r) * length)
            for each in state.surfaces
        )
        if cross_section.is_anchored:
            ends = outer.Z[[0, -1]]
            return replace(
                outer, inner=Profile(ends, ends, np.full(2, cross_section.inner_radius * length))
            )
        return replace(outer, inner=next(iter(channel), None))
