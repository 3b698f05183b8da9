"""The finite-element trace of a run, with its checkpoints. Importing this loads DOLFINx."""

import dataclasses
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from fesurf.arrays import Floats
from fesurf.case import Specimen
from fesurf.continuation import Memory, Point
from fesurf.fe import solvers, states
from fesurf.fe.gmsh_files import Section
from fesurf.fe.meshes import tensor_slab
from fesurf.fe.model import FiniteElements
from fesurf.fe.states import State
from fesurf.output.checkpoint import Checkpoint
from fesurf.results.branch import Branch, Fields
from fesurf.studies.following import Bookmark, Follower
from fesurf.studies.imperfect import Imperfect
from fesurf.studies.recording import Recorder
from fesurf.studies.tracing import Job, consume

options = solvers.options

_SAVE_EVERY = 1.0  # seconds; shorter steps than this are cheaper to repeat than to store


def fields(specimen: Specimen, state: State) -> Fields:
    """This process's part of a state's fields, in the user's system of units."""
    cell, scales = state.cell, specimen.scales
    points, values = (
        state.slab.nodes(cell).reshape(-1, 2),
        state.values.reshape(-1, state.values.shape[2]),
    )
    displacement = values[:, :2] + points * [state.controls[0] - 1, 0]
    cells = len(cell.nodes) * np.arange(len(state.values))[:, None, None] + cell.pieces
    stress = states.cauchy_stress(specimen, state).reshape(4, -1).T * scales.stress
    cells = cells.reshape(-1, cell.pieces.shape[1])
    return Fields(
        points * scales.length,
        cells,
        displacement * scales.length,
        values[:, 2] * scales.stress,
        stress,
    )


def trace_elements(
    job: Job, section: Section | None, checkpoint: Checkpoint | None, saved: dict[str, Any] | None
) -> Branch:
    """The branch by finite elements, from its beginning or from what a checkpoint `saved`."""
    model = FiniteElements(job.specimen, job.team, section.slab if section else None)
    follower = Follower(model, job.path)
    if section is not None and not section.uniform:
        follower = Imperfect(model, job.path)
    recorder = Recorder(
        "fe", job.case, job.specimen, job.team, job.folder, lambda s: fields(job.specimen, s)
    )
    model.compile()
    started = last_saved = time.perf_counter()
    stored: Bookmark[State] | None = None

    def resumed() -> Bookmark[State]:
        assert checkpoint is not None
        assert saved is not None
        return _decoded(model, checkpoint, saved)

    def save(final: bool) -> None:
        nonlocal last_saved, stored
        if not job.team.gather(final or time.perf_counter() - last_saved > _SAVE_EVERY)[0]:
            return
        recorder.flush()
        if checkpoint is not None and follower.bookmark is not stored:
            stored = follower.bookmark
            assert stored is not None
            checkpoint.save(*_encoded(stored, recorder.errors[: stored.rows]))
        last_saved = time.perf_counter()

    try:
        recorder.start(saved["errors"] if saved else [])
        rows: Iterator[Any] = follower.rows(resumed if saved else None)
        with job.team.together():  # before `close`, which needs all processes
            return consume(job, follower, rows, recorder, started, save)
    finally:
        model.close()


def _encoded(
    bookmark: Bookmark[State], errors: list[float | None]
) -> tuple[dict[str, Any], list[Floats]]:
    """A bookmark as JSON, and the values of its states."""
    values: list[Floats] = []

    def state(state: State) -> dict[str, Any]:
        values.append(state.values)
        edges = [None if e is None else e.tolist() for e in (state.slab.axial, state.slab.radial)]
        return {"controls": state.controls.tolist(), "edges": edges, "field": len(values) - 1}

    def point(point: Point[State]) -> dict[str, Any]:
        return {
            "state": state(point.state),
            "beside": point.beside and [state(point.beside[0]), point.beside[1].tolist()],
            "position": point.position.tolist(),
            "tangent": point.tangent.tolist(),
            "scalars": {
                name: getattr(point, name) for name in ("unstable", "departure", "arclength")
            },
        }

    memory = {f.name: getattr(bookmark.memory, f.name) for f in dataclasses.fields(Memory)}
    memory["history"] = [point(each) for each in bookmark.memory.history]
    return {
        "errors": errors,
        "memory": memory,
        "secondary": bookmark.secondary,
        "tuning": list(bookmark.tuning),
    }, values


def _decoded(
    model: FiniteElements, checkpoint: Checkpoint, saved: dict[str, Any]
) -> Bookmark[State]:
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
        return Point(state(stored["state"]), position, tangent, beside=beside, **stored["scalars"])

    history = tuple(point(stored) for stored in saved["memory"]["history"])
    memory: Memory[State] = Memory(**saved["memory"] | {"history": history})
    return Bookmark(len(saved["errors"]), memory, saved["secondary"], tuple(saved["tuning"]))
