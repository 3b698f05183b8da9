"""The process in which PyVista draws. It takes seconds to start, so a run starts it ahead."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from fesurf.arrays import Floats, Integers
from fesurf.errors import SolverError
from fesurf.scripts import Script, started

_SCENE = Path(__file__).with_name("scene.py")
_waiting: list[Script] = []


@contextmanager
def ahead() -> Iterator[None]:
    """Have a renderer waiting for the first picture that is drawn within."""
    with ExitStack() as stack:
        with suppress(SolverError, OSError):  # the picture itself will say so
            _waiting.append(stack.enter_context(started(_SCENE)))
        stack.callback(_waiting.clear)
        yield


def rendered(bodies: Iterable[tuple[Floats, Integers]], **view: Any) -> list[np.ndarray]:
    """Return an image of each surface. `scene.render` says what a `view` holds."""
    with ExitStack() as stack:
        try:
            script = _waiting.pop() if _waiting else stack.enter_context(started(_SCENE))
            folder, count = script.folder, 0
            for count, (points, faces) in enumerate(bodies, start=1):
                np.savez(folder / f"{count - 1}.npz", points=points, faces=faces)
            np.savez(folder / "view.npz", count=count, **view)
            script.finish()
        except SolverError as error:
            raise SolverError(
                f"the 3d renderer failed ({error}); it needs libegl1 and libgl1-mesa-dri, or "
                "libosmesa6"
            ) from None
        return [np.load(folder / f"{index}.npy") for index in range(count)]
