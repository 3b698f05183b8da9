"""A place on a finite-element branch, as a checkpoint stores it."""

import dataclasses

import numpy as np

from fesurf.arrays import Floats
from fesurf.branches.legs import Bookmark
from fesurf.equilibrium.frame import NUDGE
from fesurf.fe.model import FiniteElements
from fesurf.fe.states import State
from fesurf.jsonable import Json
from fesurf.numerics.continuation import Memory, Neighbour, Point
from fesurf.output.checkpoint import Checkpoint
from fesurf.specimen import Controls

_SCALARS = ("unstable", "unstable_within", "departure", "sensitivity", "arclength")


def encoded(bookmark: Bookmark[State], errors: list[float | None]) -> tuple[Json, list[Floats]]:
    """A bookmark as JSON, and the values of its states."""
    values: list[Floats] = []

    def state(state: State) -> Json:
        values.append(state.values)
        controls = state.controls.array.tolist()
        return {"controls": controls, "edges": state.slab.edges, "field": len(values) - 1}

    def point(point: Point[State]) -> Json:
        return {
            "state": state(point.state),
            "beside": point.beside and [state(point.beside.state), point.beside.offset.tolist()],
            "position": point.position.tolist(),
            "tangent": point.tangent.tolist(),
            "scalars": {name: getattr(point, name) for name in _SCALARS},
        }

    memory = {f.name: getattr(bookmark.memory, f.name) for f in dataclasses.fields(Memory)}
    memory["history"] = [point(each) for each in bookmark.memory.history]
    content = {"errors": errors, "memory": memory, "secondary": bookmark.secondary}
    content |= {"firsts": bookmark.firsts, "other_error": bookmark.other_error}
    return content | {"tuning": [bookmark.threshold], "by_series": bookmark.by_series}, values


def decoded(model: FiniteElements, checkpoint: Checkpoint, saved: Json) -> Bookmark[State]:
    """The bookmark that `encoded` stored, with this process's share of its cells.

    The model is left with the gauges that it had then.
    """
    model.by_series = saved.get("by_series", model.by_series)

    def state(stored: Json) -> State:
        slab = model.slab_with(stored["edges"])
        first = sum(model.team.gather(len(slab.cells))[: model.team.rank])
        values = checkpoint.field(stored["field"], range(first, first + len(slab.cells)))
        return model.state(slab, Controls(*np.array(stored["controls"])), values)

    def point(stored: Json) -> Point[State]:
        beside = None
        if stored["beside"]:
            nudged, offset = stored["beside"]
            beside = Neighbour(state(nudged), np.array(offset))
        position, tangent = np.array(stored["position"]), np.array(stored["tangent"])
        found = state(stored["state"])
        scalars = {name: value for name, value in stored["scalars"].items() if name in _SCALARS}
        scalars["pace"] = found.change_to(beside.state) / NUDGE if beside else 0.0
        scalars.setdefault("unstable_within", scalars["unstable"])
        scalars |= {"undulation": found.undulation, "harmonics": model.harmonics(found)}
        scalars["has_beads"] = found.outline.has_beads
        return Point(found, position, tangent, beside=beside, **scalars)

    history = tuple(point(stored) for stored in saved["memory"]["history"])
    memory: Memory[State] = Memory(**saved["memory"] | {"history": history})
    rows, threshold = len(saved["errors"]), saved["tuning"][0]
    so_far = saved.get("firsts", {}), saved.get("other_error", 0.0)  # version 0.1.0 had neither
    return Bookmark(rows, memory, saved["secondary"], threshold, model.by_series, *so_far)
