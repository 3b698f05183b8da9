"""Turns section.msh into section.npz, in the working folder.

This is a process of its own: gmsh resets the handlers of signals, keeps one current model for all
its callers, and may crash on a damaged file.
"""

import sys

import numpy as np


def main() -> None:
    """Write the nodes, the 2d cells by gmsh's type, and the lines of each physical curve."""
    try:
        import gmsh
    except (ImportError, OSError) as error:
        np.savez("section.npz", import_error=str(error))
        return
    gmsh.initialize(readConfigFiles=False)
    gmsh.option.setNumber("General.Terminal", 0)
    try:
        gmsh.merge("section.msh")
    except Exception as error:  # which is all that gmsh raises
        sys.exit(str(error))
    model, mesh = gmsh.model, gmsh.model.mesh
    tags, coordinates, _ = mesh.getNodes()
    arrays = {"tags": tags, "coordinates": coordinates, "solids": mesh.getElementTypes(3)}
    for kind in mesh.getElementTypes(2):
        arrays[f"cells {kind}"] = mesh.getElementsByType(kind)[1]
        arrays[f"nodes {kind}"] = mesh.getElementProperties(kind)[4]
    names: list[str] = []
    for _, group in model.getPhysicalGroups(1):
        lines = [np.zeros((0, 2), dtype=np.uint64)]
        for entity in model.getEntitiesForPhysicalGroup(1, group):
            _, elements, nodes = mesh.getElements(1, entity)
            lines += [
                flat.reshape(len(e), -1)[:, :2] for e, flat in zip(elements, nodes, strict=True)
            ]
        arrays[f"lines {len(names)}"] = np.concatenate(lines)
        names.append(model.getPhysicalName(1, group))
    np.savez("section.npz", names=np.array(names, dtype=str), **arrays)


if __name__ == "__main__":
    main()
