"""Two cylinders past their first instability, in 3d: a fibre buckles, and a tube collapses.

Run it with python, or with mpirun -n 2 python. It takes about a minute, and the pictures go to
out/buckling_and_collapse/.
"""

from pathlib import Path

import fesurf

OUT = Path(__file__).resolve().parent.parent / "out" / "buckling_and_collapse"
GEL = {"law": "neo-hookean", "mu": 1}
CASES = {
    "fibre": {
        "geometry": {"radius": 1, "half_length": 20},
        "bulk": GEL,
        "surface": {"law": "tension", "gamma": 0.02},
        "loading": {"vary": "stretch", "start": 1, "stop": 0.7},
    },
    "tube": {
        "geometry": {"radius": 1, "inner_radius": 0.8, "core": "hollow", "half_length": 2},
        "bulk": GEL,
        "loading": {"vary": "volume", "stretch": 1, "start": 1, "stop": 0.25},
    },
}

for name, case in CASES.items():
    result = fesurf.run(case, OUT / name, model="3d", overwrite=True)
    if fesurf.is_first_process():
        print(result)

if fesurf.is_first_process():
    fesurf.animate(fesurf.load_result(OUT / "tube"), OUT / "tube.gif")
    print(f"The pictures are in {OUT}")
