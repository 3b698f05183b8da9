"""Axisymmetric finite elements: the only importer of DOLFINx, UFL, PETSc and gmsh."""

import contextlib
import os

# UCX may pick a network device that is present but unusable; these transports always work.
if "SLURM_JOB_ID" not in os.environ:
    os.environ.setdefault("UCX_TLS", "self,sm,tcp")

# The PyPI wheel must load its MPI before DOLFINx is imported. Conda's build has no such module.
with contextlib.suppress(ModuleNotFoundError):
    import dolfinx_solver  # noqa: F401

import petsc4py

# PETSc would otherwise abort on the signals that ask a run to save its state.
petsc4py.init(["fesurf", "-no_signal_handler"])
