"""The memory of an evolution, as a checkpoint stores it."""

import dataclasses
import math
from dataclasses import replace

import numpy as np

from fesurf.arrays import Floats
from fesurf.dynamics.motion import Moment
from fesurf.dynamics.stepping import Memory
from fesurf.fe.model import FiniteElements
from fesurf.jsonable import Json
from fesurf.numerics.time_steps import Pace
from fesurf.output.checkpoint import Checkpoint
from fesurf.specimen import Controls

_UNITS = {"time": 1.0, "kinetic": math.tau, "dissipated": math.tau}  # energies are stored over 2π


def encoded(model: FiniteElements, memory: Memory) -> tuple[Json, list[Floats]]:
    """A memory as JSON; and for each moment its values, followed by the two of its velocity."""
    moments = [
        {name: getattr(moment, name) / unit for name, unit in _UNITS.items()}
        | {"controls": moment.state.controls.array.tolist()}
        for moment in memory.history
    ]
    content = {
        "memory": dataclasses.asdict(replace(memory, history=())) | {"history": moments},
        "edges": memory.history[0].state.slab.edges,
        "least_layers": model.meshing.least_layers,
        "longest_cell": min(model.meshing.longest_cell, 4 * model.specimen.half_length),
    }
    return content, [np.dstack([each.state.values, each.velocity]) for each in memory.history]


def decoded(model: FiniteElements, checkpoint: Checkpoint, saved: Json) -> Memory:
    """The memory that `encoded` stored, with this process's share of its cells."""
    slab, model.meshing.least_layers = (
        model.meshing.slab_with(saved["edges"]),
        saved["least_layers"],
    )
    model.meshing.longest_cell = saved["longest_cell"]

    def moment(index: int, stored: Json) -> Moment:
        values = checkpoint.field(index, len(slab.cells))
        state = model.state(slab, Controls(*np.array(stored["controls"])), values[..., :-2])
        scalars = {name: stored[name] * unit for name, unit in _UNITS.items()}
        return Moment(state=state, velocity=values[..., -2:], **scalars)

    stored = saved["memory"]
    history = tuple(moment(*each) for each in enumerate(stored["history"]))
    parts = {"history": history, "pace": Pace(**stored["pace"]), "pushes": tuple(stored["pushes"])}
    return Memory(**stored | parts)
