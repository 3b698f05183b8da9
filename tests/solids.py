"""3d meshes, for several test files and for the benchmarks."""

import numpy as np
from sections import body

import fesurf

MIRRORS = {f"supports.{axis}0.{axis}": 0 for axis in "xyz"}
_PLANES = """
e = 1e-4; far = 1e3;
Physical Surface("x0") = Surface In BoundingBox{-e, -far, -far, e, far, far};
Physical Surface("y0") = Surface In BoundingBox{-far, -e, -far, far, e, far};
Physical Surface("z0") = Surface In BoundingBox{-far, -far, -e, far, far, e};
"""


def meshed(path, script, order=3):
    """Write the mesh of an OpenCASCADE script. Its faces on x = 0 are the group x0, and so on."""
    geometry = path.with_suffix(".geo")
    geometry.write_text(f'SetFactory("OpenCASCADE");\n{script}\n{_PLANES}')
    return fesurf.make_mesh(geometry, path, order=order, overwrite=True)


def within(*box):
    low, high = np.reshape(box, (2, 3)) + np.array([[-1e-4], [1e-4]])
    return f"Surface In BoundingBox{{{', '.join(map(str, [*low, *high]))}}}"


def box(path, sides=(1, 1, 1), size=1.0, order=1, more=""):
    """A box from the origin. Its far faces are x1, y1 and z1, and all six are the skin."""
    script = f"""
    Box(1) = {{0, 0, 0, {", ".join(map(str, sides))}}};
    MeshSize{{PointsOf{{Volume{{1}};}}}} = {size};
    Physical Volume("gel") = {{1}};
    Physical Surface("x1") = {{2}}; Physical Surface("y1") = {{4}}; Physical Surface("z1") = {{6}};
    Physical Surface("skin") = {{1:6}};
    {more}
    """
    return meshed(path, script, order)


def puck(path, size=0.7):
    """A quarter of the reference puck."""
    script = f"""
    Cylinder(1) = {{0, 0, 0, 1.5, 0, 0, 1, Pi / 2}};
    Rotate{{{{1, 0, 0}}, {{0, 0, 0}}, -Pi / 2}}{{Volume{{1}};}}
    MeshSize{{PointsOf{{Volume{{1}};}}}} = {size};
    Physical Volume("gel") = {{1}};
    skin[] = Abs(Boundary{{Volume{{1}};}});
    skin[] -= {within(0, 0, 0, 0, 1, 1)};
    skin[] -= {within(0, 0, 0, 2, 0, 1)};
    skin[] -= {within(0, 0, 0, 2, 1, 0)};
    Physical Surface("skin") = skin[];
    """
    return meshed(path, script)


def droplet(path, at_wall=0.5, outside=6.0):
    """An eighth of the reference droplet's cylinder."""
    script = f"""
    Cylinder(1) = {{0, 0, 0, 10, 0, 0, 10}}; Box(2) = {{0, 0, 0, 11, 11, 11}};
    BooleanIntersection(3) = {{Volume{{1}}; Delete;}}{{Volume{{2}}; Delete;}};
    Sphere(4) = {{0, 0, 0, 1}};
    BooleanDifference(5) = {{Volume{{3}}; Delete;}}{{Volume{{4}}; Delete;}};
    wall[] = {within(0, 0, 0, 1, 1, 1)};
    MeshSize{{PointsOf{{Volume{{5}};}}}} = {outside};
    MeshSize{{PointsOf{{Surface{{wall[]}};}}}} = {at_wall};
    Physical Volume("gel") = {{5}};
    Physical Surface("wall") = wall[];
    Physical Surface("end") = {within(10, 0, 0, 10, 10, 10)};
    """
    return meshed(path, script)


def shell(path, inner=1.0, outer=2.0, size=0.7, is_filled=False):
    """An eighth of a hollow sphere, with a wall and a skin; or of one that has a core."""
    script = f"""
    Sphere(1) = {{0, 0, 0, {outer}, 0, Pi / 2, Pi / 2}};
    Sphere(2) = {{0, 0, 0, {inner}, 0, Pi / 2, Pi / 2}};
    {"BooleanFragments" if is_filled else "BooleanDifference"}
        {{Volume{{1}}; Delete;}}{{Volume{{2}}; Delete;}}
    MeshSize{{PointsOf{{Volume{{:}};}}}} = {size};
    Physical Volume("gel") = Volume{{:}};
    {'Physical Volume("core") = {2};' * is_filled}
    skin[] = Surface{{:}};
    skin[] -= {within(0, 0, 0, 0, outer, outer)};
    skin[] -= {within(0, 0, 0, outer, 0, outer)};
    skin[] -= {within(0, 0, 0, outer, outer, 0)};
    inside[] = {within(0, 0, 0, inner, inner, inner)};
    wall[] = skin[]; skin[] -= inside[]; wall[] -= skin[];
    Physical Surface("skin") = skin[];
    Physical Surface("wall") = wall[];
    """
    return meshed(path, script)


def extruded(path, outline, names, depth, size):
    """A section with its sides by name, extruded along z to the face z1.

    The `outline` is a script with the curves 1, 2 and so on, one for each of the `names`.
    """
    count = len(names)
    groups = "".join(
        f'Physical Surface("{name}") = {{made[{2 + index}]}};\n' for index, name in enumerate(names)
    )
    script = f"""
    {outline}
    Curve Loop(1) = {{1:{count}}}; Plane Surface(1) = {{1}};
    MeshSize{{PointsOf{{Surface{{1}};}}}} = {size};
    made[] = Extrude{{0, 0, {depth}}}{{Surface{{1}}; Layers{{1}}; Recombine;}};
    Physical Volume("gel") = {{made[1]}};
    Physical Surface("z1") = {{made[0]}};
    {groups}
    """
    return meshed(path, script)


def ripple(path, size=0.9):
    """The reference ripple, 0.5 deep."""
    outline = """
    For i In {0:60}
      Point(10 + i) = {Pi * (1 - i / 60), 4 + 0.3 * Cos(Pi * (1 - i / 60)), 0};
    EndFor
    Point(1) = {0, 0, 0}; Point(2) = {Pi, 0, 0};
    Line(1) = {1, 2}; Line(2) = {2, 10}; Spline(3) = {10:70}; Line(4) = {70, 1};
    """
    return extruded(path, outline, ["base", "right", "skin", "left"], 0.5, size)


def solid(mesh, *changes):
    return body(mesh, "3d", *changes)
