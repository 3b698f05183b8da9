"""The equations that every model has besides its own: end force, loading and arclength.

A model has unknowns x and three controls: the mean stretch e, the stress N and the parameter p.
It factorizes its stiffness K with the ends held, which stays regular on the Maxwell plateau; the
controls are then eliminated by bordering.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fesurf.arrays import Floats
from fesurf.errors import StepError
from fesurf.numerics.continuation import Plane
from fesurf.specimen import Specimen

STRETCH, STRESS, PARAMETER = range(3)
NUDGE = 1e-7  # for one-sided differences: about the root of the rounding error
SMALL = 0.1  # of its scale: what the error of a number that passes through zero is relative to
BEYOND_LIMIT = "the state lies beyond the limit of a material law"


@dataclass(frozen=True)
class Frame:
    """How controls and a model's gauges, such as its radii at both ends, make up a position."""

    specimen: Specimen
    parameter: float
    stretch: float

    def position(self, controls: Floats, gauges: Floats) -> Floats:
        """The position of a state, or the rate of the one from the rates of the others."""
        scaled = (controls[PARAMETER] / self.parameter, controls[STRETCH] / self.stretch)
        return np.concatenate([scaled, gauges])

    def defects(self, controls: Floats, gauges: Floats, reaction: float, plane: Plane) -> Floats:
        """How far a state is from the balance of the end force, the loading and the plane."""
        link, value = self.specimen.link
        off_plane = plane.normal @ self.position(controls, gauges) - plane.offset
        return np.array([reaction - controls[STRESS], link @ controls - value, off_plane])

    def check(self, controls: Floats) -> None:
        """Refuse a parameter that has left its range."""
        limits, slack = self.specimen.limits, 1e-9 * self.parameter
        if not limits.low - slack <= controls[PARAMETER] <= limits.high + slack:
            raise StepError(f"the branch leaves the range of {self.specimen.vary}")


@dataclass(frozen=True)
class Bordered:
    """The whole linearized problem, given the solves with K."""

    frame: Frame
    solve: Callable[[Floats], Floats]  # K⁻¹
    probe: Callable[[Floats], Floats]  # the change of the reaction and of each gauge with x
    responses: Floats  # two rows: K⁻¹ times the residual's derivatives by e and by p
    rates: Floats  # two columns: the probes' total derivatives by e and by p
    held_unstable: int

    @classmethod
    def of(
        cls,
        frame: Frame,
        solve: Callable[[Floats], Floats],
        probe: Callable[[Floats], Floats],
        loads: tuple[Floats, Floats],
        reaction_rates: tuple[float, float],
        held_unstable: int,
    ) -> "Bordered":
        """From the derivatives of the residual and of the reaction by e and by p."""
        responses = np.array([solve(load) for load in loads])
        rates = -np.array([probe(response) for response in responses]).T
        rates[0] += reaction_rates
        if not np.all(np.isfinite(rates)):
            raise StepError(BEYOND_LIMIT)
        return cls(frame, solve, probe, responses, rates, held_unstable)

    @property
    def unstable(self) -> int:
        """The number of unstable modes. Free ends add one where the force falls with stretch."""
        softens = self.frame.specimen.force_controlled and self.rates[0, 0] < 0
        return self.held_unstable + int(softens)

    def tangent(self) -> tuple[Floats, Floats, Floats]:
        """The rates of the position, of x and of the controls with arclength, of either sign."""
        (a, c), (x, y, z) = self.rates[0], self.frame.specimen.link[0]
        controls = np.array([-z - c * y, c * x - a * z, a * y + x])  # (a, −1, c) × link
        position = self.frame.position(controls, self.rates[1:] @ controls[::2])
        controls /= (speed := np.linalg.norm(position))
        return position / speed, -controls[::2] @ self.responses, controls

    def correction(self, residual: Floats, defects: Floats, plane: Plane) -> tuple[Floats, Floats]:
        """What Newton's method subtracts from x and from the controls."""
        held = self.solve(residual)
        probed, gauges = self.probe(held), plane.normal[2:]
        across = gauges @ self.rates[1:]
        matrix = [
            [self.rates[0, 0], -1.0, self.rates[0, 1]],
            self.frame.specimen.link[0],
            [
                across[0] + plane.normal[1] / self.frame.stretch,
                0.0,
                across[1] + plane.normal[0] / self.frame.parameter,
            ],
        ]
        try:
            controls = np.linalg.solve(
                np.array(matrix), defects - [probed[0], 0, gauges @ probed[1:]]
            )
        except np.linalg.LinAlgError:
            raise StepError("the linearized problem is singular") from None
        return held - controls[::2] @ self.responses, controls
