"""The folder of a run or an evolution: claimed for a new one, or read to take up an earlier one."""

import logging
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from fesurf.branches import resuming
from fesurf.case import Case
from fesurf.case.definition import Mesh
from fesurf.errors import InputError
from fesurf.jsonable import Json
from fesurf.output import evolution_folder, files
from fesurf.output.checkpoint import Checkpoint
from fesurf.output.folder import OWN_FILES, PICTURES, SUMMARY, load_result, require_study
from fesurf.output.painter import Draw
from fesurf.parallel import Communicator
from fesurf.results.evolution import STUDY, EvolutionResult
from fesurf.results.run import Fingerprint, RunResult


@dataclass(frozen=True)
class Opened[R]:
    """A folder that a study may write to, with what an earlier one has left there."""

    fingerprint: Fingerprint
    checkpoint: Checkpoint | None = None
    saved: Json | None = None  # in the checkpoint
    earlier_stops: tuple[float, ...] = ()  # of a branch
    finished: R | None = None  # the earlier result, if it leaves nothing to do
    stale: tuple[Path, ...] = ()  # the files that must go before the study writes


@dataclass(frozen=True)
class Use[R]:
    """What a study does with a folder."""

    study: str
    own_files: str  # a pattern
    pictures: str  # a pattern for the files that a resumed study draws again
    fingerprint: Fingerprint
    taken_up: Callable[[Path], Opened[R]]  # reads an earlier result, or refuses it


@dataclass(frozen=True)
class Request:
    """Where a user wants the results, and what is to become of earlier ones."""

    folder: Path | None
    overwrite: bool
    resume: bool

    def __post_init__(self) -> None:
        if self.resume and (self.overwrite or self.folder is None):
            raise InputError(
                "--resume needs the folder of the earlier run, and excludes --overwrite"
            )

    def as_begun(self, comm: Communicator, case: Case) -> Case:
        """Return a case that leaves its degree open, with that of the run which it takes up.

        Up to version 0.2.0 the default was the same at every tolerance.
        """
        if self.folder is None or not self.resume or "degree" in case.written.get("mesh", {}):
            return case
        earlier = comm.first(partial(files.read_summary, self.folder / SUMMARY)) or {}
        match earlier:
            case {"case": {"mesh": {"degree": int(degree)}}} if degree == Mesh.degree:
                return replace(case, mesh=replace(case.mesh, degree=degree))
        return case

    def examined[R](self, comm: Communicator, use: Use[R]) -> Opened[R]:
        """Return what a study would find, or the InputError that refuses it. Nothing is changed."""
        if (folder := self.folder) is None:
            return Opened(use.fingerprint)
        comm.first(partial(require_study, folder, use.study))
        if self.resume and comm.first((folder / SUMMARY).exists):
            found = use.taken_up(folder)
            stale, overwrite = "" if found.finished else use.pictures, True
        else:
            found = Opened(use.fingerprint, Checkpoint(folder, comm))
            stale, overwrite = use.own_files, self.overwrite
        paths = comm.first(partial(files.replaceable, folder, SUMMARY, stale, overwrite))
        return replace(found, stale=tuple(paths))

    @contextmanager
    def held[R](self, comm: Communicator, use: Use[R]) -> Iterator[Opened[R]]:
        """Hold the folder against other runs, and clear it of what is stale."""
        with ExitStack() as stack:
            if (folder := self.folder) is not None:
                comm.first(lambda: stack.enter_context(files.locked(folder)))
            found = self.examined(comm, use)
            comm.first(partial(files.remove, found.stale))
            yield found


def run_use(
    comm: Communicator, case: dict[str, Json], fingerprint: Fingerprint, models: Collection[str]
) -> Use[RunResult]:
    """Return the use that a run of a resolved case makes of its folder."""

    def taken_up(folder: Path) -> Opened[RunResult]:
        earlier, checkpoint = comm.first(partial(load_result, folder)), Checkpoint(folder, comm)
        stops = resuming.earlier_stops(case, fingerprint, earlier)
        saved = checkpoint.content()
        if missing := earlier.branches.keys() - set(models):
            raise InputError(f"--model: the run in {folder} has the model {missing.pop()} too")
        found = Opened[RunResult](
            replace(fingerprint, run=earlier.fingerprint.run), checkpoint, saved, stops
        )
        same_stop = len(stops) < len(earlier.stops)
        is_done = earlier.completed and same_stop and earlier.branches.keys() == set(models)
        return replace(found, finished=earlier) if is_done else found

    return Use("run", OWN_FILES, PICTURES, fingerprint, taken_up)


def evolution_use(
    comm: Communicator, case: dict[str, Json], fingerprint: Fingerprint
) -> Use[EvolutionResult]:
    """Return the use that an evolution of a resolved case makes of its folder."""

    def taken_up(folder: Path) -> Opened[EvolutionResult]:
        earlier, checkpoint = (
            comm.first(partial(evolution_folder.load_evolution, folder)),
            Checkpoint(folder, comm),
        )
        is_longer = resuming.extends_evolution(case, fingerprint, earlier)
        found = Opened[EvolutionResult](
            replace(fingerprint, run=earlier.fingerprint.run), checkpoint, checkpoint.content()
        )
        return replace(found, finished=earlier) if earlier.completed and not is_longer else found

    return Use(STUDY, evolution_folder.OWN_FILES, evolution_folder.PICTURES, fingerprint, taken_up)


def store(comm: Communicator, result: RunResult | EvolutionResult) -> None:
    """Write the summary of a result that has a folder."""
    if (folder := result.folder) is not None:
        comm.first(lambda: files.replace_file(folder / SUMMARY, files.to_json(result.summary())))


def with_notes[R: (RunResult, EvolutionResult)](
    comm: Communicator, result: R, notes: list[str]
) -> R:
    """Return a result with some more warnings, which are stored too."""
    if notes:
        store(comm, result := replace(result, warnings=(*result.warnings, *notes)))
    return result


def with_pictures(comm: Communicator, result: RunResult, draw: Draw | None) -> RunResult:
    """Draw a run. Its numbers are on the disk by now, and no failure here touches them."""
    if draw is None or not len(result.best):
        return result
    logging.getLogger(__name__).info("drawing")
    return with_notes(comm, result, comm.first(partial(draw, result)))
