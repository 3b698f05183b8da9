"""The folder of a run or an evolution: claimed for a new one, or read to take up an earlier one."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from fesurf.errors import InputError
from fesurf.jsonable import Json
from fesurf.output import files
from fesurf.output.checkpoint import Checkpoint
from fesurf.output.folder import SUMMARY, require_study
from fesurf.parallel import Team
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

    @contextmanager
    def held[R](
        self,
        team: Team,
        study: str,
        own_files: str,
        fingerprint: Fingerprint,
        taken_up: Callable[[Path], Opened[R]],
    ) -> Iterator[Opened[R]]:
        """Hold the folder against other runs. With none, nothing is held or written."""
        if (folder := self.folder) is None:
            yield Opened(fingerprint)
            return
        with ExitStack() as stack:
            team.first(lambda: stack.enter_context(files.locked(folder)))
            team.first(partial(require_study, folder, study))
            if self.resume and team.first((folder / SUMMARY).exists):
                yield taken_up(folder)
            else:
                team.first(partial(files.claim, folder, SUMMARY, own_files, self.overwrite))
                yield Opened(fingerprint, Checkpoint(folder, team))


def store(team: Team, result: RunResult | EvolutionResult) -> None:
    """Write the summary of a result that has a folder."""
    if (folder := result.folder) is not None:
        team.first(lambda: files.replace_file(folder / SUMMARY, files.to_json(result.summary())))
