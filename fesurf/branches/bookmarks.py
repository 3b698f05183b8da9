"""A place on a finite-element branch, as a checkpoint stores it."""

import dataclasses
from typing import Any

import numpy as np

from fesurf.arrays import Floats
from fesurf.branches.following import Bookmark
from fesurf.equilibrium.bordering import NUDGE
from fesurf.fe.meshes import tensor_slab
from fesurf.fe.model import FiniteElements
from fesurf.fe.states import State
from fesurf.numerics.continuation import Memory, Point
from fesurf.output.checkpoint import Checkpoint

_SCALARS = ("unstable", "departure", "sensitivity", "arclength")


def encoded(
    bookmark: Bookmark[State], errors: list[float | None]
) -> tuple[dict[str, Any], list[Floats]]:
    """A bookmark as JSON, and the values of its states."""
    values: list[Floats] = []

    def state(state: State) -> dict[str, Any]:
        values.append(state.values)
        controls = state.controls.tolist()
        return {"controls": controls, "edges": state.slab.edges, "field": len(values) - 1}

    def point(point: Point[State]) -> dict[str, Any]:
        return {
            "state": state(point.state),
            "beside": point.beside and [state(point.beside[0]), point.beside[1].tolist()],
            "position": point.position.tolist(),
            "tangent": point.tangent.tolist(),
            "scalars": {name: getattr(point, name) for name in _SCALARS},
        }

    memory = {f.name: getattr(bookmark.memory, f.name) for f in dataclasses.fields(Memory)}
    memory["history"] = [point(each) for each in bookmark.memory.history]
    content = {"errors": errors, "memory": memory, "secondary": bookmark.secondary}
    return content | {"tuning": [bookmark.threshold]}, values


def decoded(
    model: FiniteElements, checkpoint: Checkpoint, saved: dict[str, Any]
) -> Bookmark[State]:
    """The bookmark that `encoded` stored, with this process's share of its cells."""

    def state(stored: dict[str, Any]) -> State:
        slab = model.given or tensor_slab(
            model.team, *(np.array(edges) for edges in stored["edges"])
        )
        first = sum(model.team.gather(len(slab.cells))[: model.team.rank])
        values = checkpoint.field(stored["field"], range(first, first + len(slab.cells)))
        return model.state(slab, np.array(stored["controls"]), values)

    def point(stored: dict[str, Any]) -> Point[State]:
        beside = stored["beside"] and (state(stored["beside"][0]), np.array(stored["beside"][1]))
        position, tangent = np.array(stored["position"]), np.array(stored["tangent"])
        found = state(stored["state"])
        scalars = {name: value for name, value in stored["scalars"].items() if name in _SCALARS}
        scalars["pace"] = found.change_to(beside[0]) / NUDGE if beside else 0.0
        return Point(found, position, tangent, beside=beside, harmonics=found.harmonics, **scalars)

    history = tuple(point(stored) for stored in saved["memory"]["history"])
    memory: Memory[State] = Memory(**saved["memory"] | {"history": history})
    return Bookmark(len(saved["errors"]), memory, saved["secondary"], saved["tuning"][0])
