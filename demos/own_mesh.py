"""A `Problem` on a plain DOLFINx mesh: a surface tension rounds the corners of a square bar."""

from fesurf import Problem, is_first_process

# isort: split
import numpy as np
import ufl
from dolfinx import fem, mesh
from mpi4py import MPI

square = mesh.create_unit_square(MPI.COMM_WORLD, 4, 4, mesh.CellType.quadrilateral)
square.topology.create_connectivity(1, 2)
outside = mesh.exterior_facet_indices(square.topology)
facet_tags = mesh.meshtags(square, 1, outside, np.ones(len(outside), dtype=np.int32))

tables = {
    "body": {"symmetry": "plane-strain"},
    "bulk": {"law": "neo-hookean", "mu": 1.0},
    "surfaces": {"skin": {"law": "tension", "gamma": 0.5}},
    "probes": {"middle": [1, 0.5]},
    "solver": {"tolerance": 1e-3},
}
problem = Problem(square, tables, facet_tags=facet_tags, boundaries={"skin": 1})
row = problem.solve()  # which refines a copy of the mesh, and removes the rigid motions


def integral(form):
    return MPI.COMM_WORLD.allreduce(fem.assemble_scalar(fem.form(form)))


k, ds = problem.kinematics, ufl.ds(domain=problem.mesh, subdomain_data=problem.facet_tags, degree=9)
perimeter, energy = integral(k.Js * ds(problem.boundaries["skin"])), integral(problem.energy)
if is_first_process():
    print(f"The perimeter falls from 4 to {perimeter:.4f}, and the energy from 2 to {energy:.4f}.")
    print(f"A side bulges to x = {row['probes.middle.x']:.4f}, within {row['error_estimate']:.0e}.")
