"""The members of a sweep: one checked case for each combination of the values."""

import itertools
import math
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

from fesurf.case import BodyCase, Case, load_case
from fesurf.case.ranges import MAX_COUNT, swept_values
from fesurf.case.schema import DIAMETERS
from fesurf.case.validation import matching
from fesurf.errors import InputError
from fesurf.results.sweep import Member

type AnyCase = Case | BodyCase


def members(
    case: AnyCase, over: Mapping[str, Iterable[object]], folder: Path
) -> list[tuple[Member, AnyCase]]:
    """Return each member with its case, in the order of the grid."""
    given = {key: swept_values(key, v) if isinstance(v, str) else v for key, v in over.items()}
    grid = {key: list(itertools.islice(values, MAX_COUNT + 1)) for key, values in given.items()}
    if not 0 < math.prod(map(len, grid.values())) <= MAX_COUNT or not grid:
        raise InputError(f"--over: expected from 1 to {MAX_COUNT} combinations of values")
    if case.loading and matching(case.loading.vary, grid):
        raise InputError(
            f"--over {case.loading.vary}: each run varies this key; sweep loading.stop instead"
        )
    planned, problems = [], dict[str, None]()
    for values in itertools.product(*grid.values()):
        written = dict(zip(grid, values, strict=True))
        try:
            member = load_case(case, written)
        except InputError as error:
            problems |= dict.fromkeys(error.problems)
            continue
        texts = {key: f"{v:.10g}" if isinstance(v, float) else str(v) for key, v in written.items()}
        name = re.sub(r"[^\w.=,+-]+", "_", ",".join(f"{key}={text}" for key, text in texts.items()))
        resolved = {key: _resolved(member, key) for key in grid}
        label = ", ".join(f"{key} = {text}" for key, text in texts.items())
        planned.append(
            (Member(resolved, label, folder / name[-200:], None, "it has not run"), member)
        )
    if problems:
        raise InputError(*problems)
    if len({member.folder for member, _ in planned}) < len(planned):
        raise InputError("--over: a value is given twice")
    return planned


def _resolved(case: AnyCase, key: str) -> object:
    """Return the value of a key as it was typed, in any letter case and perhaps as a diameter."""
    if case.physics and (own := matching(key, case.physics.values)):
        return case.physics.values[own]
    table, _, name = (part.strip().lower() for part in key.partition("."))
    values = {known.lower(): value for known, value in case.resolved().get(table, {}).items()}
    if table == "geometry":
        values |= {diameter: 2 * values[radius] for radius, diameter in DIAMETERS.items()}
    group, _, last = name.rpartition(".")
    return values[group].get(last) if isinstance(values.get(group), dict) else values.get(name)
