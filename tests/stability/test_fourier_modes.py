"""The Fourier modes of the finite elements, against the theory and against symmetry."""

from contextlib import closing

import numpy as np
import pytest
from cases import BULK_LAWS, DOWN, TUBE, elastic, liquid, specimen_of

import fesurf
from fesurf.fe.model import FiniteElements
from fesurf.mesh.local import radial_edges, structured_mesh
from fesurf.parallel import Communicator
from fesurf.solvers.options import solver_options
from fesurf.specimen import ScalarUnknowns, scale
from fesurf.stability.azimuthal_modes import AzimuthalModes, Harmonic
from fesurf.theory.path import UniformState
from fesurf.theory.uniform import uniform

TENSION = {"surface": liquid(0), "loading": {"vary": "surface.gamma", "stretch": 1, "stop": 1.5}}


def margins(specimen, state, harmonics, degree=4):
    with (
        solver_options(""),
        closing(AzimuthalModes(Communicator(), specimen, state, degree)) as system,
    ):
        return np.array([system.margin(harmonic) for harmonic in harmonics])


def neutral_on_mesh(case, first, cells, degree=4):
    """The parameter at which a mesh gives way to the m of the theory, by a secant step."""
    specimen, found = scale(case), []
    model = FiniteElements(specimen, Communicator())
    axial = np.linspace(0, specimen.half_length, cells[0] + 1)
    mesh = structured_mesh(Communicator(), axial, radial_edges(specimen.cross_section, cells[1]))
    parameters = first.parameter * np.array([1 - 1e-4, 1 + 1e-4])
    for parameter in parameters:
        cross_section = uniform(specimen, specimen.load.stretch_at(parameter), parameter)
        volume = cross_section.stretch * cross_section.on_surfaces.hoop[-1] ** 2
        scalars = ScalarUnknowns(
            cross_section.stretch, cross_section.stress, parameter, volume, cross_section.pressure
        )
        state = model.uniform_on(UniformState(scalars, cross_section), mesh)
        found += list(margins(specimen, state, [Harmonic(first.azimuthal)], degree))
    return parameters[0] - found[0] * np.diff(parameters)[0] / np.diff(found)[0]


LAWS = BULK_LAWS | {"ogden": {"bulk.law": "ogden", "bulk.alpha": 3.5}}


@pytest.mark.parametrize("law", LAWS)
def test_a_mesh_buckles_where_the_theory_does(law):
    case = specimen_of(4, DOWN, {"surface": elastic(0.5)}, LAWS[law])
    first = fesurf.onset(case).first
    assert first.azimuthal == 1
    assert neutral_on_mesh(case, first, (6, 1)) == pytest.approx(first.parameter, rel=1e-6)


@pytest.mark.parametrize(
    ("case", "cells", "azimuthal"),
    [
        (specimen_of(1, TUBE, TENSION), (1, 12), 6),
        (specimen_of(5, TUBE, DOWN, {"geometry.inner_radius": 0.95}), (8, 1), 2),
    ],
    ids=["lobes", "shell"],
)
def test_a_meshed_tube_goes_out_of_round_where_the_theory_does(case, cells, azimuthal):
    first = fesurf.onset(case).first
    assert first.azimuthal == azimuthal
    assert neutral_on_mesh(case, first, cells, 5) == pytest.approx(first.parameter, rel=1e-5)


def test_the_two_parities_of_a_half_are_the_modes_of_the_whole():
    specimen = scale(specimen_of(3, DOWN, {"geometry.ends": "bonded"}))
    model = FiniteElements(specimen, Communicator())
    half = model.at_rest()
    for m in (1, 2):
        of_half = margins(specimen, half, [Harmonic(m), Harmonic(m, is_odd=True)])
        (of_whole,) = margins(specimen, model.whole(half), [Harmonic(m)])
        assert of_half[0] < of_half[1]
        assert of_whole == pytest.approx(of_half[0], rel=0.02)


def test_a_free_body_neither_shifts_nor_tilts():
    loading = {"loading": {"vary": "surface.gamma", "stop": 1}}
    specimen = scale(specimen_of(1, {"geometry.ends": "free", "surface": liquid(0)}, loading))
    state = FiniteElements(specimen, Communicator()).at_rest()
    assert margins(specimen, state, [Harmonic(1), Harmonic(1, is_odd=True)]).min() > 1e-5


@pytest.mark.parametrize(
    ("loading", "azimuthal"),
    [
        ({"vary": "pressure", "stretch": 1, "stop": -0.2}, 2),
        ({"vary": "volume", "stretch": 1, "stop": 3}, 1),
    ],
)
def test_a_mesh_feels_a_fluid_as_the_theory_does(loading, azimuthal):
    case = specimen_of(12, TUBE, {"geometry.inner_radius": 0.7, "loading": loading})
    first = fesurf.onset(case).first
    assert first.azimuthal == azimuthal
    assert neutral_on_mesh(case, first, (6, 5)) == pytest.approx(first.parameter, rel=2e-6)
