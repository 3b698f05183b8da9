"""The columns of a body's table: their values, their derivatives, and the sizes of their errors."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from fesurf.arrays import Floats
from fesurf.bodies.elements import energy
from fesurf.bodies.elements.discretization import Sampler, depth_at
from fesurf.bodies.elements.equations import BodyEquations, Border, Unknowns
from fesurf.bodies.setup.body import Body
from fesurf.bodies.setup.holds import AXES, Hold
from fesurf.bodies.setup.walls import Wall
from fesurf.laws import Dimension
from fesurf.parallel import Communicator

# A column that passes through zero has its error measured against a share of what is typical.
_OF_LARGEST_MOVE = 0.2  # for the displacement of a point
_OF_OWN_MOVE = 0.1  # for one of its coordinates
_OF_NODAL_FORCES = 0.1  # for a resultant
_OF_STRAIN = 0.01  # for a stress, times the shear modulus


@dataclass(frozen=True)
class Output:
    """One number of a state, to first order in a change of that state.

    Attributes:
        name: Its column; or nothing, if it only guides the mesh.
        value: Its value.
        size: What its error counts against.
        by_fields: Its derivative by the fields, or None if it has no error.
        by_multipliers: Its derivative by the multipliers.
        by_parameter: Its derivative by the scaled parameter, with all else fixed.
        test: For a force, the displacement on which it is the work of the residual.
        shared: For a force, its parts at nodes that another support has too.
    """

    name: str
    value: float
    size: float = 1.0
    by_fields: Floats | None = None
    by_multipliers: Floats | float = 0.0
    by_parameter: float = 0.0
    test: Floats | float = 0.0
    shared: Floats | None = None

    def rate(self, tangent: Unknowns, comm: Communicator) -> float:
        """Return its rate along a branch; 0 for one that the case gives."""
        if self.by_fields is None:
            return 0.0
        rate = comm.total(float(self.by_fields @ tangent.fields)) + self.by_parameter
        return rate + float(np.sum(self.by_multipliers * tangent.multipliers))


def dimensions(body: Body) -> dict[str, Dimension]:
    """Return the names of a body's own columns, in order, with their dimensions."""
    found = {f"probes.{name}.{axis}": "length" for name in body.probes for axis in "xyz"}
    for hold in body.holds:
        found |= {
            hold.displacement: "length",
            hold.force: "tension" if body.case.symmetry == "plane-strain" else "force",
        }
    for wall in body.walls:
        found[f"{wall.table}.pressure"] = "stress"
        found |= {f"{wall.table}.volume": "number"} if wall.rest_volume else {}
    return found


class Outputs:
    """Measures the states of one mesh. All processes make each call."""

    def __init__(self, equations: BodyEquations) -> None:
        self._equations, self._body, self._total = equations, equations.body, equations.comm.total
        self._probes = []
        for name, point in self._body.probes.items():
            sampler, (X,) = Sampler(equations.layout, point), self._body.mesh.positions(point)
            rows = np.array([sampler.load(each[None]) for each in np.eye(len(X))])
            self._probes.append((name, X, rows))

    def of(self, at: Unknowns, border: Border, least_move: float) -> list[Output]:
        """Return the columns of an equilibrium, and the mean square of its displacement."""
        equations = self._equations
        body = self._body
        largest = self._equations.largest_move(at.fields)
        values, move = equations.load(at), max(_OF_LARGEST_MOVE * largest, least_move)
        stress = _OF_STRAIN * body.moduli.min() * max(largest, least_move) / body.mesh.extent
        found = list(self._of_probes(at, move))
        forces = equations.forces(at) if body.holds else at.fields
        for hold in body.holds:
            found += self._of_support(hold, at, border, forces, move, stress)
        for wall in body.walls:
            found += self._of_fluid(wall, values[wall.key], at, border, stress)
        weighted = equations.layout.weights * at.fields
        size = max(math.sqrt(self._total(float(weighted @ at.fields))), least_move)
        return [*found, Output("", size, size, weighted / size)]

    def _of_probes(self, at: Unknowns, least_move: float) -> Iterator[Output]:
        for name, X, rows in self._probes:
            u = self._total(rows @ at.fields)
            move, cell = max(math.hypot(*u), least_move), self._body.probes[name].cells[0]
            least = min(_OF_OWN_MOVE * move, self._body.mesh.sizes[cell])
            for axis in range(len(X)):
                x = X[axis] + u[axis]
                size = max(np.clip(abs(x), least, move), self._body.least_length)
                yield Output(f"probes.{name}.{AXES[axis]}", x, size, rows[axis])
            yield from [Output(f"probes.{name}.z", 0.0)] * (len(X) == 2)

    def _of_support(
        self, hold: Hold, at: Unknowns, border: Border, forces: Floats, move: float, stress: float
    ) -> list[Output]:
        equations, shape, total = self._equations, self._equations.meshed.shapes[hold], self._total
        values = equations.ramp.at(at.parameter)
        if hold.is_force:
            mean = shape / total(shape.sum())
            moved = total(float(mean @ at.fields))
            own = Output(hold.displacement, moved, max(abs(moved), move), mean)
            return [own, Output(hold.force, values[hold.key])]
        if hold.force in self._body.unreported:
            return [Output(hold.displacement, values[hold.key])]
        force, by_fields = total(float(shape @ forces)), border.stiffness.times(shape)
        by_multipliers = total(border.multiplier_rows @ shape)
        by_parameter = total(float(shape @ border.stiffness.by_parameter[0]))
        for wall in (each for each in self._body.walls if hold in each.bearers):
            term, step = energy.fluid(wall, values), self._body.mesh.extent
            shifted, problem = replace(term, level=term.level + step), equations.problem
            share = 1 / (step * len(wall.bearers))
            force += share * problem.energy_change(wall.table, shifted)
            by_fields += share * problem.sensitivity({wall.table: shifted})
            by_pressure = share * problem.energy_change(wall.table, shifted, "pressure")
            if wall.holds_volume:
                by_multipliers[equations.sealed.index(wall)] += by_pressure
            else:
                by_parameter += by_pressure * equations.ramp.rates.get(wall.key, 0.0)
        centres, areas = self._body.mesh.facet_centres(hold.facets)
        area = float(depth_at(self._body, centres) @ areas)
        least = stress * max(area, _OF_STRAIN * equations.force_scale / self._body.moduli.min())
        junctions = equations.meshed.junctions
        reaction = Output(
            hold.force,
            force,
            max(abs(force), _OF_NODAL_FORCES * total(float(shape @ np.abs(forces))), least),
            by_fields,
            by_multipliers,
            by_parameter,
            shape,
            np.abs(forces) * junctions[hold] if hold in junctions else None,
        )
        return [Output(hold.displacement, values[hold.key]), reaction]

    def _of_fluid(
        self, wall: Wall, given: float, at: Unknowns, border: Border, stress: float
    ) -> list[Output]:
        equations = self._equations
        pressure = f"{wall.table}.pressure"
        volume = f"{wall.table}.volume"
        if wall.holds_volume:
            own = np.eye(border.multipliers)[equations.sealed.index(wall)]
            found = float(own @ at.multipliers)
            size = max(abs(found), stress)
            return [Output(pressure, found, size, 0 * at.fields, own), Output(volume, given)]
        if not (at_rest := wall.rest_volume):
            return [Output(pressure, given)]
        found = 1 - equations.problem.scalar_residual(wall.table, "pressure") / at_rest
        rate = -border.stiffness.by_parameter[1][self._body.walls.index(wall)] / at_rest
        by_fields = -border.stiffness.couplings[wall] / at_rest
        return [Output(pressure, given), Output(volume, found, abs(found), by_fields, 0.0, rate)]
