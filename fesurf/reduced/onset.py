"""Where and how the branch of the 1d model leaves the uniform path."""

import math
from dataclasses import replace
from itertools import islice

import numpy as np

from fesurf.arrays import Floats
from fesurf.continuation import Plane, Point
from fesurf.equilibrium.solution import Solution
from fesurf.errors import (
    SolverError,
    required,
)
from fesurf.reduced.finite import DEGREE, FiniteCylinder, ill_posed
from fesurf.specimen import Specimen
from fesurf.theory.criticality import dispersion
from fesurf.theory.crossings import first_root
from fesurf.theory.fibre import homogeneous
from fesurf.theory.model_onset import ModelOnset
from fesurf.theory.onset import Critical
from fesurf.theory.path import UniformPath, UniformState


class ReducedOnset(ModelOnset[Solution]):
    """The onset of the 1d model, from its dispersion relation."""

    model: FiniteCylinder

    def lifted(self, state: UniformState, like: Solution | None = None) -> Solution:
        edges = like.axial_profile.edges if like else np.array([0.0, self.specimen.half_length])
        return self._uniform(state, edges)

    def _uniform(self, state: UniformState, edges: Floats) -> Solution:
        stretch = np.full((len(edges) - 1, DEGREE + 1), state.scalars.stretch)
        return self.model.state(state.scalars, edges, stretch)

    def _dispersion(self, state: UniformState, mode: int) -> float:
        return dispersion(state.uniform, mode * math.pi / self.specimen.half_length)

    def unstable_modes(self, state: UniformState, neutral: int | None = None) -> int:
        modes = range(1, (self.specimen.solver.mode or 1) + 1)
        return sum(self._dispersion(state, mode) < 0 for mode in modes if mode != neutral)

    def margin(self, state: UniformState) -> float:
        return self._dispersion(state, 1)

    def onset(self, path: UniformPath) -> Critical | None:
        mode = self.specimen.solver.mode or 1
        # A path may begin at the very edge of 3d stability, which is not quite this model's edge.
        first = [point.state for point in islice(path, 2)]
        if all(self._dispersion(state, mode) <= 0 for state in first):
            if homogeneous(first[0].uniform.material, first[0].uniform.stretch).modulus > 0:
                raise SolverError("the 1d model is unstable at the start; start a little earlier")
            raise SolverError(ill_posed("in the first uniform state"), "ill-posed")
        point = first_root(path, lambda state: self._dispersion(state, mode))
        wavenumber = mode * math.pi / self.specimen.half_length
        return None if point is None else Critical(replace(point, error=0.0), wavenumber)

    def neutral_near(self, path: UniformPath, state: Solution) -> Point[UniformState]:
        found = path.problem.root_near(
            state.scalars, lambda s: self._dispersion(s, self.model.mode)
        )
        return replace(found, error=0.0)

    def departing(self, onset: Critical, bulge: bool) -> tuple[Solution, Floats]:
        state = onset.point.state
        uniform = homogeneous(state.uniform.material, state.uniform.stretch)
        if not uniform.modulus > 0:
            raise SolverError(ill_posed("at the bifurcation"), "ill-posed")
        edges = self.even_edges(4)
        origin, sign = self._uniform(state, edges), 1 if (uniform.radius_rate > 0) == bulge else -1
        return origin, sign * np.cos(onset.wavenumber * origin.surfaces[0][0])


def near_onset(
    specimen: Specimen, onset: Critical, radius_change: float
) -> tuple[FiniteCylinder, Solution]:
    """Return the 1d solution past an onset whose radius at Z = 0 has about a given change."""
    own = ReducedOnset(model := FiniteCylinder(specimen))
    own.aim_at(onset)
    origin, mode = own.departing(onset, radius_change > 0)
    guess = model.moved(origin, mode, abs(radius_change / onset.point.state.uniform.radius_rate))
    plane = Plane.through(
        model.position(guess), model.constraints.direction(guess.observables - origin.observables)
    )
    return model, model.whole(required(model.correct(guess, plane)))
