"""A user's own term: a puck of gel spins about its axis, until it whirls."""

from pathlib import Path

import fesurf


class Spin(fesurf.Term, name="spin"):
    """The centrifugal potential about the x axis."""

    strength: float = fesurf.parameter("Pa/m^2")  # ρω²

    def energy(self, k: fesurf.Kinematics):
        return -self.strength * (k.x[1] ** 2 + k.x[2] ** 2) / 2


changes = {
    "gravity": None,
    "terms.rotor": {"law": "spin", "on": "gel"},
    "loading": {"vary": "terms.rotor.strength", "stop": 1.5, "report": [1.0]},
}
case = fesurf.load_case(fesurf.template("puck"), changes)
result = fesurf.run(case)

if fesurf.is_first_process():
    (row,) = result.fe.rows("report")
    print(f"At ρω² = 1 the top is at x = {result.fe.columns['probes.top.x'][row]:.6f}.")
    # The same energy decides the stability to modes that are not axisymmetric.
    lost = result.fe.outcome.off_axis
    print(f"From ρω² = {lost.parameter:.4f} on, the mode m = {lost.azimuthal} is unstable.")
    Path("out").mkdir(exist_ok=True)
    fesurf.plot_shapes(result, [0, row])[0].figure.savefig("out/spinning_gel.png", dpi=150)
    print("The picture is out/spinning_gel.png")
