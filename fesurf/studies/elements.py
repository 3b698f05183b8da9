"""Loading the finite elements, which a study does only if it needs them."""

import importlib
from contextlib import suppress

from fesurf.errors import InputError
from fesurf.parallel import Communicator, world


def require_dolfinx(has_alternative: bool = True) -> None:
    """Refuse to go on where it cannot be loaded."""
    try:
        importlib.import_module("fesurf.fe")
    except (ImportError, OSError, RuntimeError) as error:
        raise InputError(
            "the finite elements need DOLFINx 0.11 with real scalars "
            f"({' '.join(str(error).split())[:200]}). Install it from conda-forge; or, where "
            'there is no FEniCSx, from a third party by pip install "fesurf[dolfinx-wheel]"'
            + "; or give --model 1d"
            * has_alternative
        ) from None


def world_with_elements() -> Communicator:
    """Return the communicator of all processes, of which any may use finite elements alone.

    PETSc starts on all of them together, or it waits for ever.
    """
    if (comm := world()).size > 1:
        with suppress(InputError):  # the process that needs them says so
            require_dolfinx()
    return comm
