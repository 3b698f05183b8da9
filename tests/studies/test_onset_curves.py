"""The tables behind the plotted curves, against closed forms and reference values."""

import csv
import math

import numpy as np
import pytest
from cases import IN_SI, case, liquid, specimen_of
from scipy.special import iv

import fesurf
from fesurf.output import uniform_curve
from fesurf.studies.onset import charts


def numbers(rows, *names):
    return np.array([[row[name] for row in rows] for name in names], float)


def records(chart, studied):
    return chart(studied, fesurf.onset(studied)).records()


def test_the_dispersion_passes_the_stop_and_has_the_reference_onset_as_its_first_mode():
    rows = records(charts.dispersion, case("fixed-ends", {"loading.stop": 12}))
    (first,) = (row for row in rows if row["mode"] == 1)
    assert [first[name] for name in ("parameter", "wavenumber", "wavelength")] == pytest.approx(
        [8.17887177, math.pi / 40, 2 * 40 * 1.5]
    )
    k, parameter = numbers(rows, "wavenumber", "parameter")
    assert np.all(np.diff(k) > 0)
    assert np.nanmax(parameter) > 12


def test_the_dispersion_of_a_case_with_units_is_in_si():
    studied = case("fixed-ends", IN_SI)
    (first,) = (row for row in records(charts.dispersion, studied) if row["mode"] == 1)
    radius, modulus = studied.geometry.radius, studied.value("bulk.mu")
    assert [first["parameter"], first["wavenumber"]] == pytest.approx(
        [8.17887177 * modulus * radius, math.pi / 40 / radius]
    )


def test_the_growth_rates_of_a_liquid_jet_are_those_of_rayleigh():
    loading = {"vary": "surface.gamma", "stretch": 1, "stop": 1}
    jet = {"surface": liquid(0), "loading": loading, "bulk.mu": 1e-6, "dynamics": {"density": 1}}
    k, rate = numbers(records(charts.growth, specimen_of(30, jet))[1:], "wavenumber", "rate")
    grows = k < 0.99
    assert rate[grows] ** 2 == pytest.approx(
        (k * (1 - k**2) * iv(1, k) / iv(0, k))[grows], rel=1e-3
    )
    assert k.max() > 1


@pytest.mark.slow
def test_the_stored_map_has_the_closed_form_of_a_constant_tension(tmp_path):
    fesurf.onset(case("fixed-ends", {"surface": liquid(0)}), tmp_path)
    rows = list(csv.DictReader((tmp_path / "stability_map.csv").read_text().splitlines()))
    long_wave = [row for row in rows if row["curve"] == "long_wave"]
    stretch, gamma = numbers(long_wave, "stretch", "surface.gamma")
    assert len(stretch) > 20
    assert gamma == pytest.approx((4 + 2 * stretch**3) / stretch**1.5, rel=1e-3)
    assert {"axisymmetric", "buckling"} <= {row["kind"] for row in rows}
    assert (tmp_path / "dispersion.csv").read_text().startswith("wavenumber,mode,wavelength,")


@pytest.mark.slow
def test_the_edge_of_the_map_of_a_channel_is_the_onset_at_each_stretch():
    channel = case("channel", {"loading.stop": 3.4})
    edge = [row for row in records(charts.stability, channel) if row["curve"] == "any_shape"]
    assert len(edge) > 10
    for row in edge[1::3]:
        first = fesurf.onset(fesurf.load_case(channel, {"loading.stretch": row["stretch"]})).first
        assert row["inner_surface.gamma"] == pytest.approx(first.parameter, rel=3e-3)


def test_the_uniform_states_behind_a_diagram_have_the_closed_form_and_the_maxwell_stress():
    result = fesurf.run(case("necking", {"surface": liquid(8)}), model="1d")
    rows = uniform_curve.records(result)
    stretch, stress = numbers(rows, "stretch", "stress")
    assert stress == pytest.approx(stretch - stretch**-2 + 8 / np.sqrt(stretch))
    assert [row["stress"] for row in rows if row["curve"] == "maxwell"] == [
        result.maxwell.stress
    ] * 2
