"""The edge of stability along a path, where any of many modes may be the first unstable one."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from fesurf.errors import SolverError

MAX_CANDIDATES = 200  # modes that each turn out to be unstable before the last one


class EdgeFinder[Place, Mode](ABC):
    """Steps back to where the weakest mode of each candidate was neutral, until none is weaker."""

    @abstractmethod
    def along(self, place: Place) -> float:
        """Return how far along the path a place lies."""

    @abstractmethod
    def unstable_mode(self, place: Place, neutral: Mode | None) -> Mode | None:
        """Return the weakest mode if it is unstable. One may be known to be `neutral`."""

    @abstractmethod
    def margin(self, place: Place, mode: Mode) -> float:
        """Return a number that is positive where a mode is stable."""

    @abstractmethod
    def root(self, earlier: Place, later: Place, mode: Mode) -> Place:
        """Return where a mode is neutral between two places."""

    def edge(self, behind: Sequence[Place], suspect: Place) -> tuple[Place, Mode] | None:
        """Return the edge on the way from a `suspect` back to the first of the places `behind` it.

        That is this first place if all are unstable, and None if the suspect is stable.
        """
        here, neutral = suspect, None
        for _ in range(MAX_CANDIDATES):
            mode = self.unstable_mode(here, neutral)
            if mode is None or mode == neutral:
                return None if neutral is None else (here, neutral)
            before, here, neutral = here, self._back(behind, here, mode), mode
            if self.along(here) == self.along(before):  # no place is left, or all is rounding
                return here, mode
        raise SolverError("the first of the unstable modes could not be singled out")

    def _back(self, behind: Sequence[Place], unstable: Place, mode: Mode) -> Place:
        def distance(place: Place) -> float:
            return abs(self.along(place) - self.along(behind[0]))

        for place in reversed([each for each in behind if distance(each) < distance(unstable)]):
            if self.margin(place, mode) > 0:
                earlier, later = sorted((place, unstable), key=self.along)
                return self.root(earlier, later, mode)
            unstable = place
        return unstable
