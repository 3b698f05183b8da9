"""Cylinders with gravity, swelling, terms and a glued end."""

import numpy as np
import pytest
from cases import TUBE, case, elastic, liquid, specimen_of
from scipy.integrate import quad
from scipy.optimize import brentq
from sections import last_row, loading

import fesurf

GLUED = {"geometry.ends": "glued", "bulk.density": 1}


class Tension(fesurf.Term, name="extra-tension"):
    gamma: float = fesurf.parameter("tension")

    def energy(self, k):
        return self.gamma * k.Js


def surplus(gamma):
    return {"terms.more": {"law": "extra-tension", "on": "surface", "gamma": gamma}}


@pytest.mark.slow
def test_a_slender_post_buckles_under_its_weight_as_greenhill_found():
    """ρg ℓ³ = 7.837 E I over the area. The glued end stiffens it by a part in A/ℓ."""
    ratios = []
    for half_length in (15, 30):
        greenhill = 7.83735 * 3 / 4 / (2 * half_length) ** 3
        post = specimen_of(
            half_length,
            GLUED,
            {"gravity": {}, "solver.tolerance": 1e-4},
            loading("gravity.g", 2 * greenhill),
        )
        first = fesurf.onset(post).first
        assert (first.kind, first.azimuthal) == ("buckling", 1)
        ratios.append(first.parameter / greenhill)
    assert 1 < ratios[1] < ratios[0] < 1.05
    assert 2 * ratios[1] - ratios[0] == pytest.approx(1, abs=0.004)


def test_a_hanging_fibre_stretches_as_each_slice_of_it_would():
    def stretch(share):
        return brentq(lambda s: s - s**-2 - 0.8 * share, 0.5, 3)

    hanging = {"gravity.direction": "+x", "solver.tolerance": 1e-4}
    result = fesurf.run(specimen_of(40, GLUED, hanging, loading("gravity.g", 0.01)))
    assert result.fe.stretch[-1] == pytest.approx(quad(stretch, 0, 1)[0], rel=2e-3)
    assert result.fe.stress[-1] == pytest.approx(0.8)
    assert result.fe.a_center[-1] == pytest.approx(stretch(0.5) ** -0.5, rel=1e-4)
    assert result.reduced.status == "not-applicable"


def test_a_swollen_fibre_is_a_larger_one_that_is_stretched_less():
    """Its plain tension has no strain to measure, and its onset scales with its radius."""
    fibre = case(
        "fixed-ends", {"surface": liquid(1), "geometry.half_length": 10, "loading.report": None}
    )
    exact = fesurf.onset(fesurf.load_case(fibre, {"loading.stretch": 1.5 / 1.1})).first
    result = fesurf.onset(fesurf.load_case(fibre, {"bulk.swelling": 1.1}))
    assert (
        result.first.parameter
        == result.exact.parameter
        == pytest.approx(1.1 * exact.parameter, rel=1e-5)
    )


@pytest.mark.parametrize(
    "changes",
    [
        [{"loading": {"vary": "stress", "stop": 2}}],
        [
            TUBE,
            {
                "inner_surface": liquid(0.1),
                "loading": {"vary": "volume", "stop": 1.4, "stretch": 1.3},
            },
        ],
        [TUBE, {"geometry.ends": "bonded", "loading": {"vary": "stretch", "stop": 1.2}}],
        [{"geometry.ends": "free", "loading": {"vary": "bulk.mu", "start": 1, "stop": 0.8}}],
        [
            {
                "bulk.law": "compressible-neo-hookean",
                "bulk.nu": 0.3,
                "loading": {"vary": "stretch", "stop": 1.2},
            }
        ],
        [
            {
                "geometry.core": "rigid",
                "geometry.inner_radius": 0.6,
                "loading": {"vary": "bulk.mu", "start": 1, "stop": 0.8},
            }
        ],
    ],
    ids=["force", "tube", "bonded", "free", "compressible", "coating"],
)
def test_a_term_gives_every_column_that_the_same_physics_in_a_law_does(changes, tmp_path):
    changes = [*changes, {"solver.tolerance": 1e-4, "solver.off_axis": "none"}]
    by_law = fesurf.run(specimen_of(1.5, {"surface": elastic(0.5)}, *changes), model="fe").fe
    fesurf.run(
        specimen_of(1.5, {"surface": elastic(0.3)}, surplus(0.2), *changes), tmp_path, plots=False
    )
    by_term = fesurf.load_result(tmp_path).fe
    assert list(by_term.columns) == list(by_law.columns)
    ours, theirs = (each.row(-1) | {"point": 0} for each in (by_term, by_law))
    assert ours == pytest.approx(theirs, rel=3e-4, abs=1e-4)
    ours, theirs = by_term.profile(-1), by_law.profile(-1)
    assert [ours.r[0], ours.r[-1], np.ptp(ours.z)] == pytest.approx(
        [theirs.r[0], theirs.r[-1], np.ptp(theirs.z)], rel=1e-3, abs=1e-9
    )


@pytest.mark.slow
def test_a_term_breaks_the_mirror_symmetry_and_buckles_a_gripped_fibre_as_a_law_does():
    for gamma, start, stop, azimuthal in ((9.0, 3.5, 1.1, 0), (0.5, 1.0, 0.5, 1)):
        gripped = [
            {"geometry.ends": "bonded", "solver.tolerance": 1e-4},
            loading("stretch", stop, start),
        ]
        by_law = fesurf.onset(specimen_of(5, {"surface": liquid(gamma + 0.5)}, *gripped)).first
        by_term = fesurf.onset(
            specimen_of(5, {"surface": liquid(gamma)}, surplus(0.5), *gripped)
        ).first
        assert (by_term.parameter, by_term.azimuthal) == (
            pytest.approx(by_law.parameter, rel=2e-4),
            azimuthal,
        )


def test_gravity_between_sliding_ends_acts_on_the_whole_length():
    heavy = {"bulk.density": 2, "gravity.g": 0.05, "surface": liquid(0.2)}
    row = last_row(specimen_of(2, heavy, loading("stress", 0.5)))
    assert row["stress"] == pytest.approx(0.5)
    assert row["a_min"] == pytest.approx(row["a_end"]) != pytest.approx(row["a_max"], rel=0.01)


@pytest.mark.parametrize(
    ("changes", "study", "message"),
    [
        ({}, lambda each: fesurf.run(each, model="1d"), "1d model does not cover bulk.swelling"),
        (
            {"geometry.half_length": float("inf")},
            fesurf.onset,
            "bulk.swelling needs a finite length",
        ),
        ({"solver.mode": 2}, fesurf.run, "solver.mode: cannot be combined with bulk.swelling"),
        (
            {},
            lambda each: fesurf.sensitivity(each, {"surface.mu": (0, 1)}),
            "expected onset, or one of",
        ),
    ],
)
def test_what_only_the_uniform_theory_offers_is_refused_by_name(changes, study, message):
    with pytest.raises(fesurf.InputError, match=message):
        study(case("fixed-ends", {"bulk.swelling": 1.1}, changes))


def test_a_density_alone_or_no_swelling_leaves_a_cylinder_to_its_theory():
    result = fesurf.onset(case("fixed-ends", {"bulk.swelling": 1, "bulk.density": 3}))
    assert (result.model, result.exact.parameter) == ("theory", pytest.approx(8.178872))
