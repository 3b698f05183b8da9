"""What a diagram of load against stretch shows beside the branch: all uniform states, and the
line on which two of them coexist."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise, product

import numpy as np

from fesurf.arrays import Floats
from fesurf.case import load_case
from fesurf.continuation import Point
from fesurf.errors import InputError, SolverError
from fesurf.jsonable import Json
from fesurf.results.run import RunResult
from fesurf.specimen import scale
from fesurf.specimen.ends import ENDS
from fesurf.theory.path import UniformPath, UniformState
from fesurf.theory.start import stable_path

type Columns = dict[str, Floats]

_TURN = 0.06  # radians, from one point to the next
_BEYOND = 1.15  # of a phase's stretch or volume: the curve goes at least so far
_RESPONSES, _LOADS = {"stretch", "stretch_center", "volume"}, {"stress", "force", "pressure"}


def suits(result: RunResult, x: str, y: str) -> bool:
    """Return whether two columns are a load and its response, where there are uniform states."""
    case, vary = result.case, result.display.vary
    if not ENDS[case["geometry"]["ends"]].are_symmetry_planes or "file" in case["mesh"]:
        return False
    names = {vary if name == "parameter" else name for name in (x, y)}
    moving = {name for name in _RESPONSES if _moves(result, name.removesuffix("_center"))}
    return bool(names & moving and names & (_LOADS | {vary} - _RESPONSES))


def _moves(result: RunResult, name: str) -> bool:
    loading = result.case["loading"]
    return name not in loading and (name == "stretch" or result.is_filled)


def uniform_states(result: RunResult) -> Columns | None:
    """Return the uniform states from the start to the stop; None if a law is not at hand."""
    with suppress(InputError, SolverError):
        tables = {name: result.case[name] for name in result.case if name not in ("mesh", "solver")}
        specimen = scale(load_case(tables, {"loading.report": None, "dynamics": None}))
        if (line := maxwell_line(result)) and result.display.vary in _RESPONSES:
            start, stop = sorted((specimen.start, specimen.stop))
            low, high = np.sort(line["parameter"]) * [1 / _BEYOND, _BEYOND]
            start = start if result.is_filled else min(start, low)
            specimen = replace(specimen, start=start, stops=(max(stop, high),))
        path, scales = stable_path(specimen), specimen.scales
        points = list(_densely(path)) if path else []
        if len(points) > 1:
            stretch, stress, parameter, volume, pressure = np.transpose(
                [point.state.scalars.array for point in points]
            )
            loads = stress * scales.stress, pressure * scales.stress
            return _columns(result, parameter * scales.parameter, stretch, volume, *loads)
    return None


def _densely(path: UniformPath) -> Iterator[Point[UniformState]]:
    """Yield the points of a path, with more of them where it turns."""
    yield path.first
    for first, second in pairwise(path):
        parts = math.ceil(math.acos(min(1.0, float(first.tangent @ second.tangent))) / _TURN)
        yield from (path.between(first, second, part / parts) for part in range(1, parts))
        yield second


def maxwell_line(result: RunResult) -> Columns | None:
    """Return the two ends of the Maxwell line, if the loading can pass between the phases."""
    maxwell, vary = result.maxwell, result.display.vary
    if maxwell is None or not _moves(result, "stretch"):
        return None
    stretches, volumes = np.array(maxwell.stretches), np.array(maxwell.volumes or (1.0, 1.0))
    parameter = {"stretch": stretches, "volume": volumes}.get(vary, np.full(2, maxwell.parameter))
    loads = np.full(2, maxwell.stress), np.full(2, maxwell.pressure or 0.0)
    return _columns(result, parameter, stretches, volumes, *loads)


def records(result: RunResult) -> list[Json]:
    """Return the rows of `uniform_states.csv`: both curves, if a diagram can show them."""
    loads = ["parameter", "stress", "pressure"]
    if not any(suits(result, x, y) for x, y in product(_RESPONSES, loads)):
        return []
    names = ["parameter", "stretch", "stress", "force", *["pressure", "volume"] * result.is_filled]
    return [
        {"curve": curve} | dict(zip(names, row, strict=True))
        for curve, columns in (
            ("uniform", uniform_states(result)),
            ("maxwell", maxwell_line(result)),
        )
        if columns is not None
        for row in np.column_stack([columns[name] for name in names]).tolist()
    ]


def _columns(
    result: RunResult,
    parameter: Floats,
    stretch: Floats,
    volume: Floats,
    stress: Floats,
    pressure: Floats,
) -> Columns:
    force = math.pi * result.case["geometry"]["radius"] ** 2 * stress
    loads = {"parameter": parameter, "stress": stress, "force": force, "pressure": pressure}
    return loads | {"stretch": stretch, "stretch_center": stretch, "volume": volume}
