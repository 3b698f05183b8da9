"""Drawing bodies with PyVista.

Off screen this is a process of its own, since a missing graphics library ends VTK without a word.
"""

import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyvista

if TYPE_CHECKING:  # as a script, this file needs nothing of the package
    from fesurf.arrays import Floats, Integers

_WIDTH = 1400
_EYE = np.array([0.3, 0.62, 0.72])  # towards the quarter that a cut-away opens


def add_body(
    plotter: Any,
    points: "Floats",
    faces: "Integers",
    limits: "Floats",
    title: str | None = None,
    colours: str = "viridis",
) -> Any:
    """Add a surface whose points are rows of x, y, z and a value."""
    body = pyvista.PolyData.from_regular_faces(points[:, :3], faces)
    return plotter.add_mesh(
        body,
        scalars=points[:, 3],
        clim=list(limits),
        cmap=colours,
        nan_color="#cccccc",
        smooth_shading=True,
        split_sharp_edges=body.n_open_edges == 0,  # an open one is made of its smooth parts
        ambient=0.3,
        diffuse=0.7,
        specular=0.1,
        show_scalar_bar=title is not None,
        scalar_bar_args={"title": title or ""},
    )


def warmed_up() -> Any:
    """Return a plotter that has drawn once, so that its graphics library is loaded."""
    plotter = pyvista.Plotter(off_screen=True, window_size=[32, 32])
    plotter.set_background("white")
    plotter.enable_anti_aliasing("ssaa")
    actor = add_body(plotter, np.eye(3, 4), np.array([[0, 1, 2]]), np.array([0.0, 1.0]))
    plotter.screenshot(return_img=True)
    plotter.remove_actor(actor)
    return plotter


def render(plotter: Any, folder: Path) -> None:
    """Turn each frame in a folder into an image, all to one scale and one range of colours.

    The view holds their `count`, the `limits` of the values and the `extent` along and across the
    axis; and perhaps the direction of the `eye` and the name of the `colours`.
    """
    with np.load(folder / "view.npz") as view:
        limits, (length, radius), count = view["limits"], view["extent"], int(view["count"])
        eye, colours = view.get("eye", _EYE), str(view.get("colours", "viridis"))
    eye = eye / np.linalg.norm(eye)
    across = np.array([1.0, 0, 0]) - eye[0] * eye
    half_width = 1.09 * (np.linalg.norm(across) * length + eye[0] * radius)
    half_height = 1.12 * radius
    size = np.array([half_width, half_height]) * _WIDTH / max(half_width, 1.6 * half_height)
    plotter.window_size = [int(side) for side in size]
    for index in range(count):
        with np.load(folder / f"{index}.npz") as frame:
            actor = add_body(plotter, frame["points"], frame["faces"], limits, colours=colours)
        plotter.camera_position = [
            tuple(4 * max(length, radius) * eye),
            (0, 0, 0),
            tuple(np.cross(eye, across)),
        ]
        plotter.enable_parallel_projection()
        plotter.camera.parallel_scale = half_height
        plotter.reset_camera_clipping_range()
        plotter.render()
        np.save(folder / f"{index}.npy", plotter.screenshot(return_img=True))
        plotter.remove_actor(actor)


if __name__ == "__main__":
    ready = warmed_up()
    if sys.stdin.readline():
        render(ready, Path())
    os._exit(0)  # the caller is waiting, and VTK takes long to tidy up
