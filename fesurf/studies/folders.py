"""The folder of a run or an evolution: claimed for a new one, or read to take up an earlier one."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from fesurf.case import Case
from fesurf.case.definition import Mesh
from fesurf.errors import InputError
from fesurf.jsonable import Json
from fesurf.output import files
from fesurf.output.checkpoint import Checkpoint
from fesurf.output.folder import SUMMARY, require_study
from fesurf.parallel import Communicator
from fesurf.results.evolution import EvolutionResult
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


def store(comm: Communicator, result: RunResult | EvolutionResult) -> None:
    """Write the summary of a result that has a folder."""
    if (folder := result.folder) is not None:
        comm.first(lambda: files.replace_file(folder / SUMMARY, files.to_json(result.summary())))
