"""A Newton step of the 3d droplet: its time and memory by size, by ranks, and by MUMPS' options.

Usage: python benchmarks/solid_scaling.py [sizes|ranks|options]. Each job runs in a process of its
own. A step is an assembly of the residual and of the tangent, a factorization and a solve.
"""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

os.environ["OMP_NUM_THREADS"] = "1"
sys.path.append(str(Path(__file__).parents[1] / "tests"))

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres
from solids import MIRRORS, droplet, solid

import fesurf
from fesurf.parallel import world

MESHES = {30_000: (0.25, 2.4), 100_000: (0.18, 1.28), 300_000: (0.12, 0.81)}  # the cells' sizes
OPTIONS = ("-mat_mumps_icntl_35 0", "-mat_mumps_cntl_7 1e-6", "-mat_mumps_cntl_7 1e-3")


def case_of(mesh, pull):
    tables = {"surfaces.wall": {"law": "elastic", "gamma": 1.0, "mu": 0.5, "nu": 0.3}}
    tables |= {"fluids.wall.volume": 1, "probes.pole": [1, 0, 0], "solver.max_unknowns": 1000}
    loading = {"loading": {"vary": "supports.end.x", "stop": pull}, "supports.end": {}}
    return solid(mesh, MIRRORS, tables, loading)


def timed(work):
    world().gather(None)
    began, found = time.perf_counter(), work()
    return max(world().gather(time.perf_counter() - began)), found


def iterations(product, preconditioner, load):
    """How many iterations of GMRES cut the preconditioned residual by 1e-6."""
    norms, operator = [], LinearOperator((len(load),) * 2, lambda x: preconditioner(product(x)))
    gmres(
        operator,
        preconditioner(load),
        rtol=1e-6,
        restart=60,
        maxiter=1,
        callback=norms.append,
        callback_type="pr_norm",
    )
    return len(norms)


def step(mesh, options):
    """At a uniform stretch of 1.2, and then at 1.25 with the factors of that."""
    from fesurf.bodies.elements.model import BodyModel
    from fesurf.bodies.planning import planned_body
    from fesurf.bodies.setup.sizes import Size
    from fesurf.mechanics.spaces import times
    from fesurf.solvers.options import solver_options

    body = planned_body(comm := world(), case_of(mesh, 4)).body
    with solver_options(options, comm.size, 3), closing(BodyModel(comm, body)) as model:
        equations, rest = model.equations, model.blend([model.at_rest()], np.ones(1))
        matrix, factors, is_free = equations.matrix, equations.factors, ~equations.is_held

        def assembled(stretch):
            moves = model.layout.points * (stretch ** np.array([1, -0.5, -0.5]) - 1)
            equations.load(rest._replace(fields=rest.fields + model.layout.vector(moves)))
            equations.problem.assemble_tangent(matrix)
            return equations.problem.residual()

        def factorized():
            return equations.space.unstable_modes(factors, matrix, ~is_free, model.layout.scales)

        assembled(1.2)
        found = {"unknowns": equations.space.total, "first": timed(factorized)[0]}
        found["assembly"], load = timed(lambda: assembled(1.2))
        found["factorization"], found["unstable"] = timed(factorized)
        found["solve"] = timed(lambda: factors.solve(load))[0]
        own = factors._pc.getFactorMatrix()
        found["entries"], found["flops"] = own.getMumpsInfog(29), own.getMumpsRinfog(3)
        for name, stretch in (("own", 1.2), ("next", 1.25)) * (comm.size == 1):
            load = assembled(stretch)
            found[name] = iterations(lambda x: times(matrix, x), factors.solve, load)
        return found | {
            "predicted": comm.size * Size(body, model.meshed.leaves).bytes_on_each(comm.size) / 1e9
        }


def whole(mesh, folder):
    """From rest, and then one step, with the estimates, the fields and the checkpoints."""
    seconds, result = timed(
        lambda: fesurf.run(case_of(mesh, 0.3), folder, plots=False, overwrite=True)
    )
    assert result.completed
    return {"run": seconds}


def job(*words, ranks=1):
    launcher = [Path(sys.executable).with_name("mpirun"), "-n", str(ranks)] * (ranks > 1)
    done = subprocess.run(
        [*launcher, sys.executable, __file__, *words], capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stderr
    return ", ".join(f"{key} {value:.4g}" for key, value in json.loads(done.stdout).items())


def main(parts, folder):
    meshes = {n: droplet(folder / f"{n}.msh", *sizes) for n, sizes in MESHES.items()}
    job("whole", droplet(folder / "small.msh"), folder / "out")  # which compiles
    for size in MESHES if "sizes" in parts else ():
        print(f"{size:,}:", job("step", meshes[size], ""), flush=True)
    for ranks in (1, 2) if "ranks" in parts else ():
        print(f"{ranks} rank(s):", job("step", meshes[100_000], "", ranks=ranks), flush=True)
        print("  whole:", job("whole", meshes[100_000], folder / "out", ranks=ranks), flush=True)
    for options in OPTIONS if "options" in parts else ():
        print(f"{options}:", job("step", meshes[100_000], options), flush=True)


if sys.argv[1:2] in (["step"], ["whole"]):
    figures = globals()[sys.argv[1]](*sys.argv[2:])
    figures["GB"] = world().total(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6)
    if world().rank == 0:
        print(json.dumps(figures))
else:
    with tempfile.TemporaryDirectory() as name:
        main(sys.argv[1:] or ("sizes", "ranks", "options"), Path(name))
