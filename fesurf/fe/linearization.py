"""The Jacobian of the discrete equilibrium: the stiffness K, bordered by the scalar unknowns."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from fesurf.arrays import Floats
from fesurf.continuation import Plane
from fesurf.equilibrium.bordering import Bordered, Forcing, Reading
from fesurf.equilibrium.constraints import Constraints
from fesurf.parallel import Communicator
from fesurf.solvers.factorization import Factorization, own_rows
from fesurf.specimen import ScalarUnknowns
from fesurf.specimen.scalars import EACH_SCALAR


class Iterate(NamedTuple):
    """This process's unknowns of the fields, and the scalar unknowns."""

    unknowns: Floats
    scalars: ScalarUnknowns


@dataclass(frozen=True)
class Linearization:
    """The blocks of the Jacobian `at` an iterate, and their block factorization."""

    at: Iterate
    factors: Factorization  # of K
    forcings: dict[str, Forcing]  # the columns of the border, by the name of a scalar unknown
    probes: Floats  # its rows: the derivatives of the reaction, the volume and each observable
    bordered: Bordered
    is_exact: bool = True  # false once the laws have other values

    @classmethod
    def of(
        cls,
        comm: Communicator,
        constraints: Constraints,
        at: Iterate,
        factors: Factorization,
        forcings: dict[str, Forcing],
        probes: Floats,
        unstable: int,
    ) -> "Linearization":
        """Factorize the border, given the factors of K and its number of `unstable` modes."""

        def read(change: Floats) -> Reading:
            reaction, volume, *observables = comm.total(probes @ change)
            return Reading(reaction, np.array(observables), volume)

        bordered = Bordered.of(constraints, at.scalars, factors.solve, read, forcings, unstable)
        return cls(at, factors, forcings, probes, bordered)

    def as_guess_for(self, constraints: Constraints) -> "Linearization":
        """Return the linearization as an approximation to that of a specimen with other values."""
        return replace(
            self, bordered=replace(self.bordered, constraints=constraints), is_exact=False
        )

    def rows(self, comm: Communicator, plane: Plane) -> sparse.csr_array:
        """Return this process's rows of the Jacobian. The last one has the border's."""
        constraints, nothing = self.bordered.constraints, Forcing(0 * self.at.unknowns)
        given = {"stress": nothing._replace(reaction=-1.0), "volume": nothing._replace(volume=-1.0)}
        columns = [(given | self.forcings).get(name, nothing) for name in EACH_SCALAR]
        own = [own_rows(self.factors.matrix), np.transpose([each.residual for each in columns])]
        reaction, volume, *observables = np.hstack(comm.gather(self.probes))
        if comm.rank < comm.size - 1:
            return sparse.block_array([own], format="csr")
        on_plane = plane.normal[constraints.axes :] @ observables
        still = np.zeros(len(observables))
        rates = [
            constraints.rate(self.at.scalars, change, still) for change in EACH_SCALAR.values()
        ]
        corner = [
            [each.reaction for each in columns],
            [each.volume for each in columns],
            *(load.equation.coefficients.array for load in constraints.specimen.loads),
            rates @ plane.normal,
        ]
        border = np.array([reaction, volume, 0 * volume, 0 * volume, on_plane])
        return sparse.block_array([own, [border, np.array(corner)]], format="csr")
