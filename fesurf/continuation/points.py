"""The points of a branch, and the planes that pick them.

Arclength is measured in a few scaled observables of the state, its `position`, and not in the
unknowns. So a problem may change its mesh from one point to the next.
"""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from fesurf.arrays import Floats

type Label = Literal["", "bifurcation", "fold", "report"]


@dataclass(frozen=True)
class Plane:
    """The condition normal · position = offset, which picks one point of a branch."""

    normal: Floats
    offset: float

    @classmethod
    def through(cls, position: Floats, normal: Floats) -> "Plane":
        """Return the plane through `position`."""
        unit = normal / np.linalg.norm(normal)
        return cls(unit, float(unit @ position))

    @classmethod
    def holding(cls, index: int, value: float, size: int) -> "Plane":
        """Return the plane on which one of `size` observables equals `value`."""
        return cls(np.eye(size)[index], value)

    @classmethod
    def at_parameter(cls, value: float, size: int) -> "Plane":
        """Return the plane on which the first of `size` observables equals `value`."""
        return cls.holding(0, value, size)


class Neighbour[S](NamedTuple):
    """A state a hair along the tangent from a point, and the change of position to it."""

    state: S
    offset: Floats


@dataclass(frozen=True)
class Point[S]:
    """A solution on a branch."""

    state: S
    position: Floats  # the parameter comes first
    tangent: Floats  # of unit length; the tracer turns it forwards
    unstable: int
    beside: Neighbour[S] | None = None
    departure: float = 0.0  # how far the state is from the trivial branch
    unstable_within: int = 0  # of the unstable modes, those that keep its symmetry
    by_family: tuple[int, ...] = ()  # the unstable modes of each of some kinds that do not interact
    miss: float = 0.0  # how far the predictor was from the state
    sensitivity: float = 1.0  # the fastest relative rate along the branch of anything reported
    arclength: float = 0.0
    label: Label = ""
    error: float | None = None
    parameter_error: float = 0.0  # of a fold too level to have a place, and so an `error`

    @property
    def parameter(self) -> float:
        """The scaled parameter."""
        return float(self.position[0])

    @property
    def slope(self) -> float:
        """The rate of the parameter along the branch: zero at a fold."""
        return float(self.tangent[0])

    @property
    def across(self) -> Plane:
        """The plane through the point that the branch meets squarely."""
        return Plane.through(self.position, self.tangent)

    def heading(self, sign: float) -> "Point[S]":
        """Return this point with its tangent turned so that the slope has a given sign."""
        return replace(self, tangent=self.tangent * np.sign(self.slope * sign))

    def facing(self, direction: Floats) -> "Point[S]":
        """Return this point with its tangent turned to the side of `direction`."""
        return replace(self, tangent=self.tangent * np.sign(self.tangent @ direction))


@dataclass(frozen=True)
class Memory[S]:
    """All that a trace needs to go on, while no point is held back. A checkpoint stores it."""

    history: tuple[Point[S], ...]  # the last three points, the newest last
    step: float
    steps: int = 0
    yielded: int = 0
    trend: float = 0.0
    unstable: int = 0
    neutral: int = 0
    bifurcations: int = 0
    peak: float = 0.0  # the largest departure so far

    @property
    def last(self) -> Point[S]:
        """The newest point."""
        return self.history[-1]

    @property
    def before(self) -> Point[S] | None:
        """The point before the newest, if there is one."""
        return self.history[-2] if len(self.history) > 1 else None
