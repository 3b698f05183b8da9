"""A place on a finite-element branch, as a checkpoint stores it."""

import dataclasses
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fesurf.arrays import Floats
from fesurf.branches.segments import RestartPoint
from fesurf.continuation import Memory, Neighbour, Point
from fesurf.fe.model import FiniteElements
from fesurf.fe.states import State
from fesurf.jsonable import Json
from fesurf.output.checkpoint import Checkpoint
from fesurf.specimen import ScalarUnknowns
from fesurf.stability.monitor import Crossing, Examined

_SCALARS = ("unstable", "unstable_within", "departure", "sensitivity", "arclength")


def encoded(restart: RestartPoint[State], errors: list[float | None]) -> tuple[Json, list[Floats]]:
    """Return a restart point as JSON, and the values of its states."""
    values: list[Floats] = []
    places: dict[int, int] = {}  # among those values, by the identity of a state

    def state(state: State) -> Json:
        if (index := places.setdefault(id(state), len(values))) == len(values):
            values.append(state.values)
        return {
            "controls": state.scalars.array.tolist(),
            "edges": state.mesh.edges,
            "field": index,
        }

    def point(point: Point[State]) -> Json:
        return {
            "state": state(point.state),
            "beside": point.beside and [state(point.beside.state), point.beside.offset.tolist()],
            "position": point.position.tolist(),
            "tangent": point.tangent.tolist(),
            "scalars": {name: getattr(point, name) for name in _SCALARS},
        }

    memory = {f.name: getattr(restart.memory, f.name) for f in dataclasses.fields(Memory)}
    memory["history"] = [point(each) for each in restart.memory.history]
    content = {"errors": errors, "memory": memory, "secondary": restart.secondary}
    content |= {"firsts": restart.firsts, "other_error": restart.other_error}
    if restart.examined is not None:
        content["off_axis"] = _encoded_examination(restart.examined, state)
    return content | {"tuning": [restart.threshold], "by_series": restart.by_series}, values


def _encoded_examination(known: Examined[State], state: Callable[[State], Json]) -> Json:
    stored = dataclasses.asdict(replace(known, recent=()))
    for crossing in filter(None, (stored["opens"], stored["closes"])):
        crossing["controls"] = crossing.pop("scalars")
    return stored | {"recent": [[row, state(each)] for row, each in known.recent]}


def _decoded_examination(stored: Json, state: Callable[[Json], State]) -> Examined[State]:
    fields: Json = stored | {"recent": tuple((row, state(each)) for row, each in stored["recent"])}
    for end in ("opens", "closes"):
        if crossing := stored[end]:
            rest = {key: value for key, value in crossing.items() if key != "controls"}
            fields[end] = Crossing(ScalarUnknowns(**crossing["controls"]), **rest)
    return Examined(**fields)


def decoded(model: FiniteElements, checkpoint: Checkpoint, saved: Json) -> RestartPoint[State]:
    """Return the restart point that `encoded` stored, with this process's share of its cells.

    The model is left with the observables that it had then.
    """
    model.by_series = saved.get("by_series", model.by_series)

    def state(stored: Json) -> State:
        mesh = model.meshing.restored_mesh(stored["edges"])
        values = checkpoint.field(stored["field"], len(mesh.cells))
        return model.state(mesh, ScalarUnknowns(*np.array(stored["controls"])), values)

    def point(stored: Json) -> Point[State]:
        beside = None
        if stored["beside"]:
            nudged, offset = stored["beside"]
            beside = Neighbour(state(nudged), np.array(offset))
        position, tangent = np.array(stored["position"]), np.array(stored["tangent"])
        found = state(stored["state"])
        scalars = {name: value for name, value in stored["scalars"].items() if name in _SCALARS}
        scalars.setdefault("unstable_within", scalars["unstable"])
        return Point(found, position, tangent, beside=beside, **scalars)

    history = tuple(point(stored) for stored in saved["memory"]["history"])
    memory: Memory[State] = Memory(**saved["memory"] | {"history": history})
    rows, threshold = len(saved["errors"]), saved["tuning"][0]
    so_far = saved.get("firsts", {}), saved.get("other_error", 0.0)  # version 0.1.0 had neither
    examined = _decoded_examination(saved["off_axis"], state) if "off_axis" in saved else None
    return RestartPoint(
        rows, memory, saved["secondary"], threshold, model.by_series, *so_far, examined
    )
