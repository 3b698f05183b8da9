"""The model of an evolution, and its state at t = 0."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fesurf.arrays import Floats
from fesurf.branches.starts.from_rest import StartFromRest
from fesurf.dynamics.disturbances import FADED, disturbed
from fesurf.errors import SolverError, required
from fesurf.fe.model import FiniteElements
from fesurf.fe.states import State
from fesurf.mesh.given import GivenMesh
from fesurf.parallel import Communicator
from fesurf.specimen import Specimen
from fesurf.theory.path import UniformPath

_BEYOND = 1.5  # times the shortest unstable wavenumber: so far the noise reaches
_SHORTEST = 20.0  # radians over the least dimension of the cross-section; beyond that lie wrinkles
_FEWEST, _MOST = 4, 2000  # half waves in the noise
_STRIDE = 4  # of the path's points
_MAX_MESHES = 6  # on which the disturbance is tried


@dataclass
class InitialState:
    """A model, and how it comes to its first state."""

    comm: Communicator
    specimen: Specimen
    path: UniformPath | None
    mesh_file: GivenMesh | None

    def __post_init__(self) -> None:
        self.model = FiniteElements(self.specimen, self.comm, self.mesh_file)
        self.amplitudes = self._series()
        if self.path is not None:
            self._resolve_noise()

    def _resolve_noise(self) -> None:
        wavenumber = (
            math.pi * max(len(self.amplitudes), self._half_waves) / self.specimen.modelled_length
        )
        self.model.meshing.longest_cell = 0.5 * self.specimen.mesh.degree / wavenumber

    @property
    def parameter(self) -> float:
        """The parameter of the first state: the start, or where uniform states turn stable."""
        return self.path.first.state.scalars.parameter if self.path else self.specimen.start

    @cached_property
    def _half_waves(self) -> int:
        """How many the shortest wave of the noise has: more than any that can grow."""
        cross_section = self.specimen.cross_section
        wavenumber = 1 / cross_section.least_radius
        if self.path is not None:
            states = [point.state for point in self.path]
            sample = [*states[::_STRIDE], states[-1]]
            wavenumber = max(
                state.waves.shortest_unstable(self.specimen.modelled_length) for state in sample
            )
        wavenumber = min(
            _BEYOND * wavenumber,
            _SHORTEST / min(cross_section.least_radius, cross_section.thickness),
        )
        return int(
            np.clip(math.ceil(wavenumber * self.specimen.modelled_length / math.pi), _FEWEST, _MOST)
        )

    def _series(self) -> Floats:
        dynamics = self.specimen.dynamics
        assert dynamics is not None
        if dynamics.mode is not None:
            return np.asarray(np.eye(dynamics.mode)[-1])
        return np.random.default_rng(dynamics.seed).normal(size=self._half_waves)

    def first_state(self) -> tuple[State, bool]:
        """Return the equilibrium, and whether it was uniform and has been disturbed."""
        assert self.specimen.dynamics is not None
        model, size = self.model, self.specimen.dynamics.disturbance
        state = self._from_theory(self.path) if self.path else StartFromRest(model).first_state()
        if not size or state.undulation > FADED or self.specimen.ends.are_surfaces:
            return state, False
        self._resolve_noise()
        state, mesh = model.whole(state), None
        for _ in range(_MAX_MESHES):
            if mesh is not None:
                carried = model.meshing.carried(state, state.values, model.with_room(mesh))
                state = self._balanced(model.state(mesh, state.scalars, carried))
            found = disturbed(model, state, self.amplitudes, size)
            if (mesh := model.meshing.following_mesh(found, since=state)) is state.mesh:
                break
        return found, True

    def _from_theory(self, path: UniformPath) -> State:
        mesh = self.model.with_room(self.model.meshing.first_mesh())
        try:
            return self._balanced(self.model.uniform_on(path.first.state, mesh))
        except SolverError as error:
            raise SolverError(f"no equilibrium was found at the start ({error})") from None

    def _balanced(self, guess: State) -> State:
        return required(self.model.correct(guess, self.model.at_own_parameter(guess)))
