"""Loads FEniCSx. Each folder that uses DOLFINx, UFL, PETSc or SLEPc imports this module first.

Importing it raises ImportError unless DOLFINx is there, in the version that fesurf is written for,
with real scalars.
"""

import contextlib

import numpy as np

from fesurf.launchers import loading_mpi

with loading_mpi():
    # The PyPI wheel must load its MPI before DOLFINx is imported. Conda's build has no such module.
    with contextlib.suppress(ModuleNotFoundError):
        import dolfinx_solver  # noqa: F401

    import petsc4py

    # PETSc would otherwise abort on the signals that ask a run to save its state.
    petsc4py.init(["fesurf", "-no_signal_handler"])

    import dolfinx
    from petsc4py import PETSc

    # Importing starts SLEPc, which all processes must do together, as for PETSc.
    from slepc4py import SLEPc  # noqa: F401

if (_version := getattr(dolfinx, "__version__", "unknown")).split(".")[:2] != ["0", "11"]:
    raise ImportError(f"this one has the version {_version}")
if np.issubdtype(PETSc.ScalarType, np.complexfloating):
    raise ImportError('this one has a PETSc with complex scalars; conda needs "petsc=*=real_*"')
