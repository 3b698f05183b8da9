"""Whether a case may take up the run in a folder."""

import hashlib
import json
import math

from fesurf.errors import InputError
from fesurf.jsonable import Json
from fesurf.results.run import Fingerprint, RunResult
from fesurf.specimen import Specimen

_FREE = {"loading.stop", "loading.report", "solver.max_steps", "mesh.file"}  # the file has a digest


def fingerprint(case: dict[str, Json], specimen: Specimen) -> Fingerprint:
    """That of a run which begins with this resolved case."""
    declared = [
        str(part.law.expression)
        for part in specimen.material.constituents
        if part.law.expression is not None
    ]
    laws = _digest(declared) if declared else ""
    return Fingerprint(_digest([case, laws]), laws)


def _digest(content: object) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:16]


def earlier_stops(case: dict[str, Json], now: Fingerprint, earlier: RunResult) -> tuple[float, ...]:
    """The stops that a resumed run passes on its way. Raises InputError if the case has changed."""
    old, new = (
        {
            f"{table}.{key}": value
            for table, values in tables.items()
            for key, value in values.items()
        }
        for tables in (earlier.case, case)
    )
    problems = [
        f"{key} = {new.get(key, '(not given)')}: was {old.get(key, '(not given)')} in "
        f"{earlier.folder}; a run can be resumed only with the same case"
        for key in sorted((old.keys() | new.keys()) - _FREE)
        if not _same(old.get(key), new.get(key))
    ]
    if not problems and earlier.fingerprint.run and earlier.fingerprint.laws != now.laws:
        problems.append(
            f"the energy of your law has changed since the run in {earlier.folder}; a run can be "
            "resumed only with the same laws"
        )
    if problems := problems + _range_problems(earlier.case["loading"], case["loading"]):
        raise InputError(*problems)
    extended = not _same(old["loading.stop"], new["loading.stop"])
    return earlier.stops if extended else earlier.stops[:-1]


def _range_problems(old: Json, new: Json) -> list[str]:
    """What is wrong with a new [loading]: it may only go further, and report more on the way."""
    problems, stop = [], old["stop"]
    onward = math.copysign(1, stop - old["start"])
    if not _same(stop, new["stop"]) and (new["stop"] - stop) * onward < 0:
        problems.append(f"loading.stop = {new['stop']}: the run already goes to {stop}")
    changed = set(old["report"]) ^ set(new["report"])
    if any((value - stop) * onward <= 0 for value in changed):
        problems.append(f"loading.report: only values past the earlier stop, {stop}, may change")
    return problems


def _same(old: object, new: object) -> bool:
    if isinstance(old, float) and isinstance(new, float):
        return math.isclose(old, new, rel_tol=1e-13)  # the same value in other units
    return old == new
