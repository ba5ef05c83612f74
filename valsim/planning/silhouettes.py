"""Sanders' vision: from a back-lit picture to objects and their features."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.spatial import ConvexHull
from scipy.spatial.distance import pdist

from valsim.geometry import Array

# A picture with less contrast than this shows one thing, and a blot this small is noise.
_LEAST_CONTRAST, _NOISE_PIXELS = 60, 5
_CORNERS = np.array([[-0.5, -0.5], [-0.5, 0.5], [0.5, -0.5], [0.5, 0.5]])


class Features(NamedTuple):
    """In pixels: the area, the count of edge pixels, and the greatest distance between two."""

    area: float
    perimeter: float
    diameter: float

    @property
    def compactness(self) -> float:
        return self.perimeter**2 / self.area

    @property
    def thinness(self) -> float:
        return self.diameter / self.area

    def mismatch(self, stored: "Features") -> float:
        """Return the mean relative difference of the five features."""
        own, other = (np.array([*each, each.compactness, each.thinness]) for each in (self, stored))
        return float(np.mean(np.abs(own - other) / other))


class Blot(NamedTuple):
    """Points are (column, row). `outline` is the convex hull of its pixels; a `cut` one meets the border."""

    features: Features
    centre: Array
    outline: Array
    is_cut: bool


def filtered(grey: Array) -> Array:
    median: Array = ndimage.median_filter(grey, size=3, mode="nearest")
    return median


def dark(grey: Array) -> Array:
    """Mark the objects: what is below the middle of the stretched contrast, once filtered."""
    smooth = filtered(grey)
    low, high = float(smooth.min()), float(smooth.max())
    if high - low < _LEAST_CONTRAST:
        return np.full(grey.shape, low + high < 255)
    marked: Array = smooth < (low + high) / 2
    return marked


def blots(marked: Array) -> Iterator[Blot]:
    labels, _ = ndimage.label(marked, structure=np.ones((3, 3)))
    # Labels have no gaps, so none of the boxes is None.
    for label, (rows, columns) in enumerate(filter(None, ndimage.find_objects(labels)), start=1):
        own = np.pad(labels[rows, columns] == label, 1)
        if (area := int(own.sum())) <= _NOISE_PIXELS:
            continue
        corner = np.array([columns.start, rows.start]) - 1
        edges = (own[:-1, :-1] != own[1:, :-1]) | (own[:-1, :-1] != own[:-1, 1:])
        rim = np.argwhere((own & ~ndimage.binary_erosion(own)).T)
        outline = hull((rim[:, None] + _CORNERS).reshape(-1, 2))
        diameter = float(pdist(hull(np.argwhere(edges))).max())
        is_cut = (
            0 in (rows.start, columns.start)
            or rows.stop == len(marked)
            or columns.stop == marked.shape[1]
        )
        centre = np.argwhere(own.T).mean(axis=0)
        yield Blot(
            Features(area, int(edges.sum()), diameter), corner + centre, corner + outline, is_cut
        )


def hull(points: Array) -> Array:
    """Return the corners of a flat hull, anticlockwise."""
    return points[ConvexHull(points, qhull_options="QJ").vertices]


def spans(outline: Array) -> Array:
    """Return an outline's least and greatest width."""
    angles = np.linspace(0, math.pi, 180, endpoint=False)
    widths = np.ptp(outline @ np.array([np.cos(angles), np.sin(angles)]), axis=0)
    return np.array([widths.min(), widths.max()])
