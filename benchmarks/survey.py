"""Seeded random cases from the paper's ranges, on default settings: do they end, and rightly?

Usage: python benchmarks/survey.py [COUNT]. A sample is solved again much more finely.
"""

import collections
import os
import sys
from concurrent.futures import ProcessPoolExecutor

os.environ["OMP_NUM_THREADS"] = "1"

import numpy as np

import fesurf

FINER = {"mesh.degree": 6, "solver.tolerance": 1e-7}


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
    """The onset, and the last row if the branch reaches the stop: they exist on every mesh."""
    rows = branch.rows("bifurcation")[:1] + ([-1] if "stop" in branch.outcome.message else [])
    return np.array(
        [branch.columns[n][rows] for n in ("parameter", "stretch", "stress", "a_center", "a_end")]
    )


def examine(seed, finer=False):
    """What one case shows. Errors that do not apply are 0."""
    case = random_case(seed)
    result, theory = fesurf.run(case), fesurf.onset(case)
    fe = result.fe
    found = {
        "seed": seed,
        "completed": result.completed,
        "message": fe.outcome.message,
        "reduced": result.reduced.status,
    }
    found |= {
        "seconds": fe.outcome.seconds,
        "estimate": fe.outcome.error_estimate or 0.0,
        "mode": fe.outcome.mode,
    }
    found |= {"onset": 0.0, "plateau": None, "true": None}
    if theory.exact or fe.rows("bifurcation"):
        found["onset"] = abs(fe.parameter[fe.rows("bifurcation")[0]] / theory.exact.parameter - 1)
    if theory.maxwell and fe.outcome.mode == 1 and seed % 3:
        # On a long plateau the radii at both ends are Maxwell's; then the load must be too.
        ends = np.sort([fe.a_center, fe.a_end], axis=0)[::-1].T
        level = (np.abs(ends / theory.maxwell.radii - 1) < 1e-3).all(axis=1)
        if level.sum() > 3:
            found["plateau"] = np.median(np.abs(fe.parameter[level] / theory.maxwell.parameter - 1))
    if finer and result.completed and fe.outcome.mode == 1:
        reference = fesurf.run(
            fesurf.load_case(case, FINER | {"solver.max_steps": 2000 if seed % 3 == 0 else 1}),
            model="fe",
        )
        found["true"] = np.abs(located(fe) / located(reference.fe) - 1).max()
    return found


def examine_some_finely(seed):
    return examine(seed, finer=seed % 5 == 0 or seed % 9 == 0)


if __name__ == "__main__":
    count, rows = int(sys.argv[1]) if len(sys.argv) > 1 else 102, []
    with ProcessPoolExecutor() as pool:
        for row in pool.map(examine_some_finely, range(count)):
            rows.append(row)
            print(row, file=sys.stderr, flush=True)
    print(f"completed: {sum(row['completed'] for row in rows)} of {count}")
    for row in rows:
        if not row["completed"]:
            print(f"  seed {row['seed']}: {row['message']}")
    print("endings:", dict(collections.Counter(" ".join(r["message"].split()[2:5]) for r in rows)))
    print("1d model:", dict(collections.Counter(row["reduced"] for row in rows)))
    print("beading first:", sum((row["mode"] or 1) > 1 for row in rows))
    for name in ("onset", "plateau", "estimate", "true"):
        values = [row[name] for row in rows if row[name] is not None]
        print(f"{name}: largest {max(values, default=0):.1e} of {len(values)}")
    print("estimates above the tolerance:", sum(row["estimate"] > 1e-5 for row in rows))
    print(
        "true errors above both the tolerance and 3 estimates:",
        sum((r["true"] or 0) > max(1e-5, 3 * r["estimate"]) for r in rows),
    )
    print(
        "seconds: median {:.1f}, largest {:.0f}".format(
            *np.percentile([row["seconds"] for row in rows], [50, 100])
        )
    )
