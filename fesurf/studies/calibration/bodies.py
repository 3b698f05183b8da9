"""An experiment on bodies, or on cylinders that are solved as bodies."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from fesurf.arrays import Floats, Integers
from fesurf.bodies.planning import BodyPlan, replanned
from fesurf.bodies.sampled_boundaries import facets_named
from fesurf.bodies.setup.body import Body
from fesurf.bodies.setup.cylinder import keys_of_body
from fesurf.bodies.setup.holds import held_facets
from fesurf.bodies.setup.ramp import Values
from fesurf.case import BodyCase, Case, load_case
from fesurf.errors import InputError
from fesurf.lab.ledger import Ledger
from fesurf.lab.quantities import Quantities
from fesurf.lab.specimens import Specimens
from fesurf.studies.calibration.experiment import Experiment


def quantities_of(case: BodyCase, plan: BodyPlan) -> Quantities:
    """Return what a table may hold for the case of a plan."""
    columns = {name: kind for name, kind in plan.table.dimensions.items() if "." in name}
    walls = (wall for wall in plan.body.walls if wall.rest_volume)
    return Quantities.of_body(case, columns, {f"{w.table}.volume": w.rest_volume for w in walls})


def shape_of(body: Body) -> str:
    """Return what a photograph of a body shows. Only a bonded support is a plate to leave out."""
    if body.is_axisymmetric:
        return "body"
    bonded = body.mesh.facets[held_facets(body.mesh, body.holds)[0]]
    return (
        "silhouette"
        if np.isin(body.mesh.facets[facets_named(body, "")], bonded).any()
        else "profile"
    )


class Bodies(Experiment):
    """The specimens differ in their numbers, and those of a [body] share its mesh.

    Attributes:
        plans: The body of each row, with the values of the first guess.
    """

    def __init__(
        self,
        plan: BodyPlan,
        boundary: str,
        case: Case | BodyCase,
        quantities: Quantities,
        table: Specimens,
        keys: Sequence[str],
        offsets: Sequence[str] = (),
    ) -> None:
        self._plan, self._boundary = plan, boundary or "surface" * isinstance(case, Case)
        super().__init__(case, quantities, table, keys, offsets)

    def _set_up(self, case: Case | BodyCase, keys: Sequence[str]) -> None:
        super()._set_up(case, keys)
        self.plans = self.by_group(lambda row: replanned(self._plan, self.cases[row]))
        self.lengths = np.array(self.by_group(self._length))
        self.modulus = float(np.median([plan.body.moduli.min() for plan in self.plans]))

    def _length(self, row: int) -> float:
        case, body = self.cases[row], self.plans[row].body
        return float(case.geometry.radius) if isinstance(case, Case) else size_of_surfaces(body)

    @cached_property
    def facets(self) -> Mapping[int, Integers]:
        """The facets that the outline of each row shows."""
        ledger, found = Ledger(self.table.path), {}
        for row, outline in self.table.outlines.items():
            try:
                found[row] = facets_named(self.plans[row].body, outline.boundary or self._boundary)
            except InputError as error:
                ledger.refuse(self.table.places[row], error)
        ledger.settle()
        return found

    def require_possible(self) -> None:
        if "wavelength" in self.table.measures:
            raise InputError(
                f"a wavelength is that of a plain cylinder, and cannot be combined with "
                f"{self.case.beyond_theory or 'a fit of its swelling or its weight'}"
            )
        _ = self.facets
        for key in (each for each in self.keys if each != self.varied):
            if key.startswith("supports.") or key.endswith(".swelling"):  # the rest may forbid it
                value = 1.01 * self.case.value(key) + 1e-3 * self.typical(
                    self.declared[key].dimension
                )
                try:
                    replanned(
                        self._plan, load_case(self.case, {key: self.case.unit(key).written(value)})
                    )
                except InputError as error:
                    raise InputError(f"--fit {key}: with another value, {error}") from None

    def values_of_body(self, values: Floats, row: int) -> Values:
        """Return all numbers of a row's body when it is measured, for some fitted values."""
        case, ramp = self.cases[row], self.plans[row].body.ramp
        found = dict(ramp.at(ramp.scaled(self.stopped(values)[row])))
        for key, value in zip(self.keys, values.tolist(), strict=True):
            found |= dict.fromkeys(
                keys_of_body(case, key) if isinstance(case, Case) else [key], value
            )
        return found


def size_of_surfaces(body: Body) -> float:
    """Return the extent of the surfaces that have an energy; or with none, that of the body."""
    corners = body.mesh.vertices[body.mesh.facets[body.facets_of("surfaces")]]
    return float(np.ptp(corners, axis=(0, 1)).max()) if len(corners) else body.mesh.extent
