"""Cutting a concave solid into convex pieces. The pieces always hold all of it.

The piece whose hull stands furthest off the surface is cut in two along the plane of one of its
faces, until every hull fits or there are enough pieces.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.spatial import ConvexHull, HalfspaceIntersection, QhullError

from valsim.geometry.angles import Array
from valsim.geometry.hull import spanning_corners
from valsim.geometry.surfaces import Enclosure, area_vectors, facing_out

FIT_MM = 0.25
MOST_PIECES = 128
_MOST_CORNERS = 600
_ON_PLANE_MM = 1e-3
_MOST_PROBES = 1500


class Split(NamedTuple):
    """Each piece's corners, and how far from the surface the worst piece may stand."""

    pieces: list[Array]
    excess_mm: float


class _Region(NamedTuple):
    """The solid's triangles within one cell of the cuts, the hull of all that the cell holds, and
    the plane along which to cut it next."""

    triangles: Array
    hull: ConvexHull
    excess_mm: float
    plane: Array


def hull_of(points: Array) -> Split:
    hull = _hull(points)
    return _fewer_corners(hull) if hull else Split([], 0.0)


def split(triangles: Array) -> Split:
    enclosure = Enclosure(triangles)
    first = _region(facing_out(triangles, enclosure), triangles.reshape(-1, 3))
    regions = [first] if first else []
    # A cut may leave one side empty, so the cuts are counted too.
    for _ in range(4 * MOST_PIECES):
        regions.sort(key=lambda region: region.excess_mm)
        if not regions or regions[-1].excess_mm <= FIT_MM or len(regions) >= MOST_PIECES:
            break
        worst = regions.pop()
        regions += filter(None, (_half(worst, side * worst.plane, enclosure) for side in (1, -1)))
    fitted = [_fewer_corners(region.hull) for region in regions]
    excesses = (a.excess_mm + b.excess_mm for a, b in zip(regions, fitted, strict=True))
    return Split([piece for each in fitted for piece in each.pieces], max(excesses, default=0.0))


def _hull(points: Array) -> ConvexHull | None:
    if spanning_corners(points) is None:
        return None
    with suppress(QhullError):
        return ConvexHull(points)
    return ConvexHull(points, qhull_options="QJ")


def _region(triangles: Array, points: Array) -> _Region | None:
    if not (hull := _hull(points)):
        return None
    areas = area_vectors(triangles)
    sizes = np.linalg.norm(areas, axis=1)
    # Slivers have no direction to speak of. Of many faces, the largest and a spread are tried.
    order = np.argsort(-sizes)[: int((sizes > 1e-4).sum())]
    probes = np.union1d(order[:_MOST_PROBES], order[:: len(order) // _MOST_PROBES + 1])
    if not len(probes):
        return _Region(triangles, hull, 0.0, np.zeros(4))
    normals, centres = areas[probes] / sizes[probes, None], triangles[probes].mean(axis=1)
    planes = np.unique(hull.equations.round(9), axis=0)
    gaps = np.zeros(len(probes))
    for rows in np.array_split(np.arange(len(probes)), len(planes) // 500 + 1):
        rates, room = (
            normals[rows] @ planes[:, :3].T,
            -centres[rows] @ planes[:, :3].T - planes[:, 3],
        )
        gaps[rows] = (np.maximum(room, 0) / np.maximum(rates, 1e-6) + 1e9 * (rates <= 1e-6)).min(
            axis=1
        )
    best = int(np.argmax((gaps > FIT_MM) * gaps * np.sqrt(sizes[probes])))
    plane = np.array([*normals[best], -normals[best] @ centres[best]])
    return _Region(triangles, hull, float(gaps.max()), plane)


def _half(region: _Region, plane: Array, enclosure: Enclosure) -> _Region | None:
    """The solid's corners here are on its surface, or else are corners of the cell inside it."""
    triangles = _clipped(region.triangles, plane)
    cell = _hull(_clipped(region.hull.points[region.hull.simplices], plane).reshape(-1, 3))
    if not cell:
        return None
    corners = cell.points[cell.vertices]
    inward = corners.mean(axis=0) - corners
    nudged = corners + inward * np.minimum(
        0.02 / np.linalg.norm(inward, axis=1, keepdims=True), 0.5
    )
    points = np.concatenate([triangles.reshape(-1, 3), corners[enclosure.holds(nudged)]])
    return _region(triangles, points)


def _clipped(triangles: Array, plane: Array) -> Array:
    """Return what lies above a plane. Triangles that lie in it go."""
    heights = triangles @ plane[:3] + plane[3]
    heights[np.abs(heights) < _ON_PLANE_MM] = 0
    reaches, dips = heights.max(axis=1) > 0, heights.min(axis=1) < 0
    cut, levels = triangles[reaches & dips], heights[reaches & dips]
    # Turn each so that its first corner is the one that is alone on its side.
    is_tip = (levels > 0).sum(axis=1) == 1
    first = np.where(is_tip, levels.argmax(axis=1), levels.argmin(axis=1))
    turned = np.arange(len(cut))[:, None], (first[:, None] + np.arange(3)) % 3
    (a, b, c), (at_a, at_b, at_c) = cut[turned].swapaxes(0, 1), levels[turned].T[..., None]
    ab, ac = a + (b - a) * at_a / (at_a - at_b), a + (c - a) * at_a / (at_a - at_c)
    tips, *stumps = (np.stack(each, axis=1) for each in ((a, ab, ac), (ab, b, c), (ab, c, ac)))
    return np.concatenate(
        [triangles[reaches & ~dips], tips[is_tip], *(each[~is_tip] for each in stumps)]
    )


def _fewer_corners(hull: ConvexHull) -> Split:
    """Wrap a hull that has too many corners in its own planes, the most needed first."""
    corners = hull.points[hull.vertices]
    if len(corners) <= _MOST_CORNERS:
        return Split([_real_corners(hull)], 0.0)
    axes = np.concatenate([np.eye(3), -np.eye(3)])
    planes = np.column_stack([axes, -(corners @ axes.T).max(axis=0)])
    faces = hull.equations[:: len(hull.equations) // 20_000 + 1]
    while True:
        outer = HalfspaceIntersection(planes, corners.mean(axis=0)).intersections
        beyond = outer @ faces[:, :3].T + faces[:, 3]
        worst = beyond.max(axis=1)
        if worst.max() < FIT_MM / 5 or len(outer) > 0.8 * _MOST_CORNERS:
            return Split([outer[ConvexHull(outer).vertices]], max(float(worst.max()), 0.0))
        wanted = np.unique(beyond[np.argsort(-worst)[: len(outer) // 8 + 1]].argmax(axis=1))
        planes = np.concatenate([planes, faces[wanted]])


def _real_corners(hull: ConvexHull) -> Array:
    """Leave out points that only rounding has lifted off a face or an edge."""
    kept = []
    for index in hull.vertices:
        normals = hull.equations[(hull.simplices == index).any(axis=1), :3]
        if np.linalg.svd(normals, compute_uv=False)[2:].sum() > 1e-6:
            kept.append(index)
    corners: Array = hull.points[kept if len(kept) >= 4 else hull.vertices]
    return corners
