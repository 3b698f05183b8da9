"""What the search off the axis costs: in `onset`, and in the run of each template.

Usage: python benchmarks/off_axis.py. Each figure is the least of three rounds.
"""

import os
import time

os.environ["OMP_NUM_THREADS"] = "1"

import fesurf
from fesurf.specimen import scale
from fesurf.theory.azimuthal_onset import stable_window
from fesurf.theory.onset import exact_onset
from fesurf.theory.start import stable_path

ROUNDS = 3
TEMPLATES = "fixed-ends", "necking", "bulging", "channel", "coated-fibre", "gripped", "free"


def seconds(work, *arguments, **options):
    started = time.perf_counter()
    work(*arguments, **options)
    return time.perf_counter() - started


def tube(inner_radius, stretch):
    geometry = {"radius": 1, "half_length": 20, "core": "hollow", "inner_radius": inner_radius}
    loading = {"vary": "surface.gamma", "stretch": stretch, "stop": 6}
    tables = {"geometry": geometry, "loading": loading, "surface": {"law": "tension"}}
    return fesurf.load_case(tables | {"bulk": {"law": "neo-hookean", "mu": 1}})


def window_seconds(case):
    path = stable_path(scale(case))
    exact_onset(path)
    return seconds(stable_window, path)


column = {"surface": None, "loading": {"vary": "stretch", "stop": 0.4}}
onsets = {name: fesurf.template(name) for name in TEMPLATES[:5]}
onsets["a column"] = fesurf.load_case(fesurf.template("fixed-ends"), column)
onsets |= {f"a tube of {a}": tube(a, stretch) for a, stretch in ((0.2, 1), (0.5, 1), (0.8, 1.5))}
for name, case in onsets.items():
    whole = min(seconds(fesurf.onset, case) for _ in range(ROUNDS))
    part = min(window_seconds(case) for _ in range(ROUNDS))
    print(f"onset of {name}: {whole:.2f} s, {whole / (whole - part):.2f} times that on the axis")

for name in TEMPLATES:
    cases = [
        fesurf.load_case(fesurf.template(name), {"solver.off_axis": rows})
        for rows in ("none", "sample")
    ]
    rounds = [[seconds(fesurf.run, case) for case in cases] for _ in range(ROUNDS)]
    without, sampled = map(min, zip(*rounds, strict=True))
    print(f"run of {name}: {sampled:.2f} s, {sampled / without:.2f} times that with no check")
