"""A fibre under a constant force bulges as its surface tension grows.

Run it with python, or with mpirun -n 2 python. The pictures go to out/bulging/.
"""

from pathlib import Path

import fesurf

out = Path(__file__).resolve().parent.parent / "out" / "bulging"
case = fesurf.load_case(fesurf.template("bulging"), {"loading.stress": 10.0})
result = fesurf.run(case, out, overwrite=True)

# Every MPI process has the whole branch; one of them speaks.
if fesurf.is_first_process():
    print(result)
    fields = result.fe.fields(result.fe.rows("report")[-1])
    print(f"At a tension of 10.5 the largest von Mises stress is {fields.von_mises.max():.4f}.")
    print(f"The pictures are in {out}")
