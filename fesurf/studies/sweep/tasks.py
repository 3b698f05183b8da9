"""What a sweep does for each member: it traces a branch, or it finds an onset."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Protocol

from fesurf.branches import resuming
from fesurf.case import BodyCase
from fesurf.errors import InputError, SolverError
from fesurf.output import files
from fesurf.output.folder import load_result
from fesurf.parallel import Communicator
from fesurf.results.sweep import Member
from fesurf.specimen import scale
from fesurf.studies import bodies
from fesurf.studies.folders import Request
from fesurf.studies.onset.study import RECORD, find_onset, onset_record
from fesurf.studies.plan import Models, planned
from fesurf.studies.run.study import check_run, run_on
from fesurf.studies.sweep.grid import AnyCase
from fesurf.theory.maxwell import coexistence_onset
from fesurf.theory.tube_maxwell import tube_coexistence_onset


class Task(Protocol):
    """The work on one member. Its results pass through the member's folder."""

    def check(self, case: AnyCase, folder: Path) -> None:
        """Raise the InputError that the work would, and change nothing."""

    def perform(self, case: AnyCase, folder: Path) -> None:
        """Do the work, and store its results."""

    def collected(self, case: AnyCase, member: Member) -> Member:
        """Return a member with the results in its folder."""


@dataclass(frozen=True)
class Runs:
    """Each member is a run."""

    model: Models
    plots: bool
    resume: bool

    def check(self, case: AnyCase, folder: Path) -> None:
        check_run(case, Request(folder if self.resume else None, False, self.resume), self.model)

    def perform(self, case: AnyCase, folder: Path) -> None:
        result = run_on(Communicator(), case, folder, self.model, self.plots, resume=self.resume)
        if any(branch.status == "interrupted" for branch in result.branches.values()):
            raise SolverError("the sweep was interrupted; --resume takes it up", "interrupted")

    def collected(self, case: AnyCase, member: Member) -> Member:
        return replace(member, result=load_result(member.folder), coexistence=_coexistence(case))


@dataclass(frozen=True)
class Onsets:
    """Each member is an onset."""

    resume: bool

    def check(self, case: AnyCase, folder: Path) -> None:
        bodies.require_loading(case)
        fingerprint, earlier = _fingerprint(case), files.read_summary(folder / RECORD)
        if self.resume and earlier and earlier.get("fingerprint") != fingerprint:
            raise InputError(
                f"--resume: {folder} holds the onset of another case; give --overwrite instead"
            )

    def perform(self, case: AnyCase, folder: Path) -> None:
        if self.resume and files.read_summary(folder / RECORD):
            return
        record = onset_record(case, find_onset(case))
        record |= {"coexistence": _coexistence(case), "fingerprint": _fingerprint(case)}
        with files.locked(folder):
            files.replaceable(folder, RECORD, files.pattern_of([RECORD]), overwrite=False)
            files.replace_file(folder / RECORD, files.to_json(record))

    def collected(self, case: AnyCase, member: Member) -> Member:
        record = files.read_summary(member.folder / RECORD) or {}
        return replace(member, onset=record, coexistence=record["coexistence"])


def refusal(task: Task, case: AnyCase, folder: Path) -> str:
    """Return why one member could not start, if there is a reason."""
    try:
        task.check(case, folder)
    except InputError as error:
        return str(error)
    except Exception:  # the work itself meets that again, and reports it
        return ""
    return ""


def failure(task: Task, case: AnyCase, folder: Path) -> str:
    """Work on one member, and return what kept it from any result."""
    try:
        task.perform(case, folder)
    except (InputError, SolverError) as error:
        if isinstance(error, SolverError) and error.status == "interrupted":
            raise
        return "; ".join(str(error).splitlines())
    except Exception as error:  # a fault in one member must not cost the others
        return f"{type(error).__name__}: {error}"
    return ""


def _fingerprint(case: AnyCase) -> str:
    """Return a digest of a case, of the energies of its laws and of its mesh."""
    if isinstance(case, BodyCase) or case.beyond_theory:
        return bodies.fingerprint(case).run
    if not (specimen := scale(case)).ends.are_symmetry_planes:
        return planned(Communicator(), case, "fe").fingerprint.run
    energies = [part.law.expression for part in specimen.material.constituents]
    return resuming.fingerprint(case.resolved(), energies).run


def _coexistence(case: AnyCase) -> float | None:
    """Return the Maxwell state, which only a plain cylinder with sliding ends has."""
    if isinstance(case, BodyCase) or case.beyond_theory:
        return None
    specimen = scale(case)
    is_ideal = specimen.ends.are_symmetry_planes and case.mesh.file is None
    onset = tube_coexistence_onset if specimen.cross_section.channel else coexistence_onset
    found = onset(specimen) if is_ideal else None
    return None if found is None else found * specimen.scales.parameter
