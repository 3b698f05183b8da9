"""Where a state lies for continuation: its parameter, its mean stretch and a few gauges."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fesurf.arrays import Floats
from fesurf.errors import StepError
from fesurf.numerics.continuation import Plane, Settings
from fesurf.specimen import Controls, Specimen

NUDGE = 1e-7  # for one-sided differences: about the root of the rounding error
SMALL = 0.1  # of its scale: what the error of a number that passes through zero is relative to
NO_GAUGES = np.zeros(0)
PARAMETER_AXIS, STRETCH_AXIS = range(2)  # of a position; the gauges follow
_SLACK = 1e-9  # of its scale: the rounding by which a parameter may pass a bound of its range


class Defects(NamedTuple):
    """How far a state is from meeting the three equations of its controls."""

    force: float  # the balance of the end force
    load: float
    plane: float


@dataclass(frozen=True)
class Frame:
    """The changes of the parameter and of the stretch that count as a unit of position."""

    specimen: Specimen
    parameter: float = 1.0
    stretch: float = 1.0

    def position(self, controls: Controls, gauges: Floats = NO_GAUGES) -> Floats:
        """The position of a state, or the rate of the one from the rates of the others."""
        scaled = controls.parameter / self.parameter, controls.stretch / self.stretch
        return np.concatenate([scaled, gauges])

    def direction(self, change_of_gauges: Floats) -> Floats:
        """The change of position if the controls stay, as they do on leaving a bifurcation."""
        return self.position(Controls(), change_of_gauges)

    @property
    def monotonic_axis(self) -> int:
        """The axis along which uniform states never turn: the stretch carries on round a fold."""
        return STRETCH_AXIS if self.specimen.load.frees_ends else PARAMETER_AXIS

    def defects(self, controls: Controls, gauges: Floats, reaction: float, plane: Plane) -> Defects:
        """Those of a state whose end carries the stress `reaction`."""
        return Defects(
            force=reaction - controls.stress,
            load=self.specimen.load.equation.defect(controls),
            plane=float(plane.normal @ self.position(controls, gauges) - plane.offset),
        )

    def check(self, controls: Controls) -> None:
        """Refuse a parameter that has left its range."""
        limits, slack = self.specimen.limits, _SLACK * self.parameter
        if not limits.low - slack <= controls.parameter <= limits.high + slack:
            raise StepError(f"the branch leaves the range of {self.specimen.vary}")

    def settings(self, first_step: float, max_step: float, tolerance: float) -> Settings:
        """The settings that take a trace to the case's stop, by way of its `report` values."""
        specimen, size = self.specimen, self.parameter
        return Settings(
            first_step=first_step,
            max_step=max_step,
            max_steps=specimen.solver.max_steps,
            tolerance=tolerance,
            fold_depth=tolerance,
            stop=specimen.stop / size,
            waypoints=tuple(stop / size for stop in specimen.stops[:-1]),
            reports=tuple(value / size for value in specimen.reports),
        )
