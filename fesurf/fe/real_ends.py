"""The finite elements of a specimen with bonded or free ends, on a mesh that stays as it is.

While a bonded specimen is symmetric, it is solved on one half, and so are its odd modes.
"""

from contextlib import closing
from dataclasses import replace

import numpy as np

from fesurf.arrays import Floats
from fesurf.equilibrium.bordering import Bordered
from fesurf.equilibrium.frame import Frame
from fesurf.fe.model import FiniteElements
from fesurf.fe.states import State
from fesurf.mesh.partitions import Recipe, Slab
from fesurf.parallel import Team
from fesurf.solvers.factorization import Factorization
from fesurf.specimen import Controls, Specimen
from fesurf.supports import AXIAL, Support

_USUAL_RANGE = 10.0  # of a scaled parameter: a fibre has given way by then, whatever its stop
EVEN, ODD = slice(0, None, 2), slice(1, None, 2)  # among the gauges of the whole length
_OWN, _IMAGES = slice(0, None, 2), slice(1, None, 2)  # among the cells of a mirrored mesh


class RealEnds(FiniteElements):
    """A model with no uniform state. Its branches depart from the symmetric states instead."""

    max_step = 0.12

    def __init__(self, specimen: Specimen, team: Team, given: Slab | None = None) -> None:
        super().__init__(specimen, team, given)
        self.copies = 1 + specimen.ends.allow_lopsided
        size = max(abs(specimen.start), min(abs(specimen.stops[0]), _USUAL_RANGE))
        self.frame = Frame(specimen, size, 2 * max(1.0, specimen.load.nominal_stretch))

    def first_slab(self) -> Slab:
        """The mesh of the half, at rest."""
        assert self.given is not None
        return self.given

    def at_rest(self) -> State:
        """The state with no load and no surface energy."""
        slab, pressure = self.first_slab(), self.specimen.material.bulk.pressure_at_rest

        def fields(Z: Floats, _: Floats) -> Floats:
            return np.multiply.outer([0.0, 0.0, pressure, 1.0], np.ones_like(Z))

        return self.state(slab, Controls(stretch=1.0, volume=1.0), self.sampled(slab, fields))

    def departure(self, state: State) -> float:
        return float(np.linalg.norm(state.gauges[ODD] - 1)) if state.slab.whole else 0.0

    def harmonics(self, state: State) -> Floats:
        return np.zeros(0)  # between real ends, no pattern repeats itself

    def is_part(self, state: State) -> bool:
        return self.copies > 1 and not state.slab.whole

    def _unstable_in_row(self, state: State, own: Bordered) -> int:
        if not self.is_part(state):
            return own.held_unstable
        self.linearized(state)
        system = self.system(state)
        supports = [each for each in system.problem.supports if each.on != "center"]
        supports += [Support("center", f) for f in range(len(system.space.dofs)) if f != AXIAL]
        with closing(Factorization()) as factors:
            odd = system.space.unstable_modes(
                factors, system.stiffness, system.space.held(supports)
            )
        return own.held_unstable + odd

    def slab_with(self, edges: Recipe) -> Slab:
        half = self.first_slab()
        return half if edges == half.edges else self._mirrored(half)

    def reflected(self, state: State, copies: int) -> State:
        values = np.repeat(state.values, 2, axis=0)
        values[_IMAGES, :, AXIAL] *= -1
        return self.state(self._mirrored(state.slab), state.controls, values, state.cell)

    def symmetric_part(self, state: State) -> State:
        """The mean of a lopsided state and its mirror image, on the half."""
        images = state.values[_IMAGES].copy()
        images[:, :, AXIAL] *= -1
        return self.state(self.first_slab(), state.controls, (state.values[_OWN] + images) / 2)

    def _mirrored(self, half: Slab) -> Slab:
        """The mesh in which each cell of a half is followed by its image."""
        if "mirrored" not in half.known:
            count = max(self.team.gather(int(half.cells.max(initial=-1)))) + 1
            cells, points = np.repeat(half.cells, 2, axis=0), np.repeat(half.points, 2, axis=0)
            cells[_IMAGES] += count * (half.points[..., 0] > 0)
            points[_IMAGES, :, 0] *= -1
            own = {side: rows * np.array([2, 1]) for side, rows in half.sides.items()}
            sides = {side: np.vstack([rows, rows + np.array([1, 0])]) for side, rows in own.items()}
            sides["center"] = own["center"]
            half.known["mirrored"] = replace(
                half,
                topology=(half.topology, "mirrored"),
                total=2 * half.total,
                cells=cells,
                points=points,
                sides=sides,
                whole=True,
                singular=np.repeat(~half.regular, 2),
                recipe=[[-1.0, 1.0]],
                known={},
            )
        whole: Slab = half.known["mirrored"]
        return whole
