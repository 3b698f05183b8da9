"""Runs gmsh on a user's .geo file, and writes body.msh in the working folder.

The arguments are that file and the order of the cells.
"""

import sys

# Points, by dimension. Cubic cells between so many miss it by about 1e-6, and by 5e-5.
_ON_CIRCLE = {2: 32, 3: 12}
_UNSET = 2  # the fewest such points that gmsh takes, which no file would ask for
_LEAST_QUALITY = 0.1  # the scaled Jacobian of a curved cell, below which it is about to fold
_PRISM = 6  # which gmsh cannot make cubic
_SHRINK, _MAX_RETRIES = {2: 0.5, 3: 0.85}, 4  # of all sizes, by dimension, while one is that bad


def main() -> None:
    """Mesh the volumes of the geometry, or else its surfaces, with curved cells."""
    try:
        import gmsh
    except (ImportError, OSError) as error:
        sys.exit(f"gmsh does not load: {error}")
    gmsh.initialize(readConfigFiles=False)
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.option.setNumber("Mesh.MinimumCirclePoints", _UNSET)
    mesh = gmsh.model.mesh
    try:
        gmsh.merge(sys.argv[1])
        if (dim := gmsh.model.getDimension()) not in _ON_CIRCLE:
            sys.exit("expected a geometry with surfaces or with volumes")
        if (points := gmsh.option.getNumber("Mesh.MinimumCirclePoints")) == _UNSET:
            gmsh.option.setNumber("Mesh.MinimumCirclePoints", points := _ON_CIRCLE[dim])
        if dim == 3 and not gmsh.option.getNumber("Mesh.MeshSizeFromCurvature"):
            gmsh.option.setNumber("Mesh.MeshSizeFromCurvature", points)  # also far from any curve
        for _ in range(_MAX_RETRIES + 1):
            mesh.clear()
            mesh.generate(dim)
            has_prisms = _PRISM in mesh.getElementTypes(3)
            mesh.setOrder(min(int(sys.argv[2]), 2 if has_prisms else 3))
            cells = [cell for of_type in mesh.getElements(dim)[1] for cell in of_type]
            if min(mesh.getElementQualities(cells, "minSJ")) > _LEAST_QUALITY:
                break
            factor = gmsh.option.getNumber("Mesh.MeshSizeFactor")
            gmsh.option.setNumber("Mesh.MeshSizeFactor", factor * _SHRINK[dim])
            gmsh.option.setNumber("Mesh.OptimizeNetgen", True)  # which removes flat tetrahedra
        gmsh.option.setNumber("Mesh.SaveAll", not gmsh.model.getPhysicalGroups(dim))
        gmsh.option.setNumber("Mesh.MshFileVersion", 4.1)
        gmsh.write("body.msh")
    except Exception as error:  # which is all that gmsh raises
        sys.exit(str(error))


if __name__ == "__main__":
    main()
