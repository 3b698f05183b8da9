"""A soft coating on a stiff wire breaks into beads.

Run it with python, or with mpirun -n 2 python. The pictures go to out/coated-fibre/.
"""

from pathlib import Path

import fesurf

out = Path(__file__).resolve().parent.parent / "out" / "coated-fibre"
case = fesurf.load_case(fesurf.template("coated-fibre"), {"geometry.half_length": 20.0})
result = fesurf.run(case, out, overwrite=True)

# Every MPI process has the whole branch; one of them speaks.
if fesurf.is_first_process():
    print(result)
    print(f"The beads' undulation at the stop is {result.fe.undulation[-1]:.4f} radii.")
    print(f"The pictures are in {out}")
