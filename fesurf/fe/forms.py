"""The energy in UFL, and the residual as its derivative.

With z = e Z + w and r = R + u, the unknowns are w, u, the pressure and, for a compressible law,
the dilation. The mean stretch e is a control; its equation is the end force.
A fluid adds −P V, where V is the volume that the inner surface encloses between flat ends.
"""

from dataclasses import dataclass, replace
from itertools import islice

import basix.ufl
import numpy as np
import ufl
from dolfinx import fem
from mpi4py import MPI
from ufl.core.expr import Expr

from fesurf.caches import remembered
from fesurf.fe.cells import ReferenceCell, reference_cell
from fesurf.fe.compiling import compiler
from fesurf.laws import Energy, kernels
from fesurf.specimen import Material, Specimen
from fesurf.specimen.sections import Section

_FUNCTIONS = {name: getattr(ufl, name.replace("log", "ln")) for name in kernels.FUNCTIONS}
_FUNCTIONS["where"] = lambda sign, *values: ufl.conditional(ufl.lt(sign, 0), *values)
_INNER = 2  # the mark of the inner surface
_AUGMENTATION = 1.5  # 0.3 leaves spurious modes in the paper's cases; 10 slows the corrector


@dataclass(frozen=True)
class Forms:
    """Compiled forms with the placeholders that a mesh's data must fill."""

    unknown: ufl.Coefficient
    constants: ufl.Constant  # e, P, the surfaces' share, the augmentation, each law's parameters
    residual: fem.forms.CompiledForm  # ∂E/∂x
    volume: fem.forms.CompiledForm | None = None  # V; this and the next only with a fluid
    swelling: fem.forms.CompiledForm | None = None  # ∂V/∂x


def field_cells(cell: ReferenceCell, bulk: Energy) -> list[ReferenceCell]:
    """The Taylor–Hood elements of w, u, the pressure and the dilation, if there is one."""
    lower = reference_cell(cell.shape, cell.degree - 1)
    return [cell, cell, lower, lower][: 3 + kernels.is_compressible(bulk)]


def augmentation(material: Material, section: Section) -> float:
    """The modulus of the augmented volume constraint: a multiple of the capillary pressure."""
    pressure = material.bulk.shear_modulus
    for surface in section.surfaces:
        at_rest = material.on(surface).moduli(*np.ones(2))
        pressure += float(abs(at_rest.G_1)) / surface.radius
    return _AUGMENTATION * pressure


def energy(
    laws: tuple[Energy, ...], unknown: ufl.Coefficient, constants: ufl.Constant, degree: int
) -> ufl.Form:
    """The paper's functional over 2π. Surface number i of `laws` is the boundary marked i."""
    stretch, _, share, modulus, *parameters = constants
    domain = unknown.ufl_function_space().ufl_domain()
    R = ufl.SpatialCoordinate(domain)[1]
    w, u, pressure, dilation = [*ufl.split(unknown), ufl.as_ufl(1.0)][:4]
    z_Z, z_R, r_Z, r_R = stretch + w.dx(0), w.dx(1), u.dx(0), 1 + u.dx(1)
    hoop, values = 1 + u / R, iter(parameters)
    rule = {"quadrature_degree": 2 * degree + 1}

    def density(law: Energy, *variables: Expr) -> Expr:
        return kernels.density(law, _FUNCTIONS, *variables, *islice(values, len(law.parameters())))

    bulk = density(laws[0], hoop, z_Z, r_R, dilation, pressure, z_R, r_Z)
    total, dx = 0, ufl.dx(domain, metadata=rule)
    n_Z, n_R = ufl.FacetNormal(domain)
    meridian = ufl.sqrt((z_Z * n_R - z_R * n_Z) ** 2 + (r_Z * n_R - r_R * n_Z) ** 2)
    surfaces = [density(law, hoop, meridian) for law in laws[1:]]
    for mark, surface in enumerate(surfaces, start=1):
        total += share * surface * R * ufl.ds(mark, domain=domain, metadata=rule)
    # The augmentation vanishes for the exact solution. Without it, discrete fields that change the
    # volume within a cell draw energy from the capillary pressure and count as unstable modes.
    # Like that pressure, it grows as the radius shrinks; and it acts on the deformed volume.
    defect = (hoop * (z_Z * r_R - z_R * r_Z) - dilation) / ufl.sqrt(hoop * dilation)
    return total + (bulk + modulus / 2 * defect**2) * R * dx


def volume(
    unknown: ufl.Coefficient, stretch: Expr, degree: int, factor: Expr | float = 1.0
) -> ufl.Form:
    """V over 2π, which is ∫ r² dz / 2 along the inner surface, times a factor."""
    domain = unknown.ufl_function_space().ufl_domain()
    R, (n_Z, n_R) = ufl.SpatialCoordinate(domain)[1], ufl.FacetNormal(domain)
    w, u, *_ = ufl.split(unknown)
    rise = w.dx(1) * n_Z - (stretch + w.dx(0)) * n_R  # of z, along the surface
    ds = ufl.ds(_INNER, domain=domain, metadata={"quadrature_degree": 3 * degree})
    return factor * (R + u) ** 2 * rise / 2 * ds


@remembered
def compiled(laws: tuple[Energy, ...], filled: bool, geometry: ReferenceCell, degree: int) -> Forms:
    """The forms for any mesh of such cells, and for any values of the parameters."""
    domain = ufl.Mesh(geometry.coordinates)
    cells = field_cells(reference_cell(geometry.shape, degree), laws[0])
    element = basix.ufl.mixed_element([cell.element for cell in cells])
    unknown = ufl.Coefficient(ufl.FunctionSpace(domain, element))
    constants = ufl.Constant(domain, (4 + sum(len(law.parameters()) for law in laws),))
    stretch, pressure, *_ = constants
    total, of_fluid = energy(laws, unknown, constants, degree), []
    if filled:
        total -= volume(unknown, stretch, degree, pressure)
        of_fluid = [V := volume(unknown, stretch, degree), ufl.derivative(V, unknown)]
    forms = ufl.derivative(total, unknown), *of_fluid
    with compiler(repr(([law.name for law in laws], geometry, degree))) as options:
        built = [fem.compile_form(MPI.COMM_SELF, form, jit_options=options) for form in forms]
    # Binding a form to a mesh searches its expression for the data, which takes longer than
    # assembling it. This stand-in holds the same data.
    stand_in = unknown[0] * stretch * ufl.dx(domain)
    return Forms(unknown, constants, *(replace(each, ufl_form=stand_in) for each in built))


def compiled_for(specimen: Specimen, geometry: ReferenceCell, degree: int) -> Forms:
    """Those of a specimen: of its bulk, of each free surface, and of its fluid."""
    laws = tuple(part.law for part in specimen.constituents(specimen.material))
    return compiled(laws, specimen.fluid.is_present, geometry, degree)
