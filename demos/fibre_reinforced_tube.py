"""A user's own term: two families of helical fibres decide whether a tube lengthens as it fills."""

from pathlib import Path

import ufl

import fesurf


class Fibres(fesurf.Term, name="fibres"):
    """k (I₄ − 1)² / 4 for each of two families, at ± an angle to the axis."""

    modulus: float = fesurf.parameter("stress", at_least=0)
    angle: float = fesurf.parameter(at_least=0, at_most=90)  # degrees

    def energy(self, k: fesurf.Kinematics):
        axial = ufl.as_vector([1, 0, 0])
        hoop = ufl.cross(axial, k.X) / ufl.sqrt(k.X[1] ** 2 + k.X[2] ** 2)
        along, around = (each(self.angle * ufl.pi / 180) for each in (ufl.cos, ufl.sin))
        families = (k.F * (along * axial + sign * around * hoop) for sign in (1, -1))
        return sum(self.modulus * (ufl.dot(each, each) - 1) ** 2 / 4 for each in families)


case = {
    "geometry": {"radius": 1, "inner_radius": 0.8, "half_length": 0.5, "core": "hollow"},
    "bulk": {"law": "neo-hookean", "mu": 1},
    "terms": {"braid": {"law": "fibres", "on": "bulk", "modulus": 20, "angle": 45}},
    "loading": {"vary": "pressure", "stop": 0.5, "stress": 0},  # closed ends, and no other force
    "solver": {"tolerance": 1e-4},
}
angles = [40, 50, 60, 70]
sweep = fesurf.sweep(case, {"terms.braid.angle": angles}, "out/braids", overwrite=True, plots=False)

if fesurf.is_first_process():
    ax = None
    for index, (angle, member) in enumerate(zip(angles, sweep.members, strict=True)):
        print(f"At {angle}° the tube reaches the stretch {member.result.fe.stretch[-1]:.4f}.")
        looks = {"color": f"C{index}", "label": f"{angle}°"}
        ax = fesurf.plot_diagram(member.result, "pressure", "stretch", ax=ax, **looks)
    ax.figure.savefig(Path("out/fibre_reinforced_tube.png"), dpi=150)
    print("The picture is out/fibre_reinforced_tube.png")
