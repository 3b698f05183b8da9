"""The linearized problem of any model, with its scalar unknowns eliminated by bordering.

A model has fields x and five scalar unknowns: the mean stretch e, the stress N, the parameter p,
and a fluid's volume v and pressure P. It factorizes its stiffness K with e and P held, which stays
regular on the Maxwell plateau. Five equations then remain for the scalar unknowns: the balances of
the end force and of the fluid, the two loads, and the plane of the step.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fesurf.arrays import Floats
from fesurf.continuation import Plane
from fesurf.equilibrium.constraints import NO_OBSERVABLES, Constraints, Defects
from fesurf.errors import BEYOND_LIMIT, BreakdownError
from fesurf.specimen.scalars import EACH_SCALAR, SCALAR_COUNT, ScalarUnknowns

_ALL_BUT_ONE = [np.delete(np.arange(SCALAR_COUNT), index) for index in range(SCALAR_COUNT)]


class Reading(NamedTuple):
    """What a change of x does to the stress on the end, to the observables and to the volume."""

    reaction: float
    observables: Floats
    volume: float = 0.0


class Forcing(NamedTuple):
    """The derivatives of the residual, the reaction and the volume by one scalar unknown."""

    residual: Floats
    reaction: float = 0.0
    volume: float = 0.0


class Response(NamedTuple):
    """How an equilibrium changes with one of e, P and p, while the other two are held."""

    unknowns: Floats
    reaction: float
    observables: Floats
    volume: float


class Balances(NamedTuple):
    """The derivatives by the scalar unknowns of two defects: of the end force, and of the fluid."""

    force: ScalarUnknowns
    fluid: ScalarUnknowns = ScalarUnknowns(volume=-1.0)

    @property
    def inflates_unstably(self) -> bool:
        """Whether the pressure falls as the volume grows, at a fixed stretch."""
        return self.fluid.volume * self.fluid.pressure > 0


class Tangent(NamedTuple):
    """Rates with arclength, of either sign."""

    position: Floats
    unknowns: Floats
    scalars: ScalarUnknowns


@dataclass(frozen=True)
class Bordered:
    """The whole linearized problem at some scalar unknowns, given the solves with K."""

    constraints: Constraints
    at: ScalarUnknowns
    solve: Callable[[Floats], Floats]  # K⁻¹
    read: Callable[[Floats], Reading]
    responses: dict[str, Response]  # by the name of a scalar unknown
    balances: Balances
    held_unstable: int  # the unstable modes with the ends held, and the fluid as its load has it

    @classmethod
    def of(
        cls,
        constraints: Constraints,
        at: ScalarUnknowns,
        solve: Callable[[Floats], Floats],
        read: Callable[[Floats], Reading],
        forcings: dict[str, Forcing],
        negative_eigenvalues: int,
    ) -> "Bordered":
        """Build it from the derivatives by e, p and perhaps P, and from the inertia of K."""

        def response(forcing: Forcing) -> Response:
            unknowns = -solve(forcing.residual)
            reaction, observables, volume = read(unknowns)
            if not np.all(np.isfinite([reaction, forcing.reaction, *observables])):
                raise BreakdownError(BEYOND_LIMIT)
            return Response(
                unknowns, reaction + forcing.reaction, observables, volume + forcing.volume
            )

        responses = {name: response(forcing) for name, forcing in forcings.items()}
        balances = Balances(
            ScalarUnknowns(
                stress=-1.0, **{name: each.reaction for name, each in responses.items()}
            ),
            ScalarUnknowns(volume=-1.0, **{name: each.volume for name, each in responses.items()}),
        )
        prevented = constraints.specimen.fluid.holds_volume and balances.inflates_unstably
        unstable = negative_eigenvalues - int(prevented)
        return cls(constraints, at, solve, read, responses, balances, unstable)

    @classmethod
    def without_unknowns(
        cls, constraints: Constraints, at: ScalarUnknowns, balances: Balances
    ) -> "Bordered":
        """Build the linearized problem of a uniform state, which has no fields."""
        unstable = int(not constraints.specimen.fluid.holds_volume and balances.inflates_unstably)
        responses = {"stretch": Response(np.zeros(0), 0.0, NO_OBSERVABLES, 0.0)}
        nothing = Reading(0.0, NO_OBSERVABLES)
        return cls(constraints, at, np.asarray, lambda _: nothing, responses, balances, unstable)

    @property
    def unstable(self) -> int:
        """The number of unstable modes. Free ends add one where the force falls with stretch."""
        specimen, (force, fluid) = self.constraints.specimen, self.balances
        if not specimen.load.frees_ends:
            return self.held_unstable
        if specimen.fluid.holds_volume:
            stiffness = force.stretch - force.pressure * fluid.stretch / fluid.pressure
        else:
            stiffness = force.stretch - force.volume * fluid.stretch / fluid.volume
        return self.held_unstable + int(stiffness < 0)

    def solve_held(self, forces: Floats) -> Floats:
        """Apply K⁻¹ among the changes that the fluid allows."""
        unknowns = self.solve(forces)
        if not self.constraints.specimen.fluid.holds_volume:
            return unknowns
        inflating = self.responses["pressure"]
        return unknowns - self.read(unknowns).volume / inflating.volume * inflating.unknowns

    @cached_property
    def _equations(self) -> Floats:
        """The derivatives by the scalar unknowns of all `Defects` but that of the plane."""
        loads = (load.equation.coefficients for load in self.constraints.specimen.loads)
        return np.array([row.array for row in (*self.balances, *loads)])

    @cached_property
    def _position_rates(self) -> Floats:
        """The derivatives of the position, by scalar unknown."""
        return np.array([self._position_rate(change) for change in EACH_SCALAR.values()])

    def _unknowns_rate(self, change: ScalarUnknowns) -> Floats:
        parts = (getattr(change, name) * each.unknowns for name, each in self.responses.items())
        return np.asarray(sum(parts))

    def _position_rate(self, change: ScalarUnknowns) -> Floats:
        parts = (getattr(change, name) * each.observables for name, each in self.responses.items())
        return self.constraints.rate(self.at, change, np.asarray(sum(parts)))

    def tangent(self) -> Tangent:
        """Return the one direction that keeps both balances and both loads: their cross product."""
        minors = np.linalg.det(self._equations[:, _ALL_BUT_ONE].swapaxes(0, 1))
        across_all = ScalarUnknowns(*(minors * (-1.0) ** np.arange(SCALAR_COUNT)))
        position = self._position_rate(across_all)
        speed = float(np.linalg.norm(position))
        scalars = across_all * (1 / speed)
        return Tangent(position / speed, self._unknowns_rate(scalars), scalars)

    def correction(
        self, residual: Floats, defects: Defects, plane: Plane
    ) -> tuple[Floats, ScalarUnknowns]:
        """Return what Newton's method subtracts from x and from the scalar unknowns."""
        with_scalars_held = self.solve(residual)
        reading = self.read(with_scalars_held)
        left = defects._replace(
            force=defects.force - reading.reaction,
            fluid=defects.fluid - reading.volume,
            plane=defects.plane
            - float(plane.normal @ self.constraints.direction(reading.observables)),
        )
        rows = np.vstack([self._equations, self._position_rates @ plane.normal])
        try:
            scalars = ScalarUnknowns(*np.linalg.solve(rows, left))
        except np.linalg.LinAlgError:
            raise BreakdownError("the linearized problem is singular") from None
        return with_scalars_held + self._unknowns_rate(scalars), scalars
