"""Meshes and cases of bodies, for several test files and for the survey. Unless changed, μ = 1."""

from itertools import pairwise

import numpy as np

import fesurf

RUBBER = {"law": "neo-hookean", "mu": 1.0}
_ON_EDGE = {1: [], 2: [1 / 2], 3: [1 / 3, 2 / 3]}
_INSIDE = {
    1: [],
    2: [(1 / 2, 1 / 2)],
    3: [(1 / 3, 1 / 3), (2 / 3, 1 / 3), (2 / 3, 2 / 3), (1 / 3, 2 / 3)],
}
_QUADRILATERAL = {1: 3, 2: 10, 3: 36}  # gmsh's types, by order
SIDES = ("bottom", "right", "top", "left")


def mapped(path, mapping, along=4, across=2, order=3, regions=None, curves=None, flip=False):
    """Write gmsh's format 2.2 for the image of the unit square, in curved quadrilaterals.

    The four sides are groups, unless the image closes on itself there. `regions` and `curves` name
    further ones by a test of (s, t) at the middle of a cell or of an edge.
    """
    nodes, elements = {}, []
    regions = regions or {"gel": lambda s, t: True}
    curves = {
        "bottom": lambda s, t: t == 0,
        "right": lambda s, t: s == 1,
        "top": lambda s, t: t == 1,
        "left": lambda s, t: s == 0,
    } | (curves or {})
    curves = {name: test for name, test in curves.items() if test}

    def node(s, t):
        point = tuple(map(float, mapping(s, t)))
        scale = np.abs(mapping(0.31, 0.77)).max()
        return nodes.setdefault(
            tuple(np.round(np.divide(point, scale), 10)), (len(nodes) + 1, point)
        )[0]

    edges = set()
    for i in range(along):
        for j in range(across):
            corners = np.array([(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)], dtype=float)
            local = [*corners[:4]]
            local += [a + f * (b - a) for a, b in pairwise(corners) for f in _ON_EDGE[order]]
            local = np.array(local + _INSIDE[order])[:, :: -1 if flip else 1]
            numbers = [node((i + s) / along, (j + t) / across) for s, t in local]
            for tag, test in enumerate(regions.values(), 1):
                if test((i + 0.5) / along, (j + 0.5) / across):
                    elements.append((_QUADRILATERAL[order], tag, numbers))
            edges |= {
                tuple(sorted([tuple(a + (i, j)), tuple(b + (i, j))])) for a, b in pairwise(corners)
            }
    for ends in (np.divide(each, (along, across)) for each in sorted(edges)):
        for tag, test in enumerate(curves.values(), 1):
            if test(*ends.mean(axis=0)):
                elements.append((1, tag, [node(*end) for end in ends]))
    names = [
        (dim, tag, name)
        for dim, own in ((1, curves), (2, regions))
        for tag, name in enumerate(own, 1)
        if not name.isdigit()
    ]
    lines = ["$MeshFormat", "2.2 0 8", "$EndMeshFormat", "$PhysicalNames", len(names)]
    lines += [f'{dim} {tag} "{name}"' for dim, tag, name in names]
    lines += ["$EndPhysicalNames", "$Nodes", len(nodes) + 1]
    lines += [f"{number} {x!r} {y!r} 0" for number, (x, y) in nodes.values()]
    lines += [
        f"{len(nodes) + 1} -7 -7 0",
        "$EndNodes",
        "$Elements",
        len(elements),
    ]  # an unused node
    lines += [
        f"{n} {kind} 2 {tag} 1 {' '.join(map(str, own))}"
        for n, (kind, tag, own) in enumerate(elements, 1)
    ]
    path.write_text("\n".join(map(str, [*lines, "$EndElements", ""])), encoding="utf-8")
    return path


def rectangle(path, width=1.0, height=1.0, y=0.0, along=4, across=2, **options):
    return mapped(path, lambda s, t: (width * s, y + height * t), along, across, 1, **options)


def annulus(path, inner, outer, angle=np.pi / 2, along=8, across=1, **options):
    """A sector from the x axis. Its bottom is the bore, and its left lies on y = 0."""

    def mapping(s, t):
        radius = inner * (outer / inner) ** t
        return radius * np.cos(angle * s), radius * np.sin(angle * s)

    return mapped(path, mapping, along, across, **options)


def body(mesh, symmetry, *changes):
    tables = {"body": {"mesh": mesh, "symmetry": symmetry}, "bulk": RUBBER}
    return fesurf.load_case(tables, {k: v for c in changes for k, v in c.items()})


def loading(vary, stop, start=None, report=None):
    table = {"vary": vary, "stop": stop, "start": start, "report": report}
    return {"loading": {key: value for key, value in table.items() if value is not None}}


def last_row(case, **options):
    result = fesurf.run(case, **options)
    assert result.fe.status == "completed", result.fe.outcome.message
    return result.fe.row(-1)
