"""An imperfection blurs the onset; as it shrinks, its branch tends to the perfect one."""

from pathlib import Path

import gmsh
import matplotlib.pyplot as plt

import fesurf

root = Path(__file__).resolve().parent.parent
out = root / "out" / "imperfection"
case = fesurf.load_case(fesurf.template("fixed-ends"), {"loading.start": 7, "loading.stop": 9})


def write_mesh(imperfection, path):
    gmsh.initialize(["gmsh", "-v", "1", "-setnumber", "imperfection", str(imperfection)])
    gmsh.open(str(root / "meshes" / "quadrilaterals.geo"))
    gmsh.model.mesh.generate(2)
    path.parent.mkdir(parents=True, exist_ok=True)
    gmsh.write(str(path))
    gmsh.finalize()


runs = {"perfect": fesurf.run(case)}
for imperfection in (1e-2, 1e-3, 1e-4):
    mesh = out / f"{imperfection:g}.msh"
    if fesurf.is_first_process():  # which alone reads the mesh
        write_mesh(imperfection, mesh)
    runs[f"imperfection {imperfection:g}"] = fesurf.run(fesurf.load_case(case, {"mesh.file": mesh}))

if fesurf.is_first_process():
    figure, ax = plt.subplots(layout="constrained")
    for (label, run), colour in zip(
        runs.items(), ("k", "#0072B2", "#D55E00", "#009E73"), strict=True
    ):
        fesurf.plot_diagram(run, y="amplitude", ax=ax, color=colour, label=label)
        print(f"{label}: amplitude {run.fe.amplitude[-1]:.6f} at the stop")
    figure.savefig(out / "diagram.png", dpi=150)
    print(f"The picture is {out / 'diagram.png'}")
