"""PETSc and SLEPc: factorization, Newton's method and eigenvalues, with no mechanics."""

import fesurf.fenicsx  # noqa: F401
