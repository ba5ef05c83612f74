"""A camera's picture, with what was found in it."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from valsim.diagnostics.render import printable
from valsim.planning.camera import Picture
from valsim.view import colours
from valsim.view.plots import saved

_KNOWN = "#2f9e5b"
_MOST_LABELS = 60


def figure_of(pictures: Sequence[Picture]) -> Figure:
    figure = Figure(figsize=(9, 5.4 * len(pictures)), layout="constrained")
    for axes, (camera, grey, sightings) in zip(
        figure.subplots(len(pictures), squeeze=False)[:, 0], pictures, strict=True
    ):
        (x, y, _), (width, depth) = camera.at, np.multiply(camera.pixels, camera.pixel_mm) / 2
        axes.imshow(
            grey, cmap="gray", vmin=0, vmax=255, extent=(x - width, x + width, y - depth, y + depth)
        )
        axes.set(title=printable(camera.name), xlabel="X (mm)", ylabel="Y (mm)")
        axes.grid(False)
        for number, each in enumerate(sightings[:_MOST_LABELS], start=1):
            colour = _KNOWN if each.shape else colours.CONTACT
            axes.fill(*each.outline.T, fill=False, color=colour, linewidth=1.5)
            axes.plot(*each.centre, "+", color=colour)
            label = f"{number} {printable(each.shape or 'unknown')}"
            axes.text(
                each.centre[0],
                each.outline[:, 1].max(),
                label,
                color=colour,
                ha="center",
                va="bottom",
            )
    return figure


def write_plot(pictures: Sequence[Picture], path: Path) -> None:
    saved(lambda: figure_of(pictures), path)
