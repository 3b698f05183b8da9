"""The finite-element trace of a run, with its checkpoints. Importing this loads DOLFINx."""

import time
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from fesurf.branches import bookmarks
from fesurf.branches.following import Bookmark, Follower
from fesurf.branches.head_start import Slender
from fesurf.branches.imperfect import Imperfect
from fesurf.branches.job import Job, consume
from fesurf.branches.recording import Recorder
from fesurf.fe import solvers, states
from fesurf.fe.given_meshes import Section
from fesurf.fe.model import FiniteElements
from fesurf.fe.states import State
from fesurf.output.checkpoint import Checkpoint
from fesurf.results.branch import Branch, Fields
from fesurf.specimen import Specimen

options = solvers.options

_SAVE_EVERY = 1.0  # seconds; shorter steps than this are cheaper to repeat than to store


def fields(specimen: Specimen, state: State) -> Fields:
    """This process's part of a state's fields, in the user's system of units."""
    cell, scales = state.cell, specimen.scales
    points = state.slab.nodes(cell).reshape(-1, 2)
    values = state.values.reshape(-1, state.values.shape[2])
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
    follower = (Slender if job.specimen.core == "solid" else Follower)(model, job.path)
    if section is not None and not section.uniform:
        follower = Imperfect(model, job.path)
    recorder = Recorder(
        "fe", job.case, job.specimen, job.team, job.folder, partial(fields, job.specimen), job.run
    )
    model.compile()
    started = last_saved = time.perf_counter()
    stored: Bookmark[State] | None = None

    def resumed() -> Bookmark[State]:
        assert checkpoint is not None
        assert saved is not None
        return bookmarks.decoded(model, checkpoint, saved)

    def save(final: bool) -> None:
        nonlocal last_saved, stored
        if not job.team.gather(final or time.perf_counter() - last_saved > _SAVE_EVERY)[0]:
            return
        recorder.flush()
        if checkpoint is not None and follower.bookmark is not stored:
            stored = follower.bookmark
            assert stored is not None
            checkpoint.save(*bookmarks.encoded(stored, recorder.errors[: stored.rows]))
        last_saved = time.perf_counter()

    try:
        recorder.start(saved["errors"] if saved else [])
        rows: Iterator[Any] = follower.rows(resumed if saved else None)
        with job.team.together():  # before `close`, which needs all processes
            return consume(job, follower, rows, recorder, started, save)
    finally:
        model.close()
