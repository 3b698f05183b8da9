"""The equations that close the system: the two loads, and the arclength constraint."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fesurf.arrays import Floats
from fesurf.continuation import Plane, Policy, Settings
from fesurf.errors import BreakdownError, Failure
from fesurf.specimen import ScalarUnknowns, Specimen

NUDGE = 1e-7  # for one-sided differences: about the root of the rounding error
SMALL = 0.1  # of its scale: what the error of a number that passes through zero is relative to
NO_OBSERVABLES = np.zeros(0)
PARAMETER_AXIS, STRETCH_AXIS = range(2)  # of a position; any volume and the observables follow
_SLACK = 1e-9  # of its scale: the rounding by which a parameter may pass a bound of its range


class Defects(NamedTuple):
    """How far a state is from meeting the equations of its scalar unknowns."""

    force: float  # the balance of the end force
    fluid: float = 0.0  # that of the fluid: in its volume or its pressure, as the model has it
    axial_load: float = 0.0
    fluid_load: float = 0.0
    plane: float = 0.0


@dataclass(frozen=True)
class Constraints:
    """The loads of a specimen, and the position in which arclength is measured.

    A position has the parameter, the mean stretch, any volume of a fluid, and a few observables
    of the shape. The two scales are the changes that count as a unit of position.
    """

    specimen: Specimen
    parameter_scale: float = 1.0
    stretch_scale: float = 1.0

    def position(self, scalars: ScalarUnknowns, observables: Floats = NO_OBSERVABLES) -> Floats:
        """Return the position of a state. A fluid counts by the logarithm of its mean radius."""
        scaled = [scalars.parameter / self.parameter_scale, scalars.stretch / self.stretch_scale]
        if self.specimen.fluid.is_present:
            if not scalars.volume > 0:
                raise BreakdownError("the channel has closed")
            scaled.append(math.log(scalars.volume) / 2)
        return np.concatenate([scaled, observables])

    def rate(
        self, at: ScalarUnknowns, change: ScalarUnknowns, change_of_observables: Floats
    ) -> Floats:
        """Return the change of position, to first order."""
        scaled = [change.parameter / self.parameter_scale, change.stretch / self.stretch_scale]
        if self.specimen.fluid.is_present:
            scaled.append(change.volume / at.volume / 2)
        return np.concatenate([scaled, change_of_observables])

    def direction(self, change_of_observables: Floats) -> Floats:
        """Return the change of position at fixed scalar unknowns, as at a bifurcation."""
        return np.concatenate([np.zeros(self.axes), change_of_observables])

    @property
    def axes(self) -> int:
        """The number of entries of a position that come before the observables."""
        return 2 + self.specimen.fluid.is_present

    @property
    def monotonic_axis(self) -> int:
        """The axis along which uniform states with no fluid never turn, even at a fold."""
        return STRETCH_AXIS if self.specimen.load.frees_ends else PARAMETER_AXIS

    def defects(
        self,
        scalars: ScalarUnknowns,
        observables: Floats,
        force: float,
        plane: Plane,
        fluid: float = 0.0,
    ) -> Defects:
        """Return all defects of a state, given those of its end `force` and its `fluid`."""
        return Defects(
            force=force,
            fluid=fluid,
            axial_load=self.specimen.load.equation.defect(scalars),
            fluid_load=self.specimen.fluid.equation.defect(scalars),
            plane=float(plane.normal @ self.position(scalars, observables) - plane.offset),
        )

    def check(self, scalars: ScalarUnknowns) -> Failure | None:
        """Return the failure of a parameter that has left its range."""
        limits, slack = self.specimen.parameter_range, _SLACK * self.parameter_scale
        if limits.low - slack <= scalars.parameter <= limits.high + slack:
            return None
        return Failure(f"the branch leaves the range of {self.specimen.vary}")

    def settings[S](
        self, first_step: float, max_step: float, tolerance: float, *policies: Policy[S]
    ) -> Settings[S]:
        """Return the settings that take a trace to the stop, by way of its reports."""
        specimen, size = self.specimen, self.parameter_scale
        return Settings(
            first_step=first_step,
            max_step=max_step,
            max_steps=specimen.solver.max_steps,
            tolerance=tolerance,
            fold_depth=tolerance,
            stop=specimen.stop / size,
            waypoints=tuple(stop / size for stop in specimen.stops[:-1]),
            reports=tuple(value / size for value in specimen.reports),
            policies=policies,
        )
