"""Seeded random cases on default settings: do they end, and rightly?

Usage: python benchmarks/survey.py FAMILY [COUNT [SECONDS]], where FAMILY is paper, wide, layers,
ends, fluid or bending (see draws.py). A case is given up after SECONDS. Every other one is solved
again much more finely, in up to three times as long, and each is counted by what that shows.
"""

import os
import sys
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor, as_completed

os.environ["OMP_NUM_THREADS"] = "1"

import numpy as np
from draws import FAMILIES

import fesurf

FINER = {"mesh.degree": 6, "solver.tolerance": 1e-7}
TOLERANCE = 1e-5
RESOLVED = FINER["solver.tolerance"]  # a smaller difference may be the finer solve's own error
LONGER = 3  # times the seconds of a case, for its finer solve
ENDINGS = {
    "out of time": "out of time",
    "is left there": "left near a uniform state",
    "has closed": "physical limit",
    "pinches off": "physical limit",
    "reaches a plate": "physical limit",
    "folds up": "physical limit",
    "ballooned": "physical limit",
    "wrinkles at": "physical limit",
}


def traced(case, seconds, model="both"):
    deadline = time.monotonic() + seconds

    def monitor(*_):
        if time.monotonic() > deadline:
            raise fesurf.SolverError("out of time")

    return fesurf.run(case, model=model, progress=monitor)


def ending(branch):
    named = (kind for words, kind in ENDINGS.items() if words in branch.outcome.message)
    return next(named, "completed" if branch.status == "completed" else "failed")


def is_unplaced(branch, value):
    """Whether a branch says that it has located only the parameter of its turn at a value."""
    return f"{value:.7g}" in branch.outcome.message.partition("so gently")[2]


def row_errors(branch, finer, row):
    """By row of the finer branch, the largest relative difference of any column from one row."""
    names = branch.columns.keys() - {"point", "unstable_modes"}
    errors = []
    for name in ["parameter"] if is_unplaced(branch, branch.parameter[row]) else names:
        passes_zero = name in ("amplitude", "stress", "force", "pressure")
        sizes = np.abs(finer.columns[name]).clip(0.1 if passes_zero else 1e-300)
        errors.append(np.abs(finer.columns[name] - branch.columns[name][row]) / sizes)
    return np.max(errors, axis=0)


def true_error(branch, finer):
    """The largest error in a located row. Of a cluster of bifurcations, only the first counts."""
    rows = [*branch.rows("bifurcation")[:2], *branch.rows("fold"), *branch.rows("report")]
    rows += [] if ending(branch) != "completed" else [len(branch) - 1]
    return max((float(row_errors(branch, finer, row).min()) for row in rows), default=None)


def against_finer(case, fe, seconds):
    """What a finer solve shows: a `verdict` for every case, and a `true` error where it can."""
    if ending(fe) == "out of time":
        return {"verdict": "out of time itself"}
    finer = traced(fesurf.load_case(case, FINER), LONGER * seconds, "fe").fe
    if ending(finer) != ending(fe):
        verdict = (
            "finer is out of time" if ending(finer) == "out of time" else "finer ends otherwise"
        )
        return {"verdict": verdict, "finer": finer.outcome.message}
    if (true := true_error(fe, finer)) is None:
        return {"verdict": "no located row"}
    verdict = "within the tolerance" if true <= TOLERANCE else "above the tolerance"
    return {"verdict": verdict, "true": true, "finer": finer.outcome.message}


def plateau_error(branch, maxwell):
    """Where the radii at both ends are Maxwell's for several rows, the load must be too."""
    ends = np.sort([branch.a_center, branch.a_end], axis=0)[::-1].T
    level = (np.abs(ends / maxwell.radii - 1) < 1e-3).all(axis=1)
    if level.sum() > 3:
        name = "parameter" if maxwell.pressure is None else "pressure"
        return float(np.median(np.abs(branch.columns[name][level] / getattr(maxwell, name) - 1)))
    return None


def examine(family, seed, seconds=300):
    """What one case shows. An error that does not apply is None."""
    case = FAMILIES[family](seed)
    theory = None
    if case.geometry.ends == "sliding":
        try:
            theory = fesurf.onset(case)
        except fesurf.InputError as error:  # no stable state to start from, or a law's limit
            return {"seed": seed, "ending": "refused", "verdict": "refused", "message": str(error)}
        if theory.exact and theory.maxwell and case.loading.vary == "stress":
            middle = (theory.exact.parameter + theory.maxwell.parameter) / 2
            case = fesurf.load_case(case, {"loading.report": middle})
    result = traced(case, seconds)
    fe, outcome = result.fe, result.fe.outcome
    found = {"seed": seed, "ending": ending(fe), "reduced": result.reduced.status}
    found |= {"message": outcome.message, "seconds": outcome.seconds, "mode": outcome.mode}
    found |= {"estimate": outcome.error_estimate}
    if theory is not None and fe.rows("bifurcation"):
        found |= against_theory(case, fe, theory)
    return found | against_finer(case, fe, seconds)


def against_theory(case, fe, theory):
    """The errors of the onset and of the Maxwell plateau, between sliding ends."""
    found = {"onset": abs(fe.parameter[fe.rows("bifurcation")[0]] / theory.exact.parameter - 1)}
    if theory.maxwell and fe.outcome.mode == 1 and case.loading.stretch is None:
        held_force = case.loading.vary != "stretch"
        found["plateau"] = plateau_error(fe, theory.maxwell) if held_force else None
    return found


def summarize(rows):
    print(f"of {len(rows)}:", dict(Counter(row["ending"] for row in rows)))
    for row in sorted(rows, key=lambda row: row["seed"]):
        if row["ending"] != "completed":
            print(f"  seed {row['seed']}: {row['message']}")
    print("1d model:", dict(Counter(row.get("reduced") for row in rows)))
    print("beading first:", sum((row.get("mode") or 1) > 1 for row in rows))
    for name in ("onset", "plateau", "estimate", "true"):
        values = [row[name] for row in rows if row.get(name) is not None]
        print(f"{name}: largest {max(values, default=0):.1e} of {len(values)}")
    print("against a finer solve:", dict(Counter(row["verdict"] for row in rows)))
    for row in sorted(rows, key=lambda row: row["seed"]):
        is_underestimated = "true" in row and row["true"] > max(row["estimate"], RESOLVED)
        if row["verdict"] != "within the tolerance" or is_underestimated:
            facts = {name: row[name] for name in ("true", "estimate", "finer") if name in row}
            print(f"  seed {row['seed']}: {row['verdict']}, {facts}")
    seconds = np.array([row["seconds"] for row in rows if "seconds" in row])
    print(f"seconds: median {np.median(seconds):.1f}, largest {seconds.max():.0f}")
    print(f"  over 20: {np.sum(seconds > 20)}; over 60: {np.sum(seconds > 60)}")


if __name__ == "__main__":
    family, *numbers = sys.argv[1:] or ["paper"]
    count, limit = [*map(int, numbers), *(102, 300)[len(numbers) :]]
    rows = []
    with ProcessPoolExecutor() as pool:
        for task in as_completed(pool.submit(examine, family, s, limit) for s in range(count)):
            rows.append(task.result())
            print(rows[-1], file=sys.stderr, flush=True)
    summarize(rows)
