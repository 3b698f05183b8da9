"""What continuation asks of a problem, and what it gets back.

Arclength is measured in a few scaled observables of the state, its `position`, and not in the
unknowns. So a problem may change its mesh from one point to the next.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple, Protocol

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
        """The plane through `position`."""
        unit = normal / np.linalg.norm(normal)
        return cls(unit, float(unit @ position))

    @classmethod
    def holding(cls, index: int, value: float, size: int) -> "Plane":
        """The plane on which one of `size` observables equals `value`."""
        return cls(np.eye(size)[index], value)

    @classmethod
    def at_parameter(cls, value: float, size: int) -> "Plane":
        """The plane on which the parameter, the first of `size` observables, equals `value`."""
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
    undulation: float = 0.0  # the size of its shape
    unstable_within: int = 0  # of the unstable modes, those that keep its symmetry
    by_family: tuple[int, ...] = ()  # the unstable modes of each of some kinds that do not interact
    miss: float = 0.0  # how far the predictor was from the state
    pace: float = 0.0  # the fastest relative rate along the branch of its shape, at a fixed place
    has_beads: bool = False  # whether that shape is a train of several
    sensitivity: float = 1.0  # the fastest relative rate along the branch of anything reported
    harmonics: Floats = field(default_factory=lambda: np.zeros(0))  # of its shape, from the first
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
        """The same point, with its tangent turned so that the slope has this sign."""
        return replace(self, tangent=self.tangent * np.sign(self.slope * sign))

    def facing(self, direction: Floats) -> "Point[S]":
        """The same point, with its tangent turned to the side of `direction`."""
        return replace(self, tangent=self.tangent * np.sign(self.tangent @ direction))


@dataclass(frozen=True)
class Drift:
    """How fast the quantity that vanishes at a special point changes along the branch.

    Its error over this rate is how far along the branch the point is misplaced.
    """

    eigenvalue: float = 0.0  # near a bifurcation
    families: tuple[int, ...] = ()  # of that eigenvalue's mode; any, if none is named
    slope: float = 0.0  # at a fold
    distance: float = 0.0  # by which the search for it has stopped short
    level: bool = False  # it has no place, and only the error of its parameter is asked for


class Problem[S](Protocol):
    """A family of equations in one parameter."""

    def solve(self, states: Sequence[S], weights: Floats, plane: Plane) -> Point[S]:
        """The solution on `plane` nearest the weighted sum of `states`, or a StepError."""

    def blend(self, states: Sequence[S], weights: Floats) -> S:
        """The weighted sum of some states. Only a problem whose points have harmonics is asked."""

    def softest(self, point: Point[S], families: tuple[int, ...]) -> float:
        """The size of the eigenvalue nearest to zero: among some families of modes, or all."""

    def error(self, point: Point[S], plane: Plane, drift: Drift) -> float | None:
        """The relative error of a located point, if it can be estimated."""

    def refine(self, point: Point[S], excess: float) -> bool:
        """Aim at errors `excess` times smaller than a point's from now on, or return False."""

    def ease(self, point: Point[S]) -> bool:
        """Give up some accuracy, as no step from a point succeeds. False if none can be spared."""
        ...

    def relax(self) -> None:
        """A step is done: part of what `refine` asked for may be given up."""


@dataclass(frozen=True)
class Settings:
    """Step sizes and targets, all in units of the position."""

    first_step: float
    max_step: float
    max_steps: int
    tolerance: float  # of located points
    fold_depth: float  # a reversal of the parameter by less than this is noise
    stop: float
    waypoints: tuple[float, ...] = ()  # values to land on, with no label
    marks: tuple[float, ...] = ()  # the same, with no error estimate either
    reports: tuple[float, ...] = ()
    returns_within: float = 0.0  # a falling departure below this ends the trace
    keeps_stability: bool = False  # a bifurcation that keeps the symmetry is likely a leap
    last_bifurcation: int | None = None  # end at this one, counted from 1
