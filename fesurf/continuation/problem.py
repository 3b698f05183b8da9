"""What continuation asks of a family of equations."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

from fesurf.arrays import Floats
from fesurf.continuation.points import Plane, Point
from fesurf.errors import Failure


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


class ContinuationProblem[S](ABC):
    """A family of equations in one parameter, whose states have the type S.

    The methods that have a default concern a problem whose discretization adapts.
    """

    @abstractmethod
    def solve(self, states: Sequence[S], weights: Floats, plane: Plane) -> Point[S] | Failure:
        """Return the solution on `plane` that is nearest to the weighted sum of `states`."""

    @abstractmethod
    def softest(self, point: Point[S], families: tuple[int, ...]) -> float:
        """Return the size of the eigenvalue nearest zero, among some families or all."""

    def error(self, point: Point[S], plane: Plane, drift: Drift) -> float | None:
        """Return the relative error of a located point, if it can be estimated."""
        return None

    def is_neutral(self, point: Point[S], families: tuple[int, ...], noise: float) -> bool:
        """Return whether relative errors of `noise` decide the softest eigenvalue's sign."""
        return False

    def has_rough_tangents(self, nearest: Point[S], other: Point[S]) -> bool:
        """Return whether three points predict better than these two and their tangents."""
        return False

    def are_comparable(self, nearest: Point[S], other: Point[S]) -> bool:
        """Return whether two points differ by their places, and not mostly by their meshes."""
        return True

    def remeasured(self, point: Point[S]) -> Point[S] | None:
        """Return a point with other observables, if the problem now turns to those for good."""
        return None

    def refine(self, point: Point[S], excess: float) -> bool:
        """Aim at errors `excess` times smaller than a point's from now on, or return False."""
        return False

    def ease(self, point: Point[S]) -> bool:
        """Give up some accuracy, as no step from a point succeeds. False if none can be spared."""
        return False

    def relax(self) -> None:
        """Give up a part of what `refine` asked for, since a step is done."""
        return
