"""How the branch of a model leaves the uniform path: its own onset, and its first guess."""

from abc import ABC, abstractmethod

import numpy as np

from fesurf.arrays import Floats
from fesurf.continuation import Point
from fesurf.equilibrium.frame import SMALL, Frame
from fesurf.equilibrium.model import FIRST_STEP, Model
from fesurf.equilibrium.solution import Solution
from fesurf.specimen import Controls, Specimen
from fesurf.theory.onset import Critical
from fesurf.theory.path import UniformPath, UniformState
from fesurf.theory.uniform import uniform_at
from fesurf.theory.waves import Waves


class ModelOnset[S: Solution](ABC):
    """Connects a model with the uniform states of the theory."""

    def __init__(self, model: Model[S]) -> None:
        self.model, self.specimen = model, model.specimen

    @abstractmethod
    def lifted(self, state: UniformState, like: S | None = None) -> S:
        """A uniform state in this model's terms, on the mesh of `like` or on the coarsest."""

    @abstractmethod
    def unstable_modes(self, state: UniformState, neutral: int | None = None) -> int:
        """How many waves are unstable in a uniform state, the `neutral` mode aside."""

    @abstractmethod
    def margin(self, state: UniformState) -> float:
        """A number that is positive if no wave is unstable in a uniform state."""

    @abstractmethod
    def onset(self, path: UniformPath) -> Critical | None:
        """The point of the path at which this model's branch starts."""

    @abstractmethod
    def neutral_near(self, path: UniformPath, state: S) -> Point[UniformState]:
        """The bifurcation of the uniform path on which the branch through `state` ends."""

    @abstractmethod
    def departing(self, onset: Critical, bulge: bool) -> tuple[S, Floats]:
        """The state at onset, and its mode, signed to put the bulge or the neck at Z = 0."""

    def first_guess(self, origin: S, mode: Floats, amount: float) -> S:
        """A guess for the first point of the branch that leaves `origin` along `mode`."""
        return self.model.moved(origin, mode, amount)

    @property
    def wavenumber(self) -> float:
        """That of the mode at onset."""
        return self.model.mode * np.pi / self.specimen.half_length

    def even_edges(self, cells: int) -> Floats:
        """The edges of so many equal cells on the solved part."""
        return np.linspace(0, self.specimen.half_length / self.model.copies, cells + 1)

    def aim_at(self, onset: Critical) -> None:
        """Scale positions by the state at onset, and take on the symmetry of its mode."""
        self.model.frame = frame_at(self.specimen, onset.point.state.controls)
        self.model.mode = onset.mode(self.specimen.half_length)
        self.model.copies = 1 if self.model.adapter.fixed else self.model.mode
        # Steps are in reference radii, and a compressible fibre may have shrunk far below that.
        outer = onset.point.state.uniform.outer_radius
        self.model.first_step = _cosine_range(self.specimen, onset) * min(1.0, 2 * outer)


def _cosine_range(specimen: Specimen, onset: Critical) -> float:
    """Up to which amplitude the branch is a cosine: until it excites the second harmonic."""
    state, k = onset.point.state, onset.wavenumber
    if specimen.section.is_anchored:
        return FIRST_STEP * min(1.0, 2 * specimen.section.thickness)
    nudge = 1e-4 * state.uniform.stretch
    change = Controls(stretch=nudge, volume=-1e-4 * state.controls.volume)  # both make it thinner
    longer = Waves(uniform_at(specimen, state.controls + change))
    coupling = abs(longer.margin(k) - state.waves.margin(k)) / nudge
    gap = abs(state.waves.margin(2 * k) - state.waves.margin(k))
    reach = 2 * gap / max(coupling, 1e-12) * state.uniform.stretch**-1.5
    return float(np.clip(reach, 1e-7, FIRST_STEP))


def frame_at(specimen: Specimen, controls: Controls) -> Frame:
    """A frame in which a unit of position is about a doubling of the parameter or the stretch."""
    modulus = specimen.material_varies and specimen.limits.dimension == "stress"
    least = SMALL * (specimen.section.thickness if specimen.fluid.varies else 1.0)
    size = max(abs(controls.parameter), 0.0 if modulus else least)
    return Frame(specimen, float(size) or 1.0, 2 * max(1.0, float(controls.stretch)))
