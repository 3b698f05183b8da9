"""Runs gmsh on a user's .geo file, and writes body.msh in the working folder.

The arguments are that file and the order of the cells.
"""

import sys

_ON_CIRCLE = 32  # points; cubic cells between so many miss it by a part in a million
_LEAST_QUALITY = 0.1  # the scaled Jacobian of a curved cell, below which it is about to fold
_MAX_HALVINGS = 4  # of all sizes, until no cell is


def main() -> None:
    """Mesh the surfaces of the geometry with curved cells."""
    try:
        import gmsh
    except (ImportError, OSError) as error:
        sys.exit(f"gmsh does not load: {error}")
    gmsh.initialize(readConfigFiles=False)
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.option.setNumber("Mesh.MinimumCirclePoints", _ON_CIRCLE)
    mesh = gmsh.model.mesh
    try:
        gmsh.merge(sys.argv[1])
        if gmsh.model.getDimension() != 2:
            sys.exit("expected a geometry with surfaces, and with no volumes")
        for _ in range(_MAX_HALVINGS + 1):
            mesh.clear()
            mesh.generate(2)
            mesh.setOrder(int(sys.argv[2]))
            cells = [cell for of_type in mesh.getElements(2)[1] for cell in of_type]
            if min(mesh.getElementQualities(cells, "minSJ")) > _LEAST_QUALITY:
                break
            factor = gmsh.option.getNumber("Mesh.MeshSizeFactor")
            gmsh.option.setNumber("Mesh.MeshSizeFactor", factor / 2)
        gmsh.option.setNumber("Mesh.SaveAll", not gmsh.model.getPhysicalGroups(2))
        gmsh.option.setNumber("Mesh.MshFileVersion", 4.1)
        gmsh.write("body.msh")
    except Exception as error:  # which is all that gmsh raises
        sys.exit(str(error))


if __name__ == "__main__":
    main()
