"""Every kind of 3d cell becomes tetrahedra of the same body, which bisection keeps conforming."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation
from solids import meshed

import fesurf
from fesurf.mesh import body_meshes
from fesurf.mesh.bisection import Leaves
from fesurf.mesh.leaf_transfer import Transfer
from fesurf.mesh.simplices import determinant, entities_of, normal, quadrature, simplex
from fesurf.mesh.splitting import CellBlock, triangulated
from fesurf.parallel import Communicator

CELL = simplex(3, 3)
MARKS = st.lists(st.integers(0, 10_000), min_size=1, max_size=10)
SLAB = """
Disk(1) = {0, 0, 0, 1}; MeshSize{PointsOf{Surface{1};}} = 0.5; %s
made[] = Extrude{0, 0, 1}{Surface{1}; Layers{2}; Recombine;};
Physical Volume("gel") = {made[1]}; Physical Surface("side") = {made[2]};
"""


def vault(turn=None):
    """Two hexahedra of order 2 under z = 2 − x²/4, numbered at random. The volume is 10/3."""
    s, t, r = np.indices((5, 3, 3)).reshape(3, -1) / 2
    numbers = np.random.default_rng(1).permutation(len(s))
    points = np.zeros((len(s), 3))
    points[numbers] = np.c_[s, t, r * (2 - s**2 / 4)]
    block = CellBlock(np.c_[s, t, r][:27], numbers[18 * np.arange(2)[:, None] + np.arange(27)])
    return triangulated(turn.apply(points) if turn else points, [block], {})


ROOTS = vault()


def refined(marks, roots=ROOTS):
    leaves = Leaves.of(roots)
    for mark in marks:
        leaves = leaves.bisected(np.arange(len(leaves)) == mark % len(leaves))
    return leaves


def volume(leaves):
    points, weights = quadrature(3, 6)
    slopes = leaves.roots.mapped(leaves.root, leaves.in_roots(points, slice(None)))[1:]
    shares = np.linalg.det(leaves.corners[:, 1:] - leaves.corners[:, :1])
    return shares @ determinant(slopes) @ weights


@given(MARKS)
def test_a_refined_mesh_has_no_hanging_node_and_the_volume_of_the_curved_body(marks):
    leaves = refined(marks)
    of_cells = entities_of(leaves.cells, 2)[1]
    is_single = np.bincount(of_cells.ravel())[of_cells] == 1
    on_roots = leaves.on_roots(2)
    assert np.array_equal(is_single, (on_roots >= 0) & ROOTS.is_outer[on_roots])
    assert volume(leaves) == pytest.approx(10 / 3, rel=1e-12)


@given(MARKS)
def test_the_keys_of_a_mesh_restore_it_also_after_a_rotation(marks):
    leaves = refined(marks)
    assert np.array_equal(Leaves.with_keys(ROOTS, leaves.keys).corners, leaves.corners)
    turn = Rotation.from_rotvec([0.3, -1.0, 0.7])
    turned = type(ROOTS)(ROOTS.geometry, ROOTS.nodes @ turn.as_matrix().T, ROOTS.cells, {})
    assert np.array_equal(refined(marks, turned).corners, leaves.corners)


@given(MARKS, MARKS)
def test_a_polynomial_passes_unchanged_between_any_two_meshes(first, second):
    def values(leaves):
        a, b, c = np.moveaxis(leaves.in_roots(CELL.nodes, slice(None)), -1, 0)
        return np.dstack([a**3 - 3 * a * b * c + leaves.root[:, None], c**2])

    old, new = refined(first), refined(second)
    moved = Transfer(Communicator(), CELL, old, new)(values(old))
    assert moved == pytest.approx(values(new), abs=1e-11)


def test_cells_keep_their_shape_however_deep_they_are():
    leaves, worst = Leaves.of(ROOTS), []
    for _ in range(24):
        leaves = leaves.bisected((leaves.cells == 0).any(axis=1))
        corners = ROOTS.mapped(leaves.root, leaves.corners)[0]
        worst.append(np.linalg.cond(corners[:, 1:] - corners[:, :1]).max())
    assert worst[-1] < 1.5 * max(worst[:8])


def test_many_points_are_located_at_once():
    s, t, r = np.random.default_rng(0).uniform(size=(3, 200)).round(1)
    points = np.c_[2 * s, t, r * (2 - s**2)]
    assert ROOTS.positions(ROOTS.located(points)) == pytest.approx(points, abs=1e-9)
    assert ROOTS.nearest(np.array([1.0, -0.25, 0.5]))[1] == pytest.approx(0.25)


def test_the_pieces_of_a_cell_fill_it():
    corners = CELL.nodes[CELL.pieces]
    volumes = np.linalg.det(corners[:, 1:] - corners[:, :1])
    assert (len(volumes), volumes.min() > 0, volumes.sum()) == (27, True, pytest.approx(1))


@pytest.mark.parametrize(
    ("options", "order", "accuracy"),
    [
        ("", 3, 1e-3),
        ("Recombine Surface{1};", 3, 3e-4),
        ("Recombine Surface{1};", 2, 1e-3),
        ("Recombine Surface{1}; Mesh.SecondOrderIncomplete = 1;", 2, 1e-3),
    ],
    ids=["prisms", "cubic hexahedra", "hexahedra", "no nodes on the faces"],
)
def test_the_cells_of_gmsh_keep_their_volume_and_their_groups(tmp_path, options, order, accuracy):
    mesh, _ = body_meshes.read(meshed(tmp_path / "m.msh", SLAB % options, order), 3)
    groups = {key.name: members for key, members in mesh.groups.items()}
    points, weights = quadrature(2, 6)
    area = np.linalg.norm(normal(mesh.on_facets(groups["side"], points)[1]), axis=2) @ weights
    assert (volume(Leaves.of(mesh)), area.sum()) == pytest.approx((np.pi, 2 * np.pi), rel=accuracy)
    assert len(groups["gel"]) == len(mesh.cells)


def test_pyramids_join_quadrilaterals_to_tetrahedra(tmp_path):
    script = "Box(1) = {0, 0, 0, 1, 2, 3}; Transfinite Curve{:} = 3; Transfinite Surface{1};"
    script += 'Recombine Surface{1}; Physical Volume("gel") = {1};'
    mesh, _ = body_meshes.read(meshed(tmp_path / "m.msh", script, 1), 3)
    assert volume(Leaves.of(mesh)) == pytest.approx(6)
    assert mesh.facet_centres(np.flatnonzero(mesh.is_outer))[1].sum() == pytest.approx(22)


def test_a_mesh_of_the_other_dimension_is_refused():
    with pytest.raises(fesurf.InputError, match='symmetry = "3d"'):
        body_meshes.read(fesurf.template("cube").file, 2)


@pytest.mark.parametrize(
    ("shape", "option", "points"),
    [
        ("Disk(1) = {0, 0, 0, 1};", "", 32),
        ("Disk(1) = {0, 0, 0, 1};", "Mesh.MinimumCirclePoints = 9;", 9),
        ("Cylinder(1) = {0, 0, 0, 0, 0, 9, 1};", "", 12),
    ],
)
def test_the_mesh_command_puts_so_many_points_on_a_circle(tmp_path, shape, option, points):
    script = f'SetFactory("OpenCASCADE"); {shape} {option}\n'
    (tmp_path / "m.geo").write_text(script + "MeshSize{:} = 5;\n")
    made = fesurf.make_mesh(tmp_path / "m.geo", tmp_path / "m.msh")
    mesh = body_meshes.read(made, 2 + ("Cylinder" in shape))[0]
    on_wall = np.isclose(np.hypot(*mesh.vertices.T[:2]), 1)
    on_circle = on_wall & np.isclose(mesh.vertices[:, 2:], 0).all(axis=1)
    assert on_circle.sum() in (points, points + 1)
    assert mesh.dim == 2 or on_wall.sum() > 15 * points  # and as finely far from that circle
