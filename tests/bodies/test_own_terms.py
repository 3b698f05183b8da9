"""A user's term takes part in all that a built-in one does; and `Problem` serves scripts."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from cases import case, cli, python
from sections import RUBBER, body, last_row, loading, rectangle

import fesurf

# isort: split
import fesurf.fenicsx

# isort: split
import dolfinx
import ufl
from mpi4py import MPI

SPIN = """import fesurf

class Spin(fesurf.Term, name="spin"):
    strength: float = fesurf.parameter("Pa/m^2")

    def energy(self, k: fesurf.Kinematics):
        return -self.strength * (k.x[1] ** 2 + k.x[2] ** 2) / 2
"""
SCALE = {"of the weight": 1.0}


class Weight(fesurf.Term, name="weight"):
    per_volume: float = fesurf.parameter("N/m^3")

    def energy(self, k):
        return SCALE["of the weight"] * self.per_volume * k.x[1]


class Springs(fesurf.Term):
    stiffness: float

    def energy(self, k):
        return self.stiffness * ufl.dot(k.u, k.u) / 2


def hanging(*changes):
    weight = {"gravity": None, "terms.w": {"law": "weight", "on": "gel"}}
    return case("hanging-layer", weight, loading("terms.w.per_volume", 7.3), *changes)


def test_a_spinning_puck_matches_its_reference_from_the_command_line_in_units(tmp_path):
    (tmp_path / "spin.py").write_text(SPIN)
    fesurf.init("puck", tmp_path / "case.toml")
    sets = [
        "gravity=",
        "loading=",
        "bulk.density=",
        "body.unit=mm",
        "bulk.mu=1 kPa",
        "surfaces.skin.gamma=0.5 N/m",
        "surfaces.skin.mu=0.2 N/m",
    ]
    sets += ["terms.rotor.law=spin", "terms.rotor.on=gel", "terms.rotor.strength=1 kPa/mm^2"]
    options = [word for each in sets for word in ("--set", each)]
    done = cli(
        "run",
        tmp_path / "case.toml",
        "--out",
        tmp_path / "out",
        "--laws",
        tmp_path / "spin.py",
        "--json",
        "--no-plots",
        *options,
    )
    (row,) = json.loads(done.stdout)["models"]["fe"]["points"]
    found = [1e3 * row[f"probes.{name}"] for name in ("top.x", "side.x", "side.y")]
    assert found == pytest.approx([1.448501, 0.670881, 1.073333], rel=5e-6)
    assert "warning" not in done.stderr


def test_a_term_has_the_onset_of_the_built_in_one_in_a_sweep(tmp_path):
    result = fesurf.sweep(hanging(), {"surfaces.skin.gamma": [0.1, 0.2]}, tmp_path, plots=False)
    onsets = [member.row()["onset"] for member in result.members]
    assert onsets == pytest.approx([7.1007098 - 0.1 * (np.pi / 1.5) ** 2, 7.1007098], rel=1e-5)


def test_a_run_with_a_term_resumes_unless_its_energy_has_changed(tmp_path, monkeypatch):
    fesurf.run(hanging({"loading.stop": 3}), tmp_path, plots=False)
    assert fesurf.run(hanging({"loading.stop": 4}), tmp_path, plots=False, resume=True).fe.columns[
        "supports.plate.force_y"
    ][-1] == pytest.approx(6)
    monkeypatch.setitem(SCALE, "of the weight", 0.5)
    with pytest.raises(fesurf.InputError, match="the same laws and terms"):
        fesurf.run(hanging({"loading.stop": 5}), tmp_path, resume=True)
    assert last_row(hanging({"loading.stop": 4}))["supports.plate.force_y"] == pytest.approx(3)


def test_springs_may_be_all_that_holds_a_body(tmp_path):
    terms = {"terms": {"bed": Springs(on="gel", stiffness=4), "w": Weight(on="gel", per_volume=1)}}
    row = last_row(body(rectangle(tmp_path / "m.msh"), "plane-strain", terms, {"probes.p": [1, 1]}))
    assert (row["probes.p.x"], row["probes.p.y"]) == pytest.approx((1, 0.75))


def test_a_term_that_is_not_axisymmetric_is_warned_of():
    sideways = {"terms.w": Weight(on="gel", per_volume=0.01), "loading": None, "supports.end.x": 1}
    assert "terms.w is not axisymmetric" in fesurf.run(case("droplet", sideways)).warnings[0]


def test_the_written_stress_has_that_of_a_term(tmp_path):
    class Fibres(fesurf.Term):
        def energy(self, k):
            return (k.C[0, 0] - 1) ** 2 / 4

    tables = {"supports": {"left": {"x": 0}, "right": {"x": 0.5}}, "terms.fibres": Fibres(on="gel")}
    stress = (
        fesurf.run(body(rectangle(tmp_path / "m.msh"), "plane-strain", tables)).fe.fields(0).stress
    )
    assert stress[:, 0] == pytest.approx(1.5**2 - 1.5**-2 + 1.25 * 1.5**2)


@pytest.mark.parametrize(
    ("returned", "complaint"),
    [
        ("k.x", r"returns a tensor of shape \(3,\)"),
        ("k.J * ufl.dx", "returns an integral"),
        ("None", "returns nothing"),
        ("2.0", "returns a float"),
        ("k.Js", "uses k.N, k.n, k.Fs or k.Js, which only a boundary has"),
        ("k.volume", "fails with AttributeError"),
    ],
)
def test_a_term_that_returns_no_density_gets_a_message_that_names_its_line(
    returned, complaint, tmp_path
):
    from fesurf.cli.law_files import load_laws

    lines = [
        "import fesurf, ufl",
        "class Odd(fesurf.Term):",
        "    def energy(self, k):",
        "        _ = k.F",
        f"        return {returned}",
    ]
    (tmp_path / "odd.py").write_text("\n".join(lines))
    load_laws(tmp_path / "odd.py")
    with pytest.raises(
        fesurf.InputError, match=rf"terms.t: Odd.energy \(odd.py, line 5\) {complaint}"
    ):
        fesurf.run(case("ripple", {"terms.t": {"law": "Odd", "on": "gel"}}))


def test_a_parameter_may_not_take_a_name_that_the_table_needs():
    with pytest.raises(ValueError, match='parameter "factor"'):

        class Scaled(fesurf.Term):
            factor: float


def test_the_energy_of_a_problem_is_a_form_that_its_solution_makes_stationary():
    problem = fesurf.Problem.from_case(case("droplet"))
    area = 2 * np.pi  # of the half wall, whose tension is 1
    assert dolfinx.fem.assemble_scalar(dolfinx.fem.form(problem.energy)) == pytest.approx(
        area, rel=1e-5
    )
    row = problem.solve(2.0)
    assert (row["supports.end.x"], row["error_estimate"] < 1e-4) == (2, True)
    stretching = dolfinx.fem.Function(problem.solution.function_space)
    stretching.sub(0).interpolate(lambda x: x[0] / 10)
    force = dolfinx.fem.form(ufl.derivative(problem.energy, problem.solution, stretching))
    assert dolfinx.fem.assemble_scalar(force) == pytest.approx(
        row["supports.end.force_x"], rel=1e-6
    )
    assert problem.displacement.x.array[::2].max() == pytest.approx(2)
    assert set(problem.facet_tags.values) == set(problem.boundaries.values())


def own_problem(comm, cell):
    mesh = dolfinx.mesh.create_rectangle(
        comm, [(0, 0), (2, 1)], (4, 3), dolfinx.mesh.CellType[cell]
    )
    facets = dolfinx.mesh.locate_entities_boundary(mesh, 1, lambda x: np.isclose(x[0] % 2, 0))
    mesh.topology.create_connectivity(1, 2)
    tags = 1 + (dolfinx.mesh.compute_midpoints(mesh, 1, facets)[:, 0] > 1).astype(np.int32)
    tables = {"body": {"symmetry": "axisymmetric"}, "bulk": RUBBER}
    tables["supports"] = {"left": {"x": 0}, "2": {"x": 2}}
    return fesurf.Problem(
        mesh,
        tables,
        facet_tags=dolfinx.mesh.meshtags(mesh, 1, facets, tags),
        boundaries={"left": 1},
    )


@pytest.mark.parametrize("cell", ["triangle", "quadrilateral"])
def test_a_problem_is_built_on_a_plain_dolfinx_mesh(cell):
    assert own_problem(MPI.COMM_SELF, cell).solve()["supports.2.force_x"] == pytest.approx(
        1.75 * math.pi
    )


def test_that_mesh_may_be_distributed():
    code = "import sys; sys.path[:0] = sys.argv[1:]; from test_own_terms import *\n"
    code += "force = own_problem(MPI.COMM_WORLD, 'triangle').solve()['supports.2.force_x']\n"
    code += "print(*MPI.COMM_WORLD.gather(force) or [], end='')"
    done = python(code, *Path(__file__).parents[:2], ranks=2)
    assert [*map(float, done.stdout.split())] == pytest.approx([1.75 * math.pi] * 2), done.stderr
