"""Meshes of the meridian section: built in, or read from gmsh; graded, tagged and distributed."""

import fesurf.fenicsx  # noqa: F401
