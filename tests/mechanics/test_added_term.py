"""A term that is added to a specimen acts in every study, as the law that it stands for does.

The term is a surface tension, written here. The same tension in the case takes another way, through
the declared law and its SymPy formulas.
"""

from dataclasses import replace

import numpy as np
import pytest
from cases import case, liquid

import fesurf
from fesurf.fe import problem
from fesurf.fe.model import FiniteElements
from fesurf.mechanics.term import Term, Unknown, unknown
from fesurf.parallel import Communicator
from fesurf.specimen import scale
from fesurf.theory.start import stable_path

STUBBY = {"geometry.half_length": 5, "loading.report": None, "solver.tolerance": 1e-4}


class Tension(Term):
    gamma: float = fesurf.parameter()

    def energy(self, k):
        return self.gamma * k.Js


@pytest.fixture
def three_ways(monkeypatch):
    """A study with a tension, with more tension in its law, and with that surplus as a term."""

    def study(run, case_with, gamma, surplus):
        plain, by_law = (run(case_with(each)) for each in (gamma, gamma + surplus))
        terms = (Tension(on="outer", gamma=surplus),)
        monkeypatch.setattr(
            "fesurf.studies.run.plan.scale", lambda *given: replace(scale(*given), terms=terms)
        )
        return plain, by_law, run(case_with(gamma))

    return study


def assert_acts_as_the_law(plain, by_law, by_term, tolerance):
    assert np.asarray(by_term) == pytest.approx(np.asarray(by_law), rel=tolerance)
    assert np.abs(np.divide(plain, by_law) - 1).min() > 30 * tolerance


def stretched(gamma, start, stop, *changes):
    loading = {"vary": "stretch", "start": start, "stop": stop}
    return case("gripped", STUBBY, {"surface": liquid(gamma), "loading": loading}, *changes)


def test_the_states_change_with_it(three_ways):
    results = three_ways(fesurf.run, lambda gamma: stretched(gamma, 1.2, 1.4), 1.0, 0.5)
    rows = ([each.fe.stress[-1], each.fe.amplitude[-1]] for each in results)
    assert_acts_as_the_law(*rows, 1e-4)


def test_the_onset_changes_with_it(three_ways):
    def squeezed(gamma):
        return stretched(gamma, 3.5, 1.1, {"solver.off_axis": "none"})

    results = three_ways(fesurf.onset, squeezed, 9.0, 0.5)
    assert [each.exact.loss for each in results] == ["lopsided"] * 3
    assert_acts_as_the_law(*(each.exact.parameter for each in results), 1e-4)


def test_the_loss_of_axisymmetry_changes_with_it(three_ways):
    results = three_ways(fesurf.onset, lambda gamma: stretched(gamma, 1.0, 0.5), 0.5, 0.5)
    assert [each.first.azimuthal for each in results] == [1] * 3
    assert_acts_as_the_law(*(each.first.parameter for each in results), 1e-4)


def test_the_evolution_changes_with_it(three_ways):
    def pulled(gamma):
        dynamics = {"viscosity": 1.0, "ramp": 0.5, "duration": 0.6}
        return stretched(gamma, 1.0, 1.2, {"dynamics": dynamics, "solver.tolerance": 1e-3})

    results = three_ways(fesurf.evolve, pulled, 1.0, 1.0)
    rows = ([each.history.row(-1)[name] for name in ("stress", "energy")] for each in results)
    assert_acts_as_the_law(*rows, 2e-3)


def test_the_uniform_theory_refuses_a_term_that_it_does_not_know():
    specimen = replace(scale(case()), terms=(Tension(on="outer", gamma=1.0),))
    with pytest.raises(fesurf.SolverError, match="no other term"):
        stable_path(specimen)


def test_a_cylinder_refuses_a_term_with_unknowns_of_its_own():
    class Inextensible(Term):
        tension: float = unknown(Unknown.MULTIPLIER)

    specimen = replace(scale(case("gripped")), terms=(Inextensible(on="bulk"),))
    model = FiniteElements(specimen, Communicator())
    with pytest.raises(fesurf.SolverError, match="unknowns of its own"):
        model.system(model.at_rest())


def test_an_energy_that_is_two_per_cent_larger_moves_the_onset_and_is_noticed(monkeypatch):
    """A fibre whose bulk energy is 1.02 times as large is one with μ = 1.02."""
    short = {"loading.stop": 8.6, "loading.report": None, "solver.off_axis": "none"}
    exact = fesurf.onset(case("fixed-ends", short, {"bulk.mu": 1.02})).exact.parameter
    usual = problem.material_terms

    def stiffer(*given):
        terms = usual(*given)
        return terms | {"bulk": replace(terms["bulk"], factor=1.02)}

    for module in ("problem", "system"):
        monkeypatch.setattr(f"fesurf.fe.{module}.material_terms", stiffer)
    result = fesurf.run(case("fixed-ends", short), model="fe")
    assert result.fe.parameter[result.fe.rows("bifurcation")[0]] == pytest.approx(exact, rel=1e-5)
    assert result.fe.outcome.error_estimate > 0.01
    assert any("misses the tolerance" in warning for warning in result.warnings)
