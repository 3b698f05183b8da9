"""Whether a case may take up the run in a folder."""

import hashlib
import json
import math
from typing import Any

from fesurf.errors import InputError
from fesurf.results.run import Fingerprint, RunResult
from fesurf.specimen import Specimen

_FREE = {"loading.stop", "loading.report", "solver.max_steps", "mesh.file"}  # the file has a digest


def fingerprint(case: dict[str, dict[str, Any]], specimen: Specimen) -> Fingerprint:
    """That of a run which begins with this resolved case."""
    declared = [str(law.expression) for law in specimen.material.laws if law.expression is not None]
    laws = _digest(declared) if declared else ""
    return Fingerprint(_digest([case, laws]), laws)


def _digest(content: object) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:16]


def earlier_stops(
    case: dict[str, dict[str, Any]], now: Fingerprint, earlier: RunResult
) -> tuple[float, ...]:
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
    if not problems and earlier.fingerprint.laws not in ("", now.laws):
        problems.append(
            f"the energy of your law has changed since the run in {earlier.folder}; a run can be "
            "resumed only with the same laws"
        )
    onward = math.copysign(1, old["loading.stop"] - old["loading.start"])
    further = (new["loading.stop"] - old["loading.stop"]) * onward
    extended = not _same(old["loading.stop"], new["loading.stop"])
    if extended and further < 0:
        problems.append(
            f"loading.stop = {new['loading.stop']}: the run already goes to {old['loading.stop']}"
        )
    changed = set(old["loading.report"]) ^ set(new["loading.report"])
    if any((value - old["loading.stop"]) * onward <= 0 for value in changed):
        problems.append(
            f"loading.report: only values past the earlier stop, {old['loading.stop']}, may change"
        )
    if problems:
        raise InputError(*problems)
    return earlier.stops if extended else earlier.stops[:-1]


def _same(old: object, new: object) -> bool:
    if isinstance(old, float) and isinstance(new, float):
        return math.isclose(old, new, rel_tol=1e-13)  # the same value in other units
    return old == new
