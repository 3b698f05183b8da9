"""Helfrich's bending energy of a surface near a cylinder, in SymPy, and the moduli that follow.

Vectors have the components θ, z and r. The coordinates are the reference lengths around and along
the cylinder, and the normal points away from its axis.
"""

from itertools import product

import sympy

from fesurf.laws.declaration import Expression, Formula

hoop, meridian, radius = sympy.symbols("hoop meridian radius", positive=True)
bending, curvature, m, k = sympy.symbols("bending curvature m k")
_STATE = hoop, meridian, radius, bending, curvature
# The amplitudes of the change of each tangent, by component.
_AROUND, _ALONG = sympy.symbols("tT zT rT"), sympy.symbols("tZ zZ rZ")
_ANGLE, _PLACE, _SIZE = sympy.symbols("angle place size")  # mΘ, kZ, and the size of a change


def _by_arc(v: sympy.Matrix) -> sympy.Matrix:
    """Return the derivative of a vector around the cylinder, along which its basis turns."""
    return (m * v.diff(_ANGLE) + sympy.Matrix([v[2], 0, -v[0]])) / radius


def _energy(a1: sympy.Matrix, a2: sympy.Matrix) -> Expression:
    """Return (κ/2)(2H − c₀)² per deformed area times the area ratio, given the two tangents."""
    normal, a12, a22 = a1.cross(a2), k * a1.diff(_PLACE), k * a2.diff(_PLACE)
    area = sympy.sqrt(normal.dot(normal))
    bends = a2.dot(a2) * _by_arc(a1) - 2 * a1.dot(a2) * a12 + a1.dot(a1) * a22
    return area * bending / 2 * (-normal.dot(bends) / area**3 - curvature) ** 2


def _second_variation() -> Expression:
    """Return the quadratic form in the amplitudes, for a wave whose δr goes as cos mΘ cos kZ.

    It has only the harmonics 0 and 2 in each phase, so four points give four times its mean. That
    is the scale on which each amplitude counts as a uniform change of its size.
    """
    (c, s), (C, S) = ((sympy.cos(each), sympy.sin(each)) for each in (_ANGLE, _PLACE))
    a1 = sympy.Matrix([hoop, 0, 0]) + _SIZE * sympy.diag(c * C, s * S, s * C) * sympy.Matrix(
        _AROUND
    )
    a2 = sympy.Matrix([0, meridian, 0])
    a2 += _SIZE * sympy.diag(s * S, c * C, c * S) * sympy.Matrix(_ALONG)
    energy, phases = _energy(a1, a2), product((0, sympy.pi / 2), repeat=2)
    points = (energy.xreplace({_ANGLE: angle, _PLACE: place}) for angle, place in phases)
    return sympy.expand(sum(each.diff(_SIZE, 2).xreplace({_SIZE: 0}) for each in points))


def bending_waves() -> Formula:
    """Return the second variation as a matrix, in the amplitudes of the entries of δF."""
    matrix = sympy.hessian(_second_variation() / 2, (*_AROUND, *_ALONG))
    return [m, k, *_STATE], [sympy.factor(entry) for entry in matrix]


def bending_moduli() -> Formula:
    """Return Γ and its five derivatives, and the further moduli against r_Z and against r_ZZ."""
    G = _energy(sympy.Matrix([hoop, 0, 0]), sympy.Matrix([0, meridian, 0]))
    G_1, G_2 = G.diff(hoop), G.diff(meridian)
    radial = dict.fromkeys((m, *_AROUND, *_ALONG), 0) | {_AROUND[0]: 1 / radius, _ALONG[2]: -k}
    wave = sympy.expand(_second_variation().xreplace(radial))
    terms = [G, G_1, G_2, G_1.diff(hoop), G_1.diff(meridian), G_2.diff(meridian)]
    terms += wave.coeff(k, 2) - G_2 / meridian, wave.coeff(k, 4)
    return list(_STATE), [sympy.factor(term) for term in terms]
