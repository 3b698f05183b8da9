"""A fibre with a given surface necks under a growing force.

Run it with python, or with mpirun -n 2 python. The pictures go to out/necking/.
"""

from pathlib import Path

import fesurf

out = Path(__file__).resolve().parent.parent / "out" / "necking"
case = fesurf.load_case(fesurf.template("necking"), {"surface.mu": 0.2})
result = fesurf.run(case, out, overwrite=True)

# Every MPI process has the whole branch; one of them speaks.
if fesurf.is_first_process():
    print(result)
    row = result.fe.rows("report")[-1]
    print(f"At N = 9.9 the neck's radius is {result.fe.profile(row).r.min():.6f}.")
    print(f"The pictures are in {out}")
