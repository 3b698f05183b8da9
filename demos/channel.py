"""An empty channel through a gel narrows into a string of pores.

Run it with python, or with mpirun -n 2 python. The pictures go to out/channel/.
"""

from pathlib import Path

import fesurf

out = Path(__file__).resolve().parent.parent / "out" / "channel"
case = fesurf.load_case(fesurf.template("channel"), {"geometry.radius": 30.0})
result = fesurf.run(case, out, overwrite=True)

# Every MPI process has the whole branch; one of them speaks.
if fesurf.is_first_process():
    print(result)
    print(f"In the last row the narrowest radius is {result.fe.profile(-1).inner.r.min():.4f}.")
    print(f"The pictures are in {out}")
