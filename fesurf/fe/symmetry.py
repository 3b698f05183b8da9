"""The modes that the mirror images of a state add to its own, from the matrix of the state alone.

One image adds the mirror-odd modes, as in a bonded specimen that is solved on one half. Several
images, as in a pattern that is solved on one half wave, add Bloch waves.
"""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from fesurf.fe.bloch_waves import FACES, BlochWaves, phases
from fesurf.fe.states import State
from fesurf.fe.system import System
from fesurf.solvers.eigenvalues import Solve
from fesurf.specimen.boundary import Side
from fesurf.supports import Support

EVEN, ODD = slice(0, None, 2), slice(1, None, 2)  # among the observables of the whole length


def asymmetry(state: State) -> float:
    """Return how far a state is from being its own mirror image."""
    return float(np.linalg.norm(state.observables[ODD] - 1)) if state.mesh.whole else 0.0


class ImageModes(Protocol):
    """Some families of modes, which do not interact with each other or with a state's own."""

    unstable: tuple[int, ...]  # by family

    def softest(self, index: int) -> float:
        """Return the eigenvalue of one family that is nearest to zero."""


def bloch_waves_of(system: System, state: State, copies: int) -> BlochWaves:
    """Return the Bloch waves of so many copies of the state at which `system` is linearized."""
    is_held = system.space.held([s for s in system.problem.supports if s.on not in FACES])
    weights, each = system.surface_measure(state), phases(copies)[1:]
    return BlochWaves(system.space, system.stiffness, is_held, weights, each)


class OddModes:
    """The modes of a state and its image in a `mirror`, whose own image is their negative.

    `linearized` gives the system at a state.
    """

    def __init__(self, linearized: Callable[[State], System], state: State, mirror: Side) -> None:
        self._linearized, self._state, self._mirror = linearized, state, mirror
        self.unstable: tuple[int, ...] = (self._factorized(linearized(state))[1],)

    def _factorized(self, system: System) -> tuple[Solve, int]:
        supports = [each for each in system.problem.supports if each.on != self._mirror]
        even = (f for f in range(len(system.space.dofs)) if f not in system.space.axial_fields)
        supports += [Support(self._mirror, field) for field in even]
        return system.with_supports(supports)

    def softest(self, index: int) -> float:
        """Return the eigenvalue that is nearest to zero."""
        system = self._linearized(self._state)
        return system.softest_mode(self._state, self._factorized(system)[0])[0]
