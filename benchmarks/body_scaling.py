"""How the time and the memory of a body's run grow with its mesh, up to a million unknowns.

Usage: python benchmarks/body_scaling.py. Each size runs in a process of its own. A sparse
factorization of a 2d mesh takes a time of n^1.5, and a memory of n log n.
"""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

os.environ["OMP_NUM_THREADS"] = "1"
sys.path.append(str(Path(__file__).parents[1] / "tests"))

import numpy as np
from sections import body, mapped

import fesurf
from fesurf.solvers.factorization import Factorization

SIDES = (20, 40, 80, 156)  # of a grid of quadrilaterals


def measured(mesh):
    """One solve of the ripple from rest, with its error estimate and its fields."""
    spent, update = [], Factorization.update

    def timed(self, matrix, *others):
        began = time.perf_counter()
        negative = update(self, matrix, *others)
        spent.append((time.perf_counter() - began, matrix.size[0]))
        return negative

    Factorization.update = timed
    tables = {"supports": {"bottom": {"y": 0}, "left": {"x": 0}, "right": {"x": 0.05}}}
    tables |= {"surfaces.top": {"law": "tension", "gamma": 0.2}, "probes.crest": [0, 4.3]}
    began = time.perf_counter()
    assert fesurf.run(body(mesh, "plane-strain", tables)).completed
    seconds, memory = (
        time.perf_counter() - began,
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss,
    )
    return [spent[-1][1], seconds, sum(each for each, _ in spent), len(spent), memory / 1e6]


if __name__ == "__main__" and len(sys.argv) > 1:
    print(json.dumps(measured(sys.argv[1])))
elif __name__ == "__main__":
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for side in (SIDES[0], *SIDES):  # the first compiles
            mesh = mapped(
                Path(folder, "m.msh"),
                lambda s, t: (np.pi * s, t * (4 + 0.3 * np.cos(np.pi * s))),
                side,
                side,
                2,
            )
            done = subprocess.run([sys.executable, __file__, mesh], capture_output=True, check=True)
            rows.append(json.loads(done.stdout))
            print(
                "{:,} unknowns: {:.1f} s, of which {:.1f} s in {} factorizations; {:.2f} GB".format(
                    *rows[-1]
                ),
                flush=True,
            )
    sizes, seconds, factorizing, _, memory = np.log(rows[-1]) - np.log(rows[-3])
    print(f"The time has the exponent {seconds / sizes:.2f}, the memory {memory / sizes:.2f}.")
    print(f"That of the factorizations alone is {factorizing / sizes:.2f}.")
