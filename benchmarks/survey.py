"""Seeded random cases from the paper's ranges, on default settings: do they end, and rightly?

Usage: python benchmarks/survey.py [COUNT]. Every fifth is solved again much more finely.
"""

import os
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

os.environ["OMP_NUM_THREADS"] = "1"

import numpy as np

import fesurf

FINER = {"mesh.degree": 6, "solver.tolerance": 1e-7}
COMPARED = ("parameter", "stretch", "stress", "a_center", "a_end")


def random_case(seed):
    """The seed picks the scenario. Materials that never give way are drawn again."""
    random = np.random.default_rng(seed)
    while True:
        gamma, mu, nu, stretch, length = random.uniform([6, 0, 0, 0.9, 10], [20, 0.5, 0.9, 2, 60])
        changes = {
            "surface.gamma": gamma,
            "surface.mu": mu,
            "surface.nu": nu,
            "geometry.half_length": length,
        }
        case = fesurf.load_case(
            fesurf.template("necking"), changes | {"loading": {"vary": "stress", "stop": 40}}
        )
        if (maxwell := fesurf.onset(case).maxwell) is not None:
            break
    held = {"vary": "surface.gamma", "stretch": stretch, "stop": gamma}
    hanging = {"vary": "surface.gamma", "stress": maxwell.stress, "stop": 40}
    return (
        case
        if seed % 3 == 1
        else fesurf.load_case(case, {"loading": hanging if seed % 3 else held})
    )


def located(branch):
    """The onset, and then the first report row, or else the first fold and the stop."""
    onset = branch.rows("bifurcation")[0]
    rows = [onset, *[row for row in branch.rows("report") if row > onset][:1]]
    rows += [*branch.rows("fold")[:1], -1] if "stop" in branch.outcome.message else []
    return np.array([branch.columns[name][rows] for name in COMPARED])


def true_error(case, onset, maxwell):
    """The error of the located points against a much finer solution, and its estimate."""
    if case.loading.stretch is None:  # half way from the onset to the plateau
        case = fesurf.load_case(case, {"loading.report": (onset + maxwell.parameter) / 2})
    usual, finer = (fesurf.run(c, model="fe").fe for c in (case, fesurf.load_case(case, FINER)))
    return float(np.abs(located(usual) / located(finer) - 1).max()), usual.outcome.error_estimate


def plateau_error(branch, maxwell):
    """Where the radii at both ends are Maxwell's for several rows, the load must be too."""
    ends = np.sort([branch.a_center, branch.a_end], axis=0)[::-1].T
    level = (np.abs(ends / maxwell.radii - 1) < 1e-3).all(axis=1)
    if level.sum() > 3:
        return float(np.median(np.abs(branch.parameter[level] / maxwell.parameter - 1)))
    return None


def examine(seed):
    """What one case shows. An error that does not apply is None."""
    case = random_case(seed)
    result, theory = fesurf.run(case), fesurf.onset(case)
    fe, outcome = result.fe, result.fe.outcome
    found = {"seed": seed, "completed": result.completed, "reduced": result.reduced.status}
    found |= {"message": outcome.message, "seconds": outcome.seconds, "mode": outcome.mode}
    found |= {"estimate": outcome.error_estimate, "onset": None, "plateau": None, "true": None}
    if theory.exact or fe.rows("bifurcation"):
        onset = float(fe.parameter[fe.rows("bifurcation")[0]])
        found["onset"] = abs(onset / theory.exact.parameter - 1)
        if theory.maxwell and outcome.mode == 1 and case.loading.stretch is None:
            found["plateau"] = plateau_error(fe, theory.maxwell)
        if seed % 5 == 0 and result.completed and outcome.mode == 1 and theory.maxwell:
            found["true"], estimate = true_error(case, onset, theory.maxwell)
            found["understated"] = found["true"] > max(1e-5, 3 * estimate)
    return found


def summarize(rows):
    print(f"completed: {sum(row['completed'] for row in rows)} of {len(rows)}")
    for row in rows:
        if not row["completed"]:
            print(f"  seed {row['seed']}: {row['message']}")
    print("endings:", dict(Counter(" ".join(row["message"].split()[2:5]) for row in rows)))
    print("1d model:", dict(Counter(row["reduced"] for row in rows)))
    print("beading first:", sum((row["mode"] or 1) > 1 for row in rows))
    for name in ("onset", "plateau", "estimate", "true"):
        values = [row[name] for row in rows if row[name] is not None]
        print(f"{name}: largest {max(values, default=0):.1e} of {len(values)}")
    print(
        "true errors above the tolerance and 3 estimates:",
        sum(r.get("understated", 0) for r in rows),
    )
    median, largest = np.percentile([row["seconds"] for row in rows], [50, 100])
    print(f"seconds: median {median:.1f}, largest {largest:.0f}")


if __name__ == "__main__":
    rows = []
    with ProcessPoolExecutor() as pool:
        for row in pool.map(examine, range(int(sys.argv[1]) if len(sys.argv) > 1 else 102)):
            rows.append(row)
            print(row, file=sys.stderr, flush=True)
    summarize(rows)
