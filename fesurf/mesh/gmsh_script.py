"""Turns section.msh into section.npz, in the working folder.

This is a process of its own: gmsh resets the handlers of signals, keeps one current model for all
its callers, and may crash on a damaged file.
"""

import sys

import numpy as np


def main() -> None:
    """Write the nodes, the cells by gmsh's type, and the corners in each physical group."""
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
    for kind in mesh.getElementTypes(3 if len(arrays["solids"]) else 2):
        arrays[f"cells {kind}"] = mesh.getElementsByType(kind)[1]
        arrays[f"nodes {kind}"] = mesh.getElementProperties(kind)[4]
    groups = model.getPhysicalGroups()
    for index, (dim, tag) in enumerate(groups):
        members = [np.zeros((0, 2**dim), dtype=np.uint64)]
        for entity in model.getEntitiesForPhysicalGroup(dim, tag):
            for kind, _, nodes in zip(*mesh.getElements(dim, entity), strict=True):
                *_, width, _, corners = mesh.getElementProperties(kind)
                last_repeated = np.arange(2**dim).clip(max=corners - 1)
                members.append(np.sort(nodes.reshape(-1, width)[:, :corners])[:, last_repeated])
        arrays[f"group {index}"] = np.concatenate(members)
    names = np.array([model.getPhysicalName(*group) for group in groups], dtype=str)
    np.savez("section.npz", groups=np.reshape(groups, (-1, 2)), names=names, **arrays)


if __name__ == "__main__":
    main()
