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
from fesurf.fe.points import Configuration, Points, along_side, batches, in_cells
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

_POINTWISE, _DENSE = 96, 32  # cells at a time: their moduli, or their matrices, stay in the cache
_NORMAL, _SHEARS = slice(0, 5), slice(5, 7)  # among the variables of a `Deformation`
_IN_PLANE = [[AXIAL, _SHEARS.start], [_SHEARS.start + 1, RADIAL]]  # likewise, the entries of F
_JETS = slice(0, 2), slice(2, 5), slice(5, 6), slice(6, 7)  # of w, u, the pressure, the dilation
_SLOPES = slice(0, 2), slice(3, 5)  # of w and of u, among the jets
_U, _P, _THETA = (jet.start for jet in _JETS[1:])


class Part(NamedTuple):
    """A matrix for each of some cells, among some `places` of its unknowns in DOLFINx's order."""

    cells: Integers
    matrices: Floats
    places: Integers | None = None  # all, for the bulk

    @property
    def unknowns(self) -> Integers | tuple[Integers, Integers]:
        """Their index in an array by cell and place."""
        return self.cells if self.places is None else (self.cells[:, None], self.places)

    def enter(self, whole: Floats) -> None:
        """Write the bulk's into the matrices of all cells, or add a surface's to them."""
        if self.places is None:
            whole[self.cells] = self.matrices
        else:
            whole[np.ix_(self.cells, self.places, self.places)] += self.matrices


def cell_matrices(
    body: Configuration, material: Material, section: Section, pressure: float, guessing: bool
) -> Iterator[Part]:
    """The parts of the bulk, and then those of the surfaces. `pressure` is a fluid's.

    At a guess, the stress that the augmentation draws from errors of volume is left out.
    """
    fields = tuple(forms.field_cells(body.cell, material.bulk.law))
    augmentation = forms.augmentation(material, section)
    for points, volumes in in_cells(body, body.cell, _POINTWISE):
        moduli, strains = _moduli(points, material.bulk, augmentation, guessing), _strains(points)
        by_jets = strains.mT @ moduli @ (strains * volumes.reshape(-1, 1, 1))
        by_jets = by_jets.reshape(*volumes.shape, *by_jets.shape[1:])
        for some in batches(np.arange(len(volumes)), _DENSE):
            yield Part(points.cells[some], _integrated(by_jets[some], points.rule, fields))
    for surface in section.surfaces:
        fluid = pressure if surface.side == "inner" else 0.0
        for points, lengths, tangent in along_side(body, body.cell, surface.side):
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
    """The matrix of each cell, from weighted moduli by cell, point and two entries of the jets."""
    trials, tests = _jets(rule, fields)
    points, entries, size = trials.shape
    by_point = by_jets.transpose(1, 2, 0, 3)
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


def _along_facets(points: Points, cell: ReferenceCell, moduli: Floats, lengths: Floats) -> Part:
    """The matrices of such moduli, among the displacements on each facet."""
    rule = points.rule
    assert isinstance(rule, FacetRule)
    places, products = _facet_products(rule, cell)
    per_length = rule.weights / lengths * np.sign(points.area)  # of the reference facet
    scales = np.array([np.ones_like(lengths), per_length, per_length])
    weighted = (moduli * lengths * scales * scales[:, None]).transpose(2, 0, 1, 3)
    matrices = weighted.reshape(len(lengths), -1) @ products
    return Part(points.cells, matrices.reshape(-1, len(places), len(places)), places)


@cache
def _facet_products(rule: FacetRule, cell: ReferenceCell) -> tuple[Integers, Floats]:
    """The places of w and u on a reference facet; and the product of each two of their strains."""
    nodes, basis = cell.facets[rule.facet], rule.basis(cell)
    shapes, slopes = basis[0][:, nodes], np.tensordot(rule.direction, basis[1:, :, nodes], 1)
    zero = np.zeros_like(shapes)
    strains = np.concatenate([[zero, slopes, zero], [shapes, zero, slopes]], axis=-1)
    places = np.concatenate([cell.order[nodes], len(cell.nodes) + cell.order[nodes]])
    return places, np.einsum("iqa,jqb->ijqab", strains, strains).reshape(-1, len(places) ** 2)
