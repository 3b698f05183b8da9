"""Any 2d body: from its case and its mesh to its branch, its stability and its motion."""

import fesurf.fenicsx  # noqa: F401
