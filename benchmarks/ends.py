"""The time of the bonded reference branch beside that of fixed ends, and against the length.

Usage: python benchmarks/ends.py. The jobs take turns, and the least time of each is printed.
"""

import os
from collections import defaultdict

os.environ["OMP_NUM_THREADS"] = "1"

import fesurf

ROUNDS = 3
LENGTHS = (10, 20, 40, 80)

cases = {"fixed ends": fesurf.template("fixed-ends")}
for length in LENGTHS:
    cases[length] = fesurf.load_case(fesurf.template("gripped"), {"geometry.half_length": length})

times = defaultdict(list)
for _ in range(ROUNDS):
    for name, case in cases.items():
        result = fesurf.run(fesurf.load_case(case, {"loading.report": None}), model="fe")
        assert result.completed, result
        assert not result.warnings, result.warnings
        times[name].append(result.fe.outcome.seconds)

fixed = min(times["fixed ends"])
print(f"fixed ends: {fixed:.2f} s")
for length in LENGTHS:
    seconds = min(times[length])
    print(f"bonded, L = {length}: {seconds:.2f} s, {seconds / fixed:.1f} times that of fixed ends")
