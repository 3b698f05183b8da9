"""The finite-element model of a specimen: its problem, its states and its adaptive meshes."""

import fesurf.fenicsx  # noqa: F401
