"""Random bodies on default settings, each against a solve of a higher degree and tighter tolerance.

Usage: python benchmarks/body_survey.py [FIRST_SEED [COUNT [1]]]. A 1 gives the surfaces
bending. Every case that is drawn is counted.
"""

import os
import sys
import tempfile
from collections import Counter

os.environ["OMP_NUM_THREADS"] = "1"

import numpy as np
from body_draws import drawn

import fesurf

FINER = {"solver.tolerance": 1e-6, "mesh.degree": 5, "solver.off_axis": "none"}


def located(branch):
    """The first row, the labelled ones and the last."""
    return sorted({0, *np.flatnonzero(branch.point != ""), len(branch) - 1})


def true_error(branch, finer):
    """The largest error of a located row's column, over the largest value of its kind in it."""
    errors = [0.0]
    for ours, theirs in zip(
        map(branch.row, located(branch)), map(finer.row, located(finer)), strict=True
    ):
        for kind in ("parameter", "probes", ".force_", ".pressure"):
            names = [name for name in ours if kind in name]
            size = max([abs(theirs[name]) for name in names] + [0.01])
            errors += [abs(ours[name] - theirs[name]) / size for name in names]
    return max(errors)


def surveyed(seed, folder, bends=False):
    """The verdict on one seed, its true error and its estimate."""
    family, case = drawn(seed, folder, bends)
    result = fesurf.run(case)
    branch, estimate, error = result.fe, result.fe.outcome.error_estimate or np.nan, np.nan
    if branch.status != "completed":
        verdict = "stops short"
    elif (finer := fesurf.run(fesurf.load_case(case, FINER)).fe).status != "completed":
        verdict = "the finer solve stops short"
    elif list(branch.point[located(branch)]) != list(finer.point[located(finer)]):
        verdict = "other special points"
    elif (error := true_error(branch, finer)) > estimate:
        verdict = "the estimate is too small"
    else:
        verdict = (
            "within the tolerance" if estimate <= 1e-4 else "misses the tolerance, and says so"
        )
    notes = " ".join(
        [branch.outcome.message] * (branch.status != "completed") + list(result.warnings)
    )
    labels = "".join(label[:1] for label in branch.point)
    print(
        f"{seed} {family}: {verdict}; error {error:.1e}, estimate {estimate:.1e}, "
        f"{branch.outcome.seconds:.1f} s, {len(branch)} rows {labels} {notes}",
        flush=True,
    )
    return verdict, error, estimate, branch.outcome.seconds


if __name__ == "__main__":
    first, count, bends = list(map(int, sys.argv[1:])) + [0, 60, 0][len(sys.argv) - 1 :]
    with tempfile.TemporaryDirectory() as name:
        verdicts, errors, estimates, seconds = zip(
            *(surveyed(seed, name, bends) for seed in range(first, first + count)), strict=True
        )
    print(dict(Counter(verdicts)))
    print(
        f"The largest error is {np.nanmax(errors):.1e}, and "
        f"{np.nanmax(np.divide(errors, estimates)):.2f} of its estimate at most."
    )
    print(
        f"A trace takes {np.median(seconds):.1f} s in the median, and {max(seconds):.1f} s at most."
    )
