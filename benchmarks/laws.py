"""What a law in principal stretches costs: Ogden's with three terms, beside the neo-Hookean one.

Usage: python benchmarks/laws.py. It compiles in an empty cache, and takes the least of five traces.
"""

import os
import tempfile
import time

os.environ["OMP_NUM_THREADS"] = "1"

import fesurf

ROUNDS = 5
LAWS = {
    "neo-hookean": {"law": "neo-hookean", "mu": 1},
    "ogden, alpha = 2": {"law": "ogden", "mu": 1, "alpha": 2},
    "ogden, three terms": {"law": "ogden", "mu": 0.9, "alpha": 1.8, "mu2": 0.05, "alpha2": 4}
    | {"mu3": 0.05, "alpha3": -1.5},
}


def timed(law):
    started = time.perf_counter()
    result = fesurf.run(fesurf.load_case(fesurf.template("fixed-ends"), {"bulk": law}), model="fe")
    return time.perf_counter() - started, result.fe.outcome.seconds


with tempfile.TemporaryDirectory() as os.environ["XDG_CACHE_HOME"]:
    first = {name: timed(law)[0] for name, law in LAWS.items()}
    rounds = [{name: timed(law) for name, law in LAWS.items()} for _ in range(ROUNDS)]
least = {name: min(each[name] for each in rounds) for name in LAWS}
for name, (whole, trace) in least.items():
    ratio = trace / least["neo-hookean"][1]
    print(f"{name}: trace {trace:.2f} s, {ratio:.2f} times; first run +{first[name] - whole:.1f} s")
