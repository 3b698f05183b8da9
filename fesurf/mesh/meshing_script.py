"""Runs gmsh on a user's .geo file, and writes body.msh in the working folder.

The arguments are that file and the order of the cells.
"""

import sys


def main() -> None:
    """Mesh the surfaces of the geometry with curved cells."""
    try:
        import gmsh
    except (ImportError, OSError) as error:
        sys.exit(f"gmsh does not load: {error}")
    gmsh.initialize(readConfigFiles=False)
    gmsh.option.setNumber("General.Terminal", 0)
    try:
        gmsh.merge(sys.argv[1])
        if gmsh.model.getDimension() != 2:
            sys.exit("expected a geometry with surfaces, and with no volumes")
        gmsh.model.mesh.generate(2)
        gmsh.model.mesh.setOrder(int(sys.argv[2]))
        gmsh.option.setNumber("Mesh.SaveAll", not gmsh.model.getPhysicalGroups(2))
        gmsh.option.setNumber("Mesh.MshFileVersion", 4.1)
        gmsh.write("body.msh")
    except Exception as error:  # which is all that gmsh raises
        sys.exit(str(error))


if __name__ == "__main__":
    main()
