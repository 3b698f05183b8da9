"""The memory of an evolution, as a checkpoint stores it."""

import dataclasses
import math
from dataclasses import replace

import numpy as np

from fesurf.arrays import Floats
from fesurf.dynamics.motion import TimeLevel
from fesurf.dynamics.stepping import StepperMemory
from fesurf.fe.model import FiniteElements
from fesurf.jsonable import Json
from fesurf.numerics.time_steps import StepControl
from fesurf.output.checkpoint import Checkpoint
from fesurf.specimen import ScalarUnknowns

_UNITS = {"time": 1.0, "kinetic": math.tau, "dissipated": math.tau}  # energies are stored over 2π


def encoded(model: FiniteElements, memory: StepperMemory) -> tuple[Json, list[Floats]]:
    """Return a memory as JSON, and for each time level its values and then its velocity."""
    levels = [
        {name: getattr(level, name) / unit for name, unit in _UNITS.items()}
        | {"controls": level.state.scalars.array.tolist()}
        for level in memory.history
    ]
    stored = dataclasses.asdict(replace(memory, history=())) | {"history": levels}
    stored["pace"] = stored.pop("control")
    content = {
        "memory": stored,
        "edges": memory.history[0].state.mesh.edges,
        "least_layers": model.meshing.least_layers,
        "longest_cell": min(model.meshing.longest_cell, 4 * model.specimen.half_length),
    }
    return content, [np.dstack([each.state.values, each.velocity]) for each in memory.history]


def decoded(model: FiniteElements, checkpoint: Checkpoint, saved: Json) -> StepperMemory:
    """Return the memory that `encoded` stored, with this process's share of its cells."""
    mesh = model.meshing.restored_mesh(saved["edges"])
    model.meshing.least_layers = saved["least_layers"]
    model.meshing.longest_cell = saved["longest_cell"]

    def level(index: int, stored: Json) -> TimeLevel:
        values = checkpoint.field(index, len(mesh.cells))
        state = model.state(mesh, ScalarUnknowns(*np.array(stored["controls"])), values[..., :-2])
        scalars = {name: stored[name] * unit for name, unit in _UNITS.items()}
        return TimeLevel(state=state, velocity=values[..., -2:], **scalars)

    stored = dict(saved["memory"])
    stored["history"] = tuple(level(*each) for each in enumerate(stored["history"]))
    stored["control"], stored["pushes"] = StepControl(**stored.pop("pace")), tuple(stored["pushes"])
    return StepperMemory(**stored)
