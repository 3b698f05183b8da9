"""The times on which the steps of an evolution land."""

from collections.abc import Iterable

from fesurf.numerics.rounding import distinct, is_same

# Rates are differences over a step, so rounding would swamp those of a much shorter one.
_SHARE = 0.03  # of the tolerance, times the specimen's own time: the shortest step between rows
_LEAST_SHARE, _OF_ELAPSED = 1e-8, 1e-9  # lower bounds on it: of that time, and of the time so far


class Schedule:
    """Maps the times that are wanted to those that are integrated to.

    The two differ only where wanted times lie so close together that a step between them would be
    all rounding. They are then moved apart, by much less than the tolerance. A `kink` of the motion
    is never moved, and each time stays on its own side of it.
    """

    def __init__(self, times: Iterable[float], kinks: Iterable[float], tolerance: float) -> None:
        kinks = tuple(kinks)
        times = distinct(times, kinks)
        wanted = distinct([*times, *(kink for kink in kinks if kink <= times[-1])])
        share, landings = max(_SHARE * tolerance, _LEAST_SHARE), list(wanted)
        gaps = [share * min(1.0, time) + _OF_ELAPSED * time for time in wanted]
        movable = [index for index, time in enumerate(wanted) if time not in kinks]
        for index in (index for index in movable if index > 0):
            landings[index] = max(landings[index], landings[index - 1] + gaps[index])
        for index in (index for index in reversed(movable) if index < len(wanted) - 1):
            landings[index] = min(landings[index], landings[index + 1] - gaps[index])
        self._wanted = dict(zip(landings, wanted, strict=True))

    def due_after(self, now: float) -> float | None:
        """Return the next time to land on, or None at the end."""
        return next((time for time in self._wanted if time > now and not is_same(time, now)), None)

    def wanted(self, landing: float) -> float | None:
        """Return the wanted time that the end of a step stands for, if it stands for one."""
        return self._wanted.get(landing)
