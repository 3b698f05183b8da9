"""Checks of a user's term, before anything is compiled: its energy, and its symmetries."""

import hashlib
import sys
import traceback
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from types import FrameType
from typing import Any

import basix.ufl
import numpy as np
import ufl
from ufl.algorithms import expand_derivatives, extract_type
from ufl.classes import FacetNormal, SpatialCoordinate
from ufl.core.expr import Expr
from ufl.utils.stacks import StackDict

from fesurf.arrays import Floats
from fesurf.errors import InputError
from fesurf.mechanics.kinematics import Kinematics, in_3d
from fesurf.mechanics.term import Term

_SAMPLES = 12
_UNCHANGED = 1e-9  # relative: a difference of two energies that is rounding
ROTATION = np.array([[1.0, 0.0, 0.0], [0.0, 0.6, -0.8], [0.0, 0.8, 0.6]])  # about the x axis
REFLECTIONS = [np.diag(1 - 2 * each) for each in np.eye(3)]  # of x, of y and of z


def _vectors(dim: int, degree: int) -> Any:
    shape = "triangle" if dim == 2 else "tetrahedron"
    return basix.ufl.element("Lagrange", shape, degree, shape=(dim,))


def signature(table: str, term: Term, kinematics: type[Kinematics], is_on_boundary: bool) -> str:
    """Return a digest of a term's energy as it is now. InputError names the line of a wrong one."""
    mesh = ufl.Mesh(_vectors(kinematics.components, 1))
    space = ufl.FunctionSpace(mesh, _vectors(kinematics.components, 2))
    symbolic = term.substituted(iter(ufl.Constant(mesh, term.values.shape)), {})
    code, returned_at = type(term).energy.__code__, list[int]()

    def note_return(frame: FrameType, event: str, _: object) -> None:
        if event == "return" and frame.f_code is code:
            returned_at.append(frame.f_lineno)

    def refusal(line: int, complaint: str) -> InputError:
        place = f"{Path(code.co_filename).name}, line {line}"
        return InputError(f"{table}: {type(term).__name__}.energy ({place}) {complaint}")

    if type(term).energy is Term.energy:
        raise InputError(f"{table}: {type(term).__name__} needs a method energy(self, k)")
    earlier = sys.getprofile()
    sys.setprofile(note_return)
    try:
        density = symbolic.energy(kinematics(mesh, in_3d(ufl.Coefficient(space))))
    except Exception as error:
        frames = [f for f in traceback.extract_tb(error.__traceback__) if f.name == "energy"]
        line = frames[0].lineno if frames else None
        reason = f"{type(error).__name__}: {str(error)[:200]}"
        hint = "its parameters and k hold UFL expressions, so use the functions of ufl"
        raise refusal(line or code.co_firstlineno, f"fails with {reason}; {hint}") from None
    finally:
        sys.setprofile(earlier)
    if complaint := _fault(density, is_on_boundary):
        raise refusal(returned_at[-1] if returned_at else code.co_firstlineno, complaint)
    return hashlib.sha256((density * ufl.dx(mesh)).signature().encode()).hexdigest()[:16]


def _fault(density: Any, is_on_boundary: bool) -> str:
    """Return why a value is no density, as the end of a sentence."""
    expected = "expected a scalar UFL density"
    if isinstance(density, ufl.Form):
        return f"returns an integral; {expected}, to which fesurf adds the measure"
    if not isinstance(density, Expr):
        return (
            f"returns {'nothing' if density is None else 'a ' + type(density).__name__}; {expected}"
        )
    if isinstance(density, ufl.classes.Condition):
        return f"returns a condition; {expected}"
    if density.ufl_shape or density.ufl_free_indices:
        return f"returns a tensor of shape {density.ufl_shape or 'with free indices'}; {expected}"
    if extract_type(density, ufl.Argument):
        return f"has a test or a trial function; {expected}, which fesurf differentiates"
    if not is_on_boundary and extract_type(density, FacetNormal):
        return "uses k.N, k.n, k.Fs or k.Js, which only a boundary has; but it is on a region"
    return ""


@dataclass(frozen=True, eq=False)
class _AtPoint(Kinematics):
    """A deformation at one point, whose every entry is a constant."""

    position: Expr
    gradient: Expr
    normal: Expr

    def grad(self, v: Expr) -> Expr:
        return self.gradient

    @property
    def weight(self) -> Expr:
        return ufl.as_ufl(1.0)

    @cached_property
    def X(self) -> Expr:
        return self.position

    @cached_property
    def N(self) -> Expr:
        return self.normal


class PointwiseEnergy:
    """The energy of a term as a function of numbers, in which its symmetries can be tried."""

    def __init__(self, term: Term) -> None:
        mesh = ufl.Mesh(_vectors(2, 1))
        self._entries = [ufl.Constant(mesh) for _ in range(18)]
        X, u, N, *H = np.reshape(self._entries, (6, 3)).tolist()
        k = _AtPoint(mesh, ufl.as_vector(u), ufl.as_vector(X), ufl.as_matrix(H), ufl.as_vector(N))
        self._density = expand_derivatives(ufl.as_ufl(term.energy(k)))
        self._axial, self._gradient = {X[0], u[0]}, {entry for row in H for entry in row}

    @property
    def has_stress(self) -> bool:
        """Whether the energy depends on the deformation gradient."""
        return bool(self._gradient & set(extract_type(self._density, ufl.Constant)))

    @property
    def depends_on_axial_position(self) -> bool:
        """Whether the energy changes along x."""
        used = extract_type(self._density, (ufl.Constant, SpatialCoordinate))
        return any(each in self._axial or isinstance(each, SpatialCoordinate) for each in used)

    def is_invariant(self, Q: Floats, points: Floats) -> bool:
        """Return whether an orthogonal map of everything keeps the energy, near some points."""
        random, size = np.random.default_rng(0), np.abs(points).max()
        for point in points[random.integers(len(points), size=_SAMPLES)]:
            X, u = np.append(point, 0.0)[:3], 0.3 * size * random.normal(size=3)
            N, H = random.normal(size=3), 0.2 * random.uniform(-1, 1, (3, 3))
            vectors = np.array([X, u, N / np.linalg.norm(N)])
            before, after = self._at(vectors, H), self._at(vectors @ Q.T, Q @ H @ Q.T)
            if abs(after - before) > _UNCHANGED * abs(before):
                return False
        return True

    def _at(self, vectors: Floats, gradient: Floats) -> float:
        """Return the energy; NaN beyond its limit, or if it needs the mesh itself."""
        values = dict(
            zip(self._entries, np.vstack([vectors, gradient]).ravel().tolist(), strict=True)
        )
        try:
            return float(self._density.evaluate((), values, (), StackDict()))
        except (ArithmeticError, ValueError, TypeError, IndexError, NotImplementedError):
            return np.nan
