"""Time and memory against the length, one state with a million unknowns, and two ranks."""

import json
import os
import subprocess
import sys
import time
from itertools import pairwise
from pathlib import Path

os.environ["OMP_NUM_THREADS"] = "1"


def measure(changes):
    """Trace a case. A step's time is the median over the rows that are not uniform."""
    import resource
    import statistics

    import fesurf

    times = []

    def tick(_, row):
        if row["point"] == "bifurcation" or abs(row["amplitude"]) > 1e-12:
            times.append(time.perf_counter())

    case = fesurf.load_case(fesurf.template("fixed-ends"), changes | {"loading.report": None})
    fe = fesurf.run(case, model="fe", progress=tick).fe
    if fesurf.is_first_process():
        step = statistics.median(b - a for a, b in pairwise(times) if b - a > 2e-3)
        memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(
            f"{len(times) - 1} points, {step:.3f} s each, {fe.outcome.seconds:.1f} s in all, "
            f"{memory:.0f} MB, amplitude {fe.amplitude[-1]:.6f}"
        )


def spawn(title, changes, ranks=1):
    print(f"{title}: ", end="", flush=True)
    launcher = [Path(sys.executable).with_name("mpirun"), "-n", str(ranks)] if ranks > 1 else []
    subprocess.run([*launcher, sys.executable, __file__, json.dumps(changes)], check=True)


if len(sys.argv) > 1:
    measure(json.loads(sys.argv[1]))
else:
    for length in (40, 400, 4000):
        spawn(f"L = {length}, adaptive, to the stop", {"geometry.half_length": length})
    for length in (40, 400, 4000):
        even = {"geometry.half_length": length, "mesh.cells": [length, 1], "solver.max_steps": 4}
        spawn(f"L = {length}, {length} × 1 cells, 4 steps", even)
    for ranks in (1, 2):
        spawn(
            f"600 × 8 cells, 3 steps, {ranks} rank(s)",
            {"mesh.cells": [600, 8], "solver.max_steps": 3},
            ranks,
        )
    spawn(
        "2400 × 10 cells (1.0 million unknowns), 1 step",
        {"mesh.cells": [2400, 10], "solver.max_steps": 1},
    )
