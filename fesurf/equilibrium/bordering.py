"""The linearized problem of any model, with its controls eliminated by bordering.

A model has unknowns x and three controls: the mean stretch e, the stress N and the parameter p.
It factorizes its stiffness K with the ends held, which stays regular on the Maxwell plateau. Three
equations then remain for the controls: the end force, the load, and the plane of the step.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fesurf.arrays import Floats
from fesurf.equilibrium.frame import NO_GAUGES, Defects, Frame
from fesurf.errors import BEYOND_LIMIT, StepError
from fesurf.numerics.continuation import Plane
from fesurf.specimen import Controls


class Reading(NamedTuple):
    """What a change of x does to the stress on the end and to the gauges."""

    reaction: float
    gauges: Floats


class Forcing(NamedTuple):
    """The derivatives of the residual and of the reaction by one control, at fixed x."""

    residual: Floats
    reaction: float = 0.0


class Response(NamedTuple):
    """How an equilibrium with held ends changes with one control."""

    unknowns: Floats
    reaction: float
    gauges: Floats


class Tangent(NamedTuple):
    """Rates with arclength, of either sign."""

    position: Floats
    unknowns: Floats
    controls: Controls


@dataclass(frozen=True)
class Bordered:
    """The whole linearized problem, given the solves with K."""

    frame: Frame
    solve: Callable[[Floats], Floats]  # K⁻¹
    read: Callable[[Floats], Reading]
    to_stretch: Response
    to_parameter: Response
    held_unstable: int  # the negative eigenvalues of K

    @classmethod
    def of(
        cls,
        frame: Frame,
        solve: Callable[[Floats], Floats],
        read: Callable[[Floats], Reading],
        by_stretch: Forcing,
        by_parameter: Forcing,
        held_unstable: int,
    ) -> "Bordered":
        """From the derivatives by e and by p."""

        def response(forcing: Forcing) -> Response:
            unknowns = -solve(forcing.residual)
            reaction, gauges = read(unknowns)
            if not np.all(np.isfinite([reaction, forcing.reaction, *gauges])):
                raise StepError(BEYOND_LIMIT)
            return Response(unknowns, reaction + forcing.reaction, gauges)

        return cls(frame, solve, read, response(by_stretch), response(by_parameter), held_unstable)

    @classmethod
    def without_unknowns(cls, frame: Frame, by_stretch: float, by_parameter: float) -> "Bordered":
        """That of a uniform state, from the derivatives of its stress."""
        none = np.zeros(0)
        responses = Response(none, by_stretch, NO_GAUGES), Response(none, by_parameter, NO_GAUGES)
        return cls(frame, np.asarray, lambda _: Reading(0.0, NO_GAUGES), *responses, 0)

    @property
    def unstable(self) -> int:
        """The number of unstable modes. Free ends add one where the force falls with stretch."""
        softens = self.frame.specimen.load.frees_ends and self.to_stretch.reaction < 0
        return self.held_unstable + int(softens)

    @property
    def _force_row(self) -> Controls:
        """The derivatives of the defect of the end force by the controls."""
        return Controls(self.to_stretch.reaction, -1.0, self.to_parameter.reaction)

    def _unknowns_rate(self, change: Controls) -> Floats:
        by_stretch, by_parameter = self.to_stretch.unknowns, self.to_parameter.unknowns
        return change.stretch * by_stretch + change.parameter * by_parameter

    def _position_rate(self, change: Controls) -> Floats:
        by_stretch, by_parameter = self.to_stretch.gauges, self.to_parameter.gauges
        gauges = change.stretch * by_stretch + change.parameter * by_parameter
        return self.frame.position(change, gauges)

    def tangent(self) -> Tangent:
        """The one direction that keeps both the end force and the load in balance."""
        force, load = self._force_row, self.frame.specimen.load.equation.coefficients
        across_both = Controls(
            stretch=force.stress * load.parameter - force.parameter * load.stress,
            stress=force.parameter * load.stretch - force.stretch * load.parameter,
            parameter=force.stretch * load.stress - force.stress * load.stretch,
        )
        position = self._position_rate(across_both)
        speed = float(np.linalg.norm(position))
        controls = across_both * (1 / speed)
        return Tangent(position / speed, self._unknowns_rate(controls), controls)

    def correction(
        self, residual: Floats, defects: Defects, plane: Plane
    ) -> tuple[Floats, Controls]:
        """What Newton's method subtracts from x and from the controls."""
        with_ends_held = self.solve(residual)
        reading = self.read(with_ends_held)
        left = Defects(
            force=defects.force - reading.reaction,
            load=defects.load,
            plane=defects.plane - float(plane.normal @ self.frame.direction(reading.gauges)),
        )
        plane_row = Controls(
            stretch=float(plane.normal @ self._position_rate(Controls(stretch=1.0))),
            parameter=float(plane.normal @ self._position_rate(Controls(parameter=1.0))),
        )
        rows = self._force_row, self.frame.specimen.load.equation.coefficients, plane_row
        try:
            controls = Controls(*np.linalg.solve([row.array for row in rows], left))
        except np.linalg.LinAlgError:
            raise StepError("the linearized problem is singular") from None
        return with_ends_held + self._unknowns_rate(controls), controls
