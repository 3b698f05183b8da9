"""How the branch of a model leaves the uniform path: its own onset, and its first guess."""

from abc import ABC, abstractmethod

import numpy as np

from fesurf.arrays import Floats
from fesurf.continuation import Point
from fesurf.equilibrium.constraints import SMALL, Constraints
from fesurf.equilibrium.model import FIRST_STEP, Model
from fesurf.equilibrium.solution import Solution
from fesurf.specimen import ScalarUnknowns, Specimen
from fesurf.theory.onset import Critical
from fesurf.theory.path import UniformPath, UniformState
from fesurf.theory.uniform import uniform_at
from fesurf.theory.waves import Waves

_TURN = 40.0  # a first step, over half the radius of the turn with which a branch sets out


class ModelOnset[S: Solution](ABC):
    """Connects a model with the uniform states of the theory."""

    def __init__(self, model: Model[S]) -> None:
        self.model, self.specimen = model, model.specimen

    @abstractmethod
    def lifted(self, state: UniformState, like: S | None = None) -> S:
        """Return a uniform state in this model's terms, on the mesh of `like` or the coarsest."""

    @abstractmethod
    def unstable_modes(self, state: UniformState, neutral: int | None = None) -> int:
        """Return how many waves are unstable in a uniform state, the `neutral` mode aside."""

    @abstractmethod
    def margin(self, state: UniformState) -> float:
        """Return a number that is positive if no wave is unstable in a uniform state."""

    @abstractmethod
    def onset(self, path: UniformPath) -> Critical | None:
        """Return the point of the path at which this model's branch starts."""

    @abstractmethod
    def neutral_near(self, path: UniformPath, state: S) -> Point[UniformState]:
        """Return the bifurcation of the uniform path on which the branch through `state` ends."""

    @abstractmethod
    def departing(self, onset: Critical, bulge: bool) -> tuple[S, Floats]:
        """Return the state at onset, and its mode, signed to put the bulge or the neck at Z = 0."""

    def first_guess(self, origin: S, mode: Floats, amount: float) -> S:
        """Return a guess for the first point of the branch that leaves `origin` along `mode`."""
        return self.model.moved(origin, mode, amount)

    @property
    def wavenumber(self) -> float:
        """The wavenumber of the mode at onset."""
        return self.model.mode * np.pi / self.specimen.half_length

    def even_edges(self, cells: int) -> Floats:
        """Return the edges of so many equal cells on the solved part."""
        return np.linspace(0, self.specimen.half_length / self.model.copies, cells + 1)

    def aim_at(self, onset: Critical) -> None:
        """Scale positions by the state at onset, and take on the symmetry of its mode."""
        self.model.constraints = constraints_at(self.specimen, onset.point.state.scalars)
        self.model.mode = onset.mode(self.specimen.half_length)
        self.model.copies = 1 if self.model.adapter.fixed else self.model.mode
        # Steps are in reference radii, and a compressible fibre may have shrunk far below that.
        outer = onset.point.state.uniform.outer_radius
        self.model.first_step = _cosine_range(self.specimen, onset) * min(1.0, 2 * outer)


def _cosine_range(specimen: Specimen, onset: Critical) -> float:
    """Return the amplitude up to which the branch is a cosine, with no second harmonic."""
    state, k = onset.point.state, onset.wavenumber
    if specimen.cross_section.is_anchored:
        return FIRST_STEP * min(1.0, 2 * specimen.cross_section.thickness)
    nudge = 1e-4 * state.uniform.stretch
    change = ScalarUnknowns(stretch=nudge, volume=-1e-4 * state.scalars.volume)  # both thin it
    longer = Waves(uniform_at(specimen, state.scalars + change))
    coupling = abs(longer.margin(k) - state.waves.margin(k)) / nudge
    gap = abs(state.waves.margin(2 * k) - state.waves.margin(k))
    reach = 2 * gap / max(coupling, 1e-12) * state.uniform.stretch**-1.5
    if state.uniform.bending_places and specimen.material_varies:
        # Wrinkles of the amplitude a take up the strain (k a / 2)², which the parameter supplies.
        change = ScalarUnknowns(
            parameter=1e-4 * constraints_at(specimen, state.scalars).parameter_scale
        )
        other = Waves(uniform_at(specimen, state.scalars + change))
        strain = abs(other.margin(k) - state.waves.margin(k)) / (1e-4 * max(coupling, 1e-12))
        reach = min(reach, _TURN * strain / k**2)
    return float(np.clip(reach, 1e-7, FIRST_STEP))


def constraints_at(specimen: Specimen, scalars: ScalarUnknowns) -> Constraints:
    """Return constraints whose unit of position is about a doubling of parameter or stretch."""
    modulus = specimen.material_varies and specimen.parameter_range.dimension in (
        "stress",
        "energy",
    )
    least = SMALL * (specimen.cross_section.thickness if specimen.fluid.varies else 1.0)
    size = max(abs(scalars.parameter), 0.0 if modulus else least)
    return Constraints(specimen, float(size) or 1.0, 2 * max(1.0, float(scalars.stretch)))
