"""A body's model, states and points as the JSON and the fields of a checkpoint."""

import dataclasses

import numpy as np

from fesurf.arrays import Floats
from fesurf.bodies.elements.model import BodyModel, BodyState, Phase
from fesurf.bodies.special_states import BodyPoint
from fesurf.continuation import Memory, Neighbour, Point
from fesurf.jsonable import Json
from fesurf.mesh.bisection import Leaves
from fesurf.output.checkpoint import Checkpoint

_OF_POINTS = ("unstable", "miss", "arclength", "label", "error")


class Packer:
    """Collects what a checkpoint will hold, beginning with what a model has learnt so far."""

    def __init__(self, model: BodyModel) -> None:
        self._meshes: list[Leaves] = [model.meshed.leaves]
        self._fields: list[Floats] = []
        self.content: Json = {
            "augmentations": model.augmentations.tolist(),
            "least_sizes": list(model.refinement.least_sizes.items()),
            "typical_eigenvalue": model.typical_eigenvalue,
            "least_move": model.least_move,
            "phase": model.phase and [*map(self.state, model.phase[:2]), model.phase.rate],
        }

    def field(self, values: Floats) -> int:
        """Take values by cell, and return their index."""
        self._fields.append(values)
        return len(self._fields) - 1

    def state(self, state: BodyState) -> Json:
        """Take a state, and return what stands for it."""
        self._meshes += [state.leaves] * (state.leaves not in self._meshes)
        return {
            "mesh": self._meshes.index(state.leaves),
            "values": self.field(state.values),
            "pressures": state.pressures.tolist(),
            "parameter": float(state.parameter),
            "columns": dict(state.columns),
        }

    def point(self, point: BodyPoint) -> Json:
        """Take a point, and return what stands for it."""
        beside = point.beside and [self.state(point.beside.state), point.beside.offset.tolist()]
        arrays = {"position": point.position.tolist(), "tangent": point.tangent.tolist()}
        own = {name: getattr(point, name) for name in _OF_POINTS}
        return {"state": self.state(point.state), "beside": beside} | arrays | own

    def memory(self, memory: Memory[BodyState]) -> Json:
        """Take a tracer's memory, and return what stands for it."""
        own = {each.name: getattr(memory, each.name) for each in dataclasses.fields(memory)}
        return own | {"history": [*map(self.point, memory.history)]}

    def save(self, checkpoint: Checkpoint) -> None:
        """Store it all. All processes make the call."""
        keys = [mesh.keys.tolist() for mesh in self._meshes]
        checkpoint.save(self.content | {"meshes": keys}, self._fields)


class Unpacker:
    """Restores a model from a checkpoint, and reads its states. All processes make each call."""

    def __init__(self, model: BodyModel, checkpoint: Checkpoint, content: Json) -> None:
        self._comm, self._checkpoint = model.comm, checkpoint
        self._meshes = [
            Leaves.with_keys(model.body.mesh, np.array(keys)) for keys in content["meshes"]
        ]
        model.augmentations = np.array(content["augmentations"])
        model.refinement.least_sizes = dict(content["least_sizes"])
        model.typical_eigenvalue = content["typical_eigenvalue"]
        model.least_move = content["least_move"]
        model.remesh(self._meshes[0])
        if (phase := content["phase"]) is not None:
            model.phase = Phase(self.state(phase[0]), self.state(phase[1]), phase[2])

    def field(self, index: int, mesh: int = 0) -> Floats:
        """Return values by cell, on one of the meshes. The first is the model's."""
        return self._checkpoint.field(index, len(self._comm.share(len(self._meshes[mesh]))))

    def state(self, stored: Json) -> BodyState:
        """Return a state."""
        values, pressures = (
            self.field(stored["values"], stored["mesh"]),
            np.array(stored["pressures"]),
        )
        return BodyState(
            self._meshes[stored["mesh"]], values, pressures, stored["parameter"], stored["columns"]
        )

    def point(self, stored: Json) -> BodyPoint:
        """Return a point."""
        beside = stored["beside"] and Neighbour(
            self.state(stored["beside"][0]), np.array(stored["beside"][1])
        )
        position, tangent = np.array(stored["position"]), np.array(stored["tangent"])
        own = {name: stored[name] for name in _OF_POINTS}
        return Point(self.state(stored["state"]), position, tangent, beside=beside, **own)

    def memory(self, stored: Json) -> Memory[BodyState]:
        """Return a tracer's memory."""
        own: Json = stored | {"history": tuple(map(self.point, stored["history"]))}
        return Memory(**own)
