"""The Jacobian of the discrete equilibrium: the stiffness K, bordered by the scalar unknowns."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from fesurf.arrays import Floats
from fesurf.continuation import Plane
from fesurf.equilibrium.bordering import Bordered, Forcing, Reading
from fesurf.equilibrium.frame import Frame
from fesurf.parallel import Team
from fesurf.solvers.factorization import Factorization, own_rows
from fesurf.specimen import Controls
from fesurf.specimen.controls import EACH_CONTROL


class Iterate(NamedTuple):
    """This process's unknowns of the fields, and the scalar unknowns."""

    unknowns: Floats
    controls: Controls


@dataclass(frozen=True)
class Linearization:
    """The blocks of the Jacobian `at` an iterate, and their block factorization."""

    at: Iterate
    factors: Factorization  # of K
    forcings: dict[str, Forcing]  # the columns of the border, by the name of a scalar unknown
    probes: Floats  # its rows: the derivatives of the reaction, the volume and each gauge
    bordered: Bordered
    is_exact: bool = True  # false once the laws have other values

    @classmethod
    def of(
        cls,
        team: Team,
        frame: Frame,
        at: Iterate,
        factors: Factorization,
        forcings: dict[str, Forcing],
        probes: Floats,
        unstable: int,
    ) -> "Linearization":
        """Factorize the border, given the factors of K and its number of `unstable` modes."""

        def read(change: Floats) -> Reading:
            reaction, volume, *gauges = team.total(probes @ change)
            return Reading(reaction, np.array(gauges), volume)

        bordered = Bordered.of(frame, at.controls, factors.solve, read, forcings, unstable)
        return cls(at, factors, forcings, probes, bordered)

    def as_guess_for(self, frame: Frame) -> "Linearization":
        """The linearization as an approximation to that of a specimen with other values."""
        return replace(self, bordered=replace(self.bordered, frame=frame), is_exact=False)

    def rows(self, team: Team, plane: Plane) -> sparse.csr_array:
        """This process's rows of the whole Jacobian. The last process has those of the border."""
        frame, nothing = self.bordered.frame, Forcing(0 * self.at.unknowns)
        given = {"stress": nothing._replace(reaction=-1.0), "volume": nothing._replace(volume=-1.0)}
        columns = [(given | self.forcings).get(name, nothing) for name in EACH_CONTROL]
        own = [own_rows(self.factors.matrix), np.transpose([each.residual for each in columns])]
        reaction, volume, *gauges = np.hstack(team.gather(self.probes))
        if team.rank < team.size - 1:
            return sparse.block_array([own], format="csr")
        on_plane = plane.normal[frame.axes :] @ gauges
        still = np.zeros(len(gauges))
        rates = [frame.rate(self.at.controls, change, still) for change in EACH_CONTROL.values()]
        corner = [
            [each.reaction for each in columns],
            [each.volume for each in columns],
            *(load.equation.coefficients.array for load in frame.specimen.loads),
            rates @ plane.normal,
        ]
        border = np.array([reaction, volume, 0 * volume, 0 * volume, on_plane])
        return sparse.block_array([own, [border, np.array(corner)]], format="csr")
