"""What the caller tells a tracer: its steps and targets, and its policies."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, Self

from fesurf.continuation.points import Memory, Point
from fesurf.continuation.problem import ContinuationProblem
from fesurf.errors import Failure

# A trace reaches its stop or its last bifurcation; it has "returned" to the trivial branch, or it
# "nears" that among other branches; or it has "joined" another branch at that one's pitchfork.
type Ending = Literal["stop", "bifurcation", "returned", "nears", "joined"]


class Passage[S](NamedTuple):
    """The points that a step passes, in order, and whether the last one ends the branch."""

    points: list[Point[S]]
    has_joined: bool = False


@dataclass(frozen=True)
class Interval[S]:
    """A step, or a part of one, that is searched for special points."""

    first: Point[S]
    second: Point[S]
    known: Sequence[Point[S]] = ()  # further points of the branch, which improve each guess
    splits: int = 0  # how often the step has been divided

    @property
    def reverses(self) -> bool:
        """Whether the parameter goes opposite ways at its two ends."""
        return self.first.slope * self.second.slope < 0

    @property
    def change(self) -> int:
        """How many modes change their stability within it."""
        return abs(self.second.unstable - self.first.unstable)

    def part(self, first: Point[S], second: Point[S], *known: Point[S]) -> Self:
        """Return the interval between two points of this one, with some more `known` points."""
        splits = self.splits + 1
        return replace(self, first=first, second=second, known=(*self.known, *known), splits=splits)


type Search[S] = Callable[[Interval[S]], Passage[S] | Failure]


class Policy[S]:
    """Knowledge of a kind of branch, which a tracer consults. By default it changes nothing."""

    def longest_step(self, memory: Memory[S]) -> float:
        """Return the longest step that may be taken from the last point."""
        return float("inf")

    def adjusted_step(self, memory: Memory[S], step: float, is_retry: bool) -> float:
        """Return the step to try in place of one that would end at an awkward place."""
        return step

    def discards(self, last: Point[S], new: Point[S]) -> bool:
        """Return whether the trace will end before a new point, which then needs no finer mesh."""
        return False

    def veto(self, last: Point[S], new: Point[S], step: float) -> Failure | None:
        """Return why the solution after a step lies on another branch, if it does."""
        return None

    def passage(
        self, interval: Interval[S], context: "SearchContext[S]"
    ) -> Passage[S] | Failure | None:
        """Return an interval's special points, if the tracer's search would miss them."""
        return None

    def is_on_another_branch(self, point: Point[S]) -> bool:
        """Return whether a point lies on another branch too, on which this one may end."""
        return False

    def ending(self, memory: Memory[S]) -> Ending | None:
        """Return why the trace ends after its latest step, if it does."""
        return None


@dataclass(frozen=True)
class Settings[S]:
    """The steps and the targets of a trace, all in units of the position, and its policies."""

    first_step: float
    max_step: float
    max_steps: int
    tolerance: float  # of located points
    fold_depth: float  # a reversal of the parameter by less than this is noise
    stop: float
    waypoints: tuple[float, ...] = ()  # values to land on, with no label
    marks: tuple[float, ...] = ()  # further such values, with no error estimate either
    reports: tuple[float, ...] = ()
    last_bifurcation: int | None = None  # end at this one, counted from 1
    checks_every_point: bool = False  # against the tolerance; or else only the located ones
    policies: tuple[Policy[S], ...] = ()  # the first that has an answer decides


@dataclass(frozen=True)
class SearchContext[S]:
    """What a search for special points works with. `search` is the tracer's own."""

    problem: ContinuationProblem[S]
    settings: Settings[S]
    search: Search[S]

    def refines(self, point: Point[S], error: float | None) -> bool:
        """Return whether a point's error is too large, and the problem agrees to refine."""
        excess = (error or 0.0) / self.settings.tolerance
        return excess > 1 and self.problem.refine(point, excess)

    def verified(
        self,
        point: Point[S] | Failure,
        again: Callable[[], Point[S] | Failure],
        error_of: Callable[[Point[S]], float | None],
    ) -> Point[S] | Failure:
        """Return a point with its error, found `again` on finer meshes while that is too large."""
        while not isinstance(point, Failure):
            if not self.refines(point, error := error_of(point)):
                return replace(point, error=error)
            point = again()
        return point
