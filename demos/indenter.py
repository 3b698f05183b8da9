"""A user's own term: a rigid ball is pressed into a puck, by a penalty on their overlap."""

from pathlib import Path

import ufl

import fesurf

HEIGHT = 1.5  # of the puck


class Ball(fesurf.Term, name="ball"):
    """A frictionless ball on the axis. The cube of the overlap keeps the stiffness continuous."""

    radius: float = fesurf.parameter("length", above=0)
    depth: float = fesurf.parameter("length")  # of its lowest point, below the top at rest
    penalty: float = fesurf.parameter("Pa/m^2", above=0)

    def energy(self, k: fesurf.Kinematics):
        from_centre = k.x - ufl.as_vector([HEIGHT + self.radius - self.depth, 0, 0])
        overlap = self.radius - ufl.sqrt(ufl.dot(from_centre, from_centre))
        return self.penalty * ufl.max_value(overlap, 0) ** 3 / 3


changes = {
    "gravity": None,
    "surfaces.skin": {"law": "tension", "gamma": 0.1},
    "terms.indenter": {"law": "ball", "on": "skin", "radius": 0.6, "penalty": 1e4},
    "loading": {"vary": "terms.indenter.depth", "start": -0.05, "stop": 0.4},
    "solver.tolerance": 1e-3,
}
result = fesurf.run(fesurf.load_case(fesurf.template("puck"), changes))

if fesurf.is_first_process():
    last = result.fe.row(-1)
    overlap = last["probes.top.x"] - (HEIGHT - last["parameter"])
    force = last["supports.plate.force_x"]  # which the plate passes on to the ball
    print(f"At the depth 0.4 the force is {force:.3f}, and the ball overlaps by {overlap:.3f}.")
    Path("out").mkdir(exist_ok=True)
    fesurf.plot_shapes(result, -1)[0].figure.savefig("out/indenter.png", dpi=150)
    print("The picture is out/indenter.png")
