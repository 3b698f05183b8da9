"""Whether a case may take up the run in a folder."""

import hashlib
import json
import math
from collections.abc import Iterable, Iterator, Mapping

from fesurf.errors import InputError
from fesurf.jsonable import Json
from fesurf.numerics.rounding import distinct, is_same, snapped
from fesurf.results.evolution import EvolutionResult
from fesurf.results.run import Fingerprint, RunResult

_FREE = {"solver.max_steps", "solver.max_unknowns"}
_FREE |= {"mesh.file", "body.mesh"}  # the file has a digest


def fingerprint(case: dict[str, Json], energies: Iterable[object]) -> Fingerprint:
    """Return the fingerprint of a run which begins with this resolved case.

    The `energies` are those of its laws and terms as they are now; None for a built-in one.
    """
    declared = [str(energy) for energy in energies if energy is not None]
    laws = _digest(declared) if declared else ""
    return Fingerprint(_digest([case, laws]), laws)


def _digest(content: object) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:16]


def earlier_stops(case: dict[str, Json], now: Fingerprint, earlier: RunResult) -> tuple[float, ...]:
    """Return the stops that a resumed run passes. A changed case raises InputError."""
    old, new = earlier.case.get("loading"), case.get("loading")
    static = {table: values for table, values in case.items() if table != "dynamics"}
    static |= {table: values for table, values in earlier.case.items() if table == "dynamics"}
    problems = _changes(static, now, earlier, {"loading.stop", "loading.report"})
    problems += _range_problems("loading", "stop", old["start"], old, new) if old and new else []
    if problems:
        raise InputError(*problems)
    return (
        earlier.stops if old and new and not _same(old["stop"], new["stop"]) else earlier.stops[:-1]
    )


def extends_evolution(case: dict[str, Json], now: Fingerprint, earlier: EvolutionResult) -> bool:
    """Return whether a case lasts longer than an evolution. Raises InputError if it has changed."""
    old, new = earlier.case["dynamics"], case["dynamics"]
    problems = _changes(case, now, earlier, {"dynamics.duration", "dynamics.report"})
    if problems := problems + _range_problems("dynamics", "duration", 0.0, old, new):
        raise InputError(*problems)
    return not _same(old["duration"], new["duration"])


def _changes(
    case: dict[str, Json], now: Fingerprint, earlier: RunResult | EvolutionResult, free: set[str]
) -> list[str]:
    """Return how a case and its laws differ from an earlier run's, but for some `free` keys."""
    old, new = dict(_entries(earlier.case)), dict(_entries(case))
    problems = [
        f"{key} = {new.get(key, '(not given)')}: was {old.get(key, '(not given)')} in "
        f"{earlier.folder}; a run can be resumed only with the same case"
        for key in sorted((old.keys() | new.keys()) - _FREE - free)
        if not _same(old.get(key), new.get(key))
    ]
    if not problems and earlier.fingerprint.run and earlier.fingerprint.laws != now.laws:
        problems.append(
            f"the energy of your law has changed since the run in {earlier.folder}; a run can be "
            "resumed only with the same laws and terms"
        )
    return problems


def _entries(tables: Mapping[str, object], prefix: str = "") -> Iterator[tuple[str, object]]:
    for name, value in tables.items():
        if isinstance(value, Mapping):
            yield from _entries(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value


def _range_problems(table: str, key: str, start: float, old: Json, new: Json) -> list[str]:
    """Return what is wrong with a new table: it may only go further, and report more on the way."""
    problems, end = [], old[key]
    onward = math.copysign(1, end - start)
    if not _same(end, new[key]) and (new[key] - end) * onward < 0:
        problems.append(f"{table}.{key} = {new[key]}: the run already goes to {end}")
    reported = distinct(old["report"], exact=[end])
    changed = set(reported) ^ set(distinct(new["report"], exact=reported))
    if any((snapped(value, [end]) - end) * onward <= 0 for value in changed):
        problems.append(f"{table}.report: only values past the earlier {key}, {end}, may change")
    return problems


def _same(old: object, new: object) -> bool:
    if isinstance(old, float) and isinstance(new, float):
        return is_same(old, new)  # the same value in other units
    return old == new
