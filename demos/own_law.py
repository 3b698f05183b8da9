"""A surface law that fesurf lacks: a surface stress linear in the area strain."""

from pathlib import Path

import fesurf


class LinearInArea(fesurf.SurfaceLaw, name="linear-in-area"):
    """The surface stress is dΓ/dJs = gamma + modulus (Js − 1)."""

    gamma: float = fesurf.parameter("tension", at_least=0)
    modulus: float = fesurf.parameter("tension", at_least=0)

    def energy(self, I1s, Js):
        return self.gamma * Js + self.modulus * (Js - 1) ** 2 / 2


out = Path(__file__).resolve().parent.parent / "out" / "own-law"
case = fesurf.load_case(
    fesurf.template("fixed-ends"), {"surface": LinearInArea(gamma=0, modulus=0.5)}
)
onset = fesurf.onset(case)
runs = fesurf.sweep(case, {"surface.modulus": [0, 0.5, 1]}, out, overwrite=True)

if fesurf.is_first_process():
    print(onset, runs, f"The pictures are in {out}", sep="\n")
