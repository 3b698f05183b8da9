"""Between sliding ends a fibre bulges as its surface tension grows, and does so with a jump.

Run it with python, or with mpirun -n 2 python. The pictures go to out/fixed-ends/.
"""

from pathlib import Path

import fesurf

out = Path(__file__).resolve().parent.parent / "out" / "fixed-ends"
case = fesurf.load_case(fesurf.template("fixed-ends"), {"loading.stretch": 1.5})
result = fesurf.run(case, out, overwrite=True)

# Every MPI process has the whole branch; one of them speaks.
if fesurf.is_first_process():
    print(result)
    jump = result.fe.outcome.jump
    print(f"The hysteresis is {jump.parameter - jump.returns_at:.4f} wide.")
    print(f"The pictures are in {out}")
