"""The second variation, cell by cell, for (δr, δθ, δz) = (f cos mΘ, g sin mΘ, h cos mΘ).

It is K₀ + m K₁ + m² K₂, from the laws' moduli in the principal axes of each point. That needs no
compiled form, so a mode may take any degree at no cost in compilation. The fields are f + g and
f − g, which part the conditions on the axis, then h, the pressure and perhaps the dilation.
"""

from collections.abc import Iterator
from itertools import accumulate, pairwise

import numpy as np

from fesurf.arrays import Floats, Integers
from fesurf.fe import forms
from fesurf.fe.cells import ReferenceCell
from fesurf.fe.points import Points, along_side, in_cells
from fesurf.fe.states import State
from fesurf.specimen import Material, Specimen, spatial
from fesurf.specimen.material import Principal, Surface
from fesurf.specimen.spatial import Entry

SUM, DIFFERENCE, AXIAL, PRESSURE = range(4)


def _strain_operator() -> tuple[Floats, Floats]:
    """The entries of δF are (first + m × second) times the jets of the fields.

    A displacement's jet is its value over R, and its slopes along Z and along R.
    """
    total, difference, h, (pressure, dilation) = np.split(np.eye(spatial.SIZE), [3, 6, 9])
    (f, f_Z, f_R), (g, g_Z, g_R) = (total + difference) / 2, (total - difference) / 2
    h, h_Z, h_R = h
    plain = {
        **{Entry.rR: f_R, Entry.rZ: f_Z, Entry.tT: f, Entry.zR: h_R, Entry.zZ: h_Z},
        **{Entry.rT: -g, Entry.tR: g_R, Entry.tZ: g_Z},
        **{Entry.pressure: pressure, Entry.dilation: dilation},
    }
    with_m = {Entry.tT: g, Entry.rT: -f, Entry.zT: -h}
    first, second = ([part.get(entry, 0 * f) for entry in Entry] for part in (plain, with_m))
    return np.array(first), np.array(second)


_PLAIN, _WITH_M = _strain_operator()


def field_cells(cell: ReferenceCell, specimen: Specimen) -> list[ReferenceCell]:
    """The elements of the fields of a mode."""
    return [cell, *forms.field_cells(cell, specimen.material.bulk.law)]


def _jets(points: Points, fields: list[ReferenceCell]) -> list[Floats]:
    """For each field, the jet of each basis function in DOLFINx's order, by cell and point."""
    values, slopes = points.shapes(fields[0])
    displacement = np.concatenate([(values / points.R[..., None])[:, :, None], slopes], axis=2)
    scalar = np.tile(points.rule.basis(fields[PRESSURE])[0][:, None], (len(points.R), 1, 1, 1))
    displacement = displacement[..., fields[0].order.argsort()]
    scalar = scalar[..., fields[PRESSURE].order.argsort()]
    return [displacement] * PRESSURE + [scalar] * len(fields[PRESSURE:])


def _in_cylindrical_axes(moduli: Floats, reference: Floats, deformed: Floats) -> Floats:
    """Moduli whose axial direction lies at some angles from Z and from z, towards the radius."""

    def axes(angles: Floats) -> Floats:
        cos, sin, zero = np.cos(angles.ravel()), np.sin(angles.ravel()), np.zeros(angles.size)
        return np.array([[zero + 1, zero, zero], [zero, cos, sin], [zero, -sin, cos]])

    turn = np.tile(np.eye(spatial.SIZE), (len(moduli), 1, 1))
    of_gradient = np.einsum("ikp,jlp->pijkl", axes(deformed), axes(reference))
    turn[:, :9, :9] = of_gradient.reshape(-1, 9, 9)
    return np.asarray(turn.mT @ moduli @ turn)


def _bulk_moduli(points: Points, material: Material, augmentation: float) -> Floats:
    """Those of the energy in `forms`, whose augmentation adds to the pressure and the stiffness."""
    F, (larger, smaller, reference, deformed) = points.F, points.axes
    modulus = augmentation / (F.hoop * F.dilation)
    pressure = F.pressure - modulus * (F.hoop * F.area - F.dilation)
    principal = Principal(*map(np.ravel, (F.hoop, larger, smaller, F.dilation, pressure)))
    moduli = spatial.stiffened(spatial.bulk_moduli(material.bulk, principal), modulus)
    return _in_cylindrical_axes(moduli, reference, deformed)


def _surface_moduli(points: Points, tangent: Floats, surface: Surface) -> Floats:
    """Those of a surface with a unit `tangent`, in Z and R."""
    reference, (z_s, r_s) = tangent[0] + 1j * tangent[1], points.image(tangent)
    deformed = z_s + 1j * r_s
    moduli = spatial.surface_moduli(surface, points.F.hoop.ravel(), np.abs(deformed).ravel())
    return _in_cylindrical_axes(moduli, np.angle(reference), np.angle(deformed))


def _integrated(jets: list[Floats], moduli: Floats, weights: Floats) -> list[Floats]:
    """K₀, K₁ and K₂ of each cell."""
    moduli = moduli.reshape(*weights.shape, *moduli.shape[1:]) * weights[..., None, None]
    parts = [slice(*ends) for ends in pairwise(accumulate((j.shape[2] for j in jets), initial=0))]

    def stresses(by_jets: Floats) -> Floats:
        """Those of each basis function, from moduli whose last index runs over the jets."""
        return np.concatenate(
            [by_jets[..., part] @ jet for part, jet in zip(parts, jets, strict=True)], axis=-1
        )

    def work(tests: Floats, on: Floats) -> Floats:
        """That of some stresses on some test functions, summed over the points of each cell."""
        return np.asarray(
            tests.reshape(len(on), -1, tests.shape[-1]).mT @ on.reshape(len(on), -1, on.shape[-1])
        )

    plain = stresses(_PLAIN.T @ moduli @ _PLAIN)
    constant = np.hstack(
        [work(jet, plain[:, :, part]) for part, jet in zip(parts, jets, strict=True)]
    )
    around = _WITH_M.any(axis=1)  # only the three entries in the column Θ have a share in m
    with_m = stresses(_WITH_M[around])
    mixed = work(with_m, stresses(moduli[..., around, :] @ _PLAIN))
    return [constant, mixed + mixed.mT, work(with_m, moduli[..., around, :][..., around] @ with_m)]


def _work_of_fluid(
    points: Points, jets: list[Floats], tangent: Floats, lengths: Floats
) -> list[Floats]:
    """K₀, K₁ and K₂ of −δ²V on a wall. Its unit `tangent` has the fluid on the right.

    δ²V = ∫ z′ (f² + 2 m f g + g²) − r′ (f + 2 m g) h + r (f h′ − h f′) along the wall.
    """
    (along, out), (z_s, r_s) = tangent, points.image(tangent)
    over_R, by_Z, by_R = np.moveaxis(jets[SUM], 2, 0)
    shapes, slopes = over_R * points.R[..., None], by_Z * along[..., None] + by_R * out[..., None]

    def of_field(shares: Floats, basis: Floats) -> Floats:
        others = [np.zeros_like(jet[:, :, 0]) for jet in jets[PRESSURE:]]
        return np.concatenate([*(share * basis for share in shares), *others], axis=-1)

    def integral(factor: Floats, left: Floats, right: Floats) -> Floats:
        product = (left * (factor * lengths)[..., None]).mT @ right
        return np.asarray(product + product.mT) / 2

    shares = np.array([[0.5, 0.5, 0], [0.5, -0.5, 0], [0, 0, 1]])  # of the fields, in f, g and h
    (f, g, h), (f_s, _, h_s) = ([of_field(row, x) for row in shares] for x in (shapes, slopes))
    r = points.F.hoop * points.R
    constant = integral(z_s, f, f) + integral(z_s, g, g) - integral(r_s, f, h)
    constant += integral(r, f, h_s) - integral(r, h, f_s)
    linear = 2 * (integral(z_s, f, g) - integral(r_s, g, h))
    return [-constant, -linear, np.zeros_like(linear)]


def cell_matrices(
    specimen: Specimen, state: State, fields: list[ReferenceCell]
) -> Iterator[tuple[Integers, list[Floats]]]:
    """Some cells at a time with their K₀, K₁ and K₂: those of the bulk, then of each surface."""
    material, cell = specimen.at(state.controls.parameter), fields[0]
    augmentation = forms.augmentation(material, specimen.section)
    for points, volumes in in_cells(state.configuration, cell):
        moduli = _bulk_moduli(points, material, augmentation)
        yield points.cells, _integrated(_jets(points, fields), moduli, volumes)
    for surface in specimen.section.surfaces:
        for points, lengths, tangent in along_side(state.configuration, cell, surface.side):
            jets = _jets(points, fields)
            moduli = _surface_moduli(points, tangent, material.on(surface))
            yield points.cells, _integrated(jets, moduli, lengths * points.R)
            if surface.side == "inner" and (pressure := state.controls.pressure):
                yield points.cells, _work_of_fluid(points, jets, tangent, pressure * lengths)
