"""How the numbers of a case change along a branch."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from fesurf.case.definition import Loading, Physics
from fesurf.laws import Parameter
from fesurf.numerics.rounding import distinct

SHARE = "share"  # of the surface energies and of gravity; no key of a case
_SLACK = 1e-9  # of the range: a parameter so far beyond its limit is on it

type Values = Mapping[str, float]
type Dependents = Mapping[str, tuple[float, float]]  # by key, an offset and a factor on a parameter


@dataclass(frozen=True)
class Ramp:
    """Values that are linear in a scaled parameter t, which is 0 at the start and 1 at the stop.

    Attributes:
        origin: The value of each key at the start.
        rates: The change from there to the first stop, of each key that changes.
        start: The varied parameter at the start.
        span: Its change to the first stop.
        stops: The stops of the runs that this one extends, and then its own.
        reports: The values that get a row.
        limits: The range of the varied parameter.
    """

    origin: Values
    rates: Values = field(default_factory=dict)
    start: float = 0.0
    span: float = 1.0
    stops: tuple[float, ...] = (1.0,)
    reports: tuple[float, ...] = ()
    limits: Parameter = field(default_factory=Parameter)

    @classmethod
    def of(
        cls,
        physics: Physics,
        loading: Loading | None,
        dependents: Dependents | None = None,
        earlier_stops: tuple[float, ...] = (),
    ) -> "Ramp":
        """Return the ramp of a loading. With none it has one state, at the parameter 1."""
        origin = {**physics.values, SHARE: 1.0}
        if loading is None:
            return cls(origin, start=1.0, reports=(1.0,))
        start, stops = loading.start, (*earlier_stops, loading.stop)
        linked, span = dependents or {loading.vary: (0.0, 1.0)}, stops[0] - start
        origin |= {key: offset + factor * start for key, (offset, factor) in linked.items()}
        rates = {key: factor * span for key, (_, factor) in linked.items()}
        reports = distinct(loading.report, exact=(start, *stops))
        return cls(origin, rates, start, span, stops, reports, physics.declared[loading.vary])

    def at(self, t: float) -> Values:
        """Return the value of every key."""
        return {**self.origin, **{k: self.origin[k] + t * rate for k, rate in self.rates.items()}}

    def scaled(self, value: float) -> float:
        """Return the t at which the varied parameter has a value."""
        return (value - self.start) / self.span

    def value(self, t: float) -> float:
        """Return the varied parameter, with no rounding at a stop or a report."""
        exact = (each for each in (*self.stops, *self.reports) if self.scaled(each) == t)
        return next(exact, self.start + t * self.span)

    def admits(self, t: float) -> bool:
        """Return whether the varied parameter lies in its range."""
        return any(self.limits.admits(self.value(t + side * _SLACK)) for side in (-1, 1))

    def moves_alike(self, first: str, second: str) -> bool:
        """Return whether two keys have the same value throughout."""
        return all(each.get(first) == each.get(second) for each in (self.origin, self.rates))

    def towards(self, stop: float) -> "Ramp":
        """Return the ramp from the same start to another stop."""
        share = self.scaled(stop) or 1.0
        rates = {key: share * rate for key, rate in self.rates.items()}
        return replace(self, rates=rates, span=share * self.span, stops=(stop,), reports=(stop,))

    def from_rest(self, at_rest: Values) -> "Ramp":
        """Return the ramp to this one's start, from where some keys have their values `at_rest`."""
        changes = {
            key: self.origin.get(key, 1.0) - value for key, value in {**at_rest, SHARE: 0.0}.items()
        }
        rates = {key: change for key, change in changes.items() if change}
        return Ramp({**self.origin, **at_rest, SHARE: 0.0}, rates)
