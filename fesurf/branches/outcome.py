"""How a trace went, in a status and a few sentences."""

import math
from dataclasses import replace

import numpy as np

from fesurf.branches import warning_texts
from fesurf.branches.recording import Recorder
from fesurf.branches.segments import BranchLog, Ending
from fesurf.equilibrium.solution import Solution
from fesurf.errors import SolverError
from fesurf.results.branch import (
    NO_UNDULATION,
    Branch,
    Outcome,
    main_undulation,
)
from fesurf.results.display import Display
from fesurf.specimen import Specimen

_ASYMMETRIC = 1e-6  # of the radius: a symmetric row is an exact mirror image
_ENDINGS: dict[Ending, str] = {
    "uniform": "The cylinder stays uniform up to {}.",
    "stop": "The branch reaches the stop, {}.",
    "returned": "The branch returns to a uniform state at {}.",
    "nears": (
        "The branch comes back close to a uniform state at {}, among the many branches of "
        "its beading modes, and is left there."
    ),
    "joined": "The branch ends on one of a shorter wavelength at {}.",
    "maxwell": "The branch reaches the Maxwell limit at {}.",
}


def concluded[S: Solution](
    recorder: Recorder[S],
    log: BranchLog,
    failure: SolverError | None,
    display: Display,
    seconds: float,
) -> Branch:
    """Return the recorded rows as a branch, with all of its outcome but the jump."""
    where = display.at(recorder.last["parameter"]) if recorder.rows else ""
    errors = *recorder.errors, log.other_error or None
    estimate = max((error for error in errors if error is not None), default=None)
    if failure is None:
        if log.ending == "uniform":
            estimate = estimate or 0.0
        outcome = Outcome("completed", _ENDINGS[log.ending].format(where), seconds, estimate)
    else:
        stopped = f"Stopped after {where}" if where else "Stopped before the first point"
        outcome = Outcome(failure.status, f"{stopped}: {failure}.", seconds, estimate)
    branch = recorder.branch(_with_pattern(outcome, log, recorder.specimen.half_length))
    message = branch.outcome.message + remarks(log, recorder.specimen, display)
    if estimate is not None:
        message += _unplaced(branch, recorder.errors, display)
    shape = "lopsided" if _breaks_symmetry(branch) else branch.outcome.shape
    outcome = replace(branch.outcome, message=message, shape=shape, has_caveat=_has_caveat(log))
    return replace(branch, outcome=outcome)


def _has_caveat(log: BranchLog) -> bool:
    """Return whether some of the stability, the rims or the branches are left unresolved."""
    is_incomplete = log.counted_waves is not None or log.second_onset is not None
    return is_incomplete or not log.firsts.keys().isdisjoint({"neutral", "folding"})


def remarks(log: BranchLog, specimen: Specimen, display: Display) -> str:
    """Return sentences on a return to the uniform states, and on what the mesh could not follow."""
    at = {name: display.at(value * specimen.scales.parameter) for name, value in log.firsts.items()}
    text = ""
    if log.returned is not None:
        back = display.at(log.returned * specimen.scales.parameter)
        text += f" It returns to a uniform state at {back}, and goes on along those."
    if log.second_onset is not None:
        again = display.at(log.second_onset * specimen.scales.parameter)
        text += (
            f" They lose stability again at {again}; the branch from there is not followed, "
            "but a later start leads to it."
        )
    if "neutral" in at:
        text += (
            f" At {at['neutral']} and perhaps beyond, the state is neutral to within its accuracy: "
            "an eigenvalue is smaller than its error, so the count of unstable modes may be off by "
            "that mode."
        )
    if "folding" in at:
        text += f" {warning_texts.folding(at['folding'])}"
    return text


def _breaks_symmetry(branch: Branch) -> bool:
    """Return whether the row after the first bifurcation has lost its mirror symmetry."""
    after = [row + 1 for row in branch.rows("bifurcation")[:1] if row + 1 < len(branch)]
    if not after or (profile := branch.profile(after[0])).Z[0] >= 0:
        return False
    surfaces = [each for each in (profile, profile.inner) if each]
    return any(
        np.abs(np.interp(-s.Z, s.Z, s.r) - s.r).max() > _ASYMMETRIC * s.r.max() for s in surfaces
    )


def _with_pattern(outcome: Outcome, log: BranchLog, half_length: float) -> Outcome:
    """Return an outcome with the shape and the mode in which the branch left the uniform path."""
    if log.onset is None:
        return outcome
    mode = log.onset.mode(half_length) if math.isfinite(half_length) else None
    shape = "beads" if (mode or 1) > 1 else "bulge" if log.bulge else "neck"
    message = outcome.message
    if log.counted_waves is not None:
        message += (
            f" Its unstable modes and secondary bifurcations are those of {log.counted_waves} "
            f"half waves, since {mode} are too many to count."
        )
    return replace(outcome, message=message, shape=shape, mode=mode)


def _unplaced(branch: Branch, errors: list[float | None], display: Display) -> str:
    """Return a sentence on the turning points that the error estimate leaves out."""
    turns = sorted([*branch.rows("fold"), *branch.rows("bifurcation")])
    rows = [
        row for row in turns if errors[row] is None and main_undulation(branch)[row] > NO_UNDULATION
    ]
    if not rows:
        return ""
    values = dict.fromkeys(display.parameter.show(branch.parameter[row]) for row in rows)
    return (
        f" It turns so gently at {' and '.join(values)} that only the parameter is located there, "
        "and not the place along the branch."
    )
