"""What `evolve` costs: the template, a step against the length, and memory against the steps.

Usage: python benchmarks/evolution.py. The forms are compiled first.
"""

import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

os.environ["OMP_NUM_THREADS"] = "1"

import fesurf

FESURF = Path(sys.executable).with_name("fesurf")


def watched(changes, out=None):
    """The time of each row of the template, and the peak of the memory by then in MB."""
    seen = []

    def note(stage, _):
        if stage == "evolve":
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
            seen.append((time.perf_counter(), peak))

    case = fesurf.load_case(fesurf.template("beading"), changes)
    fesurf.evolve(case, out, plots=False, progress=note)
    return seen


watched({"dynamics.duration": 1})
with tempfile.TemporaryDirectory() as name:
    folder = Path(name)
    rows = watched({"dynamics.duration": 3000}, folder / "long")
    for row in (len(rows) // 4, len(rows) // 2, len(rows) - 1):
        print(f"after {row} steps: {rows[row][1]:.0f} MB")
    fesurf.init("beading", folder / "case.toml")
    for options in ([], ["--no-plots"]):
        started, words = time.perf_counter(), ["case.toml", "--out", "out", "--overwrite"]
        subprocess.run(
            [FESURF, "evolve", *words, *options], cwd=folder, check=True, capture_output=True
        )
        print(f"the template {' '.join(options)}: {time.perf_counter() - started:.1f} s")

for length in (30, 120, 480):
    (first, _), *_, (last, _) = rows = watched(
        {"geometry.half_length": length, "dynamics.duration": 10}
    )
    print(f"L = {length}: {1e3 * (last - first) / (len(rows) - 1):.0f} ms for each step")
