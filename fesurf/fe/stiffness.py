"""The second variation of the energy in `forms`, cell by cell, from the laws' moduli.

Matrix products give it as fast as a compiled form would, and nothing needs to be compiled.
A field enters by its jet: its value and its two slopes in the reference cell, as far as it has a
part in the energy.
"""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from fesurf.arrays import Floats, Integers
from fesurf.fe import forms
from fesurf.fe.cells import FacetRule, ReferenceCell, Rule
from fesurf.fe.points import Configuration, Points, along_side, in_cells
from fesurf.specimen import Material
from fesurf.specimen.material import (
    AXIAL,
    DILATION,
    HOOP,
    PRESSURE,
    RADIAL,
    Bulk,
    Principal,
    Surface,
)
from fesurf.specimen.sections import Section

_NORMAL, _SHEARS = slice(0, 5), slice(5, 7)  # among the variables of a `Deformation`
_IN_PLANE = [[AXIAL, _SHEARS.start], [_SHEARS.start + 1, RADIAL]]  # likewise, the entries of F
_JETS = slice(0, 2), slice(2, 5), slice(5, 6), slice(6, 7)  # of w, u, the pressure, the dilation
_SLOPES = slice(0, 2), slice(3, 5)  # of w and of u, among the jets
_U, _P, _THETA = (jet.start for jet in _JETS[1:])


def cell_matrices(
    body: Configuration, material: Material, section: Section, pressure: float, guessing: bool
) -> Iterator[tuple[Integers, Floats]]:
    """Some cells at a time with their matrices, in DOLFINx's order. `pressure` is a fluid's.

    At a guess, the stress that the augmentation draws from errors of volume is left out.
    """
    fields = tuple(forms.field_cells(body.cell, material.bulk.law))
    augmentation = forms.augmentation(material, section)
    for points, volumes in in_cells(body, body.cell):
        moduli, strains = _moduli(points, material.bulk, augmentation, guessing), _strains(points)
        by_jets = strains.mT @ moduli @ (strains * volumes.reshape(-1, 1, 1))
        matrices, first = _integrated(by_jets, points.rule, fields), points.cells[0]
        for cells, places, parts in _of_surfaces(body, points.cells, material, section, pressure):
            matrices[np.ix_(cells - first, places, places)] += parts
        yield points.cells, matrices


class _Facets(NamedTuple):
    """The matrices of one facet in each of some cells, among some `places` of a cell's unknowns."""

    cells: Integers
    places: Integers
    matrices: Floats


def _of_surfaces(
    body: Configuration, cells: Integers, material: Material, section: Section, pressure: float
) -> Iterator[_Facets]:
    for surface in section.surfaces:
        fluid = pressure if surface.side == "inner" else 0.0
        for points, lengths, tangent in along_side(body, body.cell, surface.side, cells):
            moduli = _surface_moduli(points, tangent, material.on(surface), material.surface_share)
            moduli += fluid * _fluid_moduli(points, tangent) if fluid else 0.0
            yield _along_facets(points, body.cell, moduli, lengths)


def _moduli(points: Points, bulk: Bulk, augmentation: float, guessing: bool) -> Floats:
    """By point and by two variables, in principal axes.

    The augmentation is half its `modulus` times the square of the `excess` of volume. That
    modulus goes as the inverse of the hoop stretch and of the dilation.
    """
    F, axes = points.F, points.axes
    normal = F.hoop, axes.larger, axes.smaller, F.dilation, F.pressure
    hoop, larger, smaller, dilation, pressure = map(np.ravel, normal)
    modulus = augmentation / (hoop * dilation)
    excess = (hoop * larger * smaller - dilation) * (not guessing)
    law = bulk.moduli(Principal(hoop, larger, smaller, dilation, pressure - modulus * excess))
    # The excess times the rates of −log(modulus).
    softening = np.zeros_like(law.principal[PRESSURE])
    softening[HOOP], softening[DILATION] = excess / hoop, excess / dilation
    swelling = -law.principal[PRESSURE] - softening
    further = swelling[:, None] * swelling
    further -= softening[:, None] * softening / 2
    for variable in (HOOP, DILATION):
        further[variable, variable] += softening[variable] ** 2 / 2
    moduli = np.zeros((len(hoop), _SHEARS.stop, _SHEARS.stop))
    moduli[:, _NORMAL, _NORMAL] = (law.principal + modulus * further).transpose(2, 0, 1)
    moduli[:, _SHEARS, _SHEARS] = law.shear.transpose(2, 0, 1)
    return moduli


def _turn(angles: Floats) -> Floats:
    cos, sin = np.cos(angles), np.sin(angles)
    return np.array([[cos, sin], [-sin, cos]])


def _strains(points: Points) -> Floats:
    """By point, the change of each variable in principal axes with each entry of the jets."""
    strains = np.zeros((_SHEARS.stop, _JETS[-1].stop, *points.R.shape))
    strains[HOOP, _U], strains[PRESSURE, _P], strains[DILATION, _THETA] = 1 / points.R, 1, 1
    along_axes = (_turn(points.axes.reference)[:, :, None] * points.inverse).sum(axis=1)
    for entries, shares in zip(_IN_PLANE, _turn(points.axes.deformed), strict=True):
        for slopes, share in zip(_SLOPES, shares, strict=True):
            strains[entries, slopes] = share * along_axes
    return np.ascontiguousarray(strains.reshape(*strains.shape[:2], -1).transpose(2, 0, 1))


@cache
def _jets(rule: Rule, fields: tuple[ReferenceCell, ...]) -> tuple[Floats, list[Floats]]:
    """By point, the jets of all basis functions of a cell; and those of each field alone."""
    entries = slice(1, 3), slice(0, 3), slice(0, 1), slice(0, 1)
    alone = [
        rule.basis(cell)[used, :, cell.order.argsort()].swapaxes(0, 1)
        for cell, used in zip(fields, entries, strict=False)
    ]
    together = np.zeros((len(rule.weights), _JETS[-1].stop, sum(each.shape[2] for each in alone)))
    start = 0
    for jet, each in zip(_JETS, alone, strict=False):
        together[:, jet, start : (start := start + each.shape[2])] = each
    return together, [np.ascontiguousarray(each.reshape(-1, each.shape[2]).T) for each in alone]


def _integrated(by_jets: Floats, rule: Rule, fields: tuple[ReferenceCell, ...]) -> Floats:
    """The matrix of each cell, from weighted moduli by point and by two entries of the jets."""
    trials, tests = _jets(rule, fields)
    points, entries, size = trials.shape
    by_point = by_jets.reshape(-1, points, entries, entries).transpose(1, 2, 0, 3)
    matrices, start = np.empty((by_point.shape[2], size, size)), 0
    for jet, test in zip(_JETS, tests, strict=False):
        rows, onward = slice(start, start + len(test)), slice(start, None)  # the rest is symmetric
        stresses = by_point[:, jet].reshape(points, -1, entries) @ trials[..., onward]
        work = (test @ stresses.reshape(test.shape[1], -1)).reshape(len(test), len(matrices), -1)
        matrices[:, rows, onward] = work.swapaxes(0, 1)
        matrices[:, rows.stop :, rows] = matrices[:, rows, rows.stop :].mT
        start = rows.stop
    return matrices


def _surface_moduli(points: Points, tangent: Floats, surface: Surface, share: float) -> Floats:
    """Against δr, and against the slopes of δz and δr along a surface; for each unit of length."""
    (z_s, r_s), zero = points.image(tangent), np.zeros_like(points.R)
    meridian = np.hypot(z_s, r_s)
    G = surface.moduli(points.F.hoop, meridian)
    hoop = np.array([1 / points.R, zero, zero])
    along, tilt = np.array([[zero, z_s, r_s], [zero, -r_s, z_s]]) / meridian
    stretching = hoop[:, None] * (G.G_11 * hoop + G.G_12 * along)
    stretching += along[:, None] * (G.G_12 * hoop + G.G_22 * along)
    return np.asarray(share * points.R * (stretching + G.G_2 / meridian * tilt[:, None] * tilt))


def _fluid_moduli(points: Points, tangent: Floats) -> Floats:
    """Likewise for −V, which is −∫ r² z′ / 2 along a wall."""
    (z_s, _), r, zero = points.image(tangent), points.F.hoop * points.R, np.zeros_like(points.R)
    return -np.array([[z_s, r, zero], [r, zero, zero], [zero, zero, zero]])


def _along_facets(points: Points, cell: ReferenceCell, moduli: Floats, lengths: Floats) -> _Facets:
    """The matrices of such moduli, among the displacements on each facet."""
    rule = points.rule
    assert isinstance(rule, FacetRule)
    nodes, basis = cell.facets[rule.facet], rule.basis(cell)
    shapes = np.broadcast_to(basis[0][:, nodes], (*lengths.shape, len(nodes)))
    speed = lengths / rule.weights * np.sign(points.area)
    slopes = np.tensordot(rule.direction, basis[1:, :, nodes], 1) / speed[..., None]
    zero = np.zeros_like(slopes)
    strains = np.concatenate([[zero, slopes, zero], [shapes, zero, slopes]], axis=-1)
    strains = strains.transpose(1, 2, 0, 3)
    stresses = (moduli * lengths).transpose(2, 3, 0, 1) @ strains
    matrices = (strains.mT @ stresses).sum(axis=1)
    return _Facets(
        points.cells,
        np.concatenate([cell.order[nodes], len(cell.nodes) + cell.order[nodes]]),
        matrices,
    )
