"""Loose triangles, shaped (n, 3, 3): which belong together, which way they face, and what they enclose."""

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from valsim.geometry.angles import Array

WELD_MM = 0.002
# Faces that were cut into triangles one by one leave cracks as wide as this.
_CRACK_MM = 0.3
_PAIRS_AT_ONCE = 1_000_000
_MOST_TRIED = 300
# No edge of a real part lies along one of these.
_RAYS = np.array([[0.5377, 0.3188, 0.7805], [-0.7219, 0.6143, 0.3186], [0.2731, -0.8617, -0.4277]])


def groups_of(count: int, pairs: Array) -> Array:
    """Number the things so that those which pairs join, directly or not, have one number."""
    graph = coo_matrix(
        (np.ones(len(pairs), dtype=bool), (pairs[:, 0], pairs[:, 1])), (count, count)
    )
    return np.asarray(connected_components(graph, directed=False)[1])


def welded(corners: Array, within_mm: float = WELD_MM) -> Array:
    """Number the corners so that those in one place have one number."""
    points, places = np.unique(corners.reshape(-1, 3).round(4) + 0.0, axis=0, return_inverse=True)
    numbers = groups_of(len(points), KDTree(points).query_pairs(within_mm, output_type="ndarray"))
    return numbers[places.ravel()].reshape(corners.shape[:-1])


def connected(corners: Array, within_mm: float = WELD_MM) -> list[Array]:
    """Part triangles, or lines, into the sets that hang together, in the order of the file."""
    if not len(corners):
        return []
    numbers = welded(corners, within_mm)
    links = np.column_stack([numbers.ravel(), np.roll(numbers, 1, axis=1).ravel()])
    labels = groups_of(int(numbers.max()) + 1, links)[numbers[:, 0]]
    order = np.argsort(labels, kind="stable")
    sets = np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)
    return [corners[rows] for rows in sorted(sets, key=lambda rows: rows[0])]


def area_vectors(triangles: Array) -> Array:
    return np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0]) / 2


def is_closed(triangles: Array) -> bool:
    """Whether every edge has a neighbour, if perhaps one whose corners lie elsewhere along it."""
    numbers = welded(triangles)
    ends = np.stack([triangles, np.roll(triangles, -1, axis=1)], axis=2).reshape(-1, 2, 3)
    keys = np.sort(np.column_stack([numbers.ravel(), np.roll(numbers, -1, axis=1).ravel()]), axis=1)
    _, first, counts = np.unique(keys, axis=0, return_index=True, return_counts=True)
    lone = ends[first[(counts % 2 == 1) & (keys[first, 0] != keys[first, 1])]]
    spans = lone[:, 1] - lone[:, 0]
    squares = (spans * spans).sum(axis=1)
    for edge in np.argsort(-squares)[:_MOST_TRIED]:
        offsets = lone[edge].mean(axis=0) - lone[:, 0]
        shares = np.clip((offsets * spans).sum(axis=1) / squares, 0, 1)
        if (np.linalg.norm(offsets - shares[:, None] * spans, axis=1) < _CRACK_MM).sum() < 2:
            return False
    return True


class Enclosure:
    """A point is inside a closed surface if rays from it cross that an odd number of times."""

    def __init__(self, triangles: Array) -> None:
        self._maps = []
        sides = triangles[:, 1:] - triangles[:, :1]
        for ray in _RAYS:
            bases = np.concatenate([sides, np.broadcast_to(-ray, (len(sides), 1, 3))], axis=1)
            usable = np.abs(np.linalg.det(bases)) > 1e-14
            inverses = np.linalg.inv(bases[usable])
            offsets = np.einsum("ni,nij->jn", triangles[usable, 0], inverses)
            self._maps.append((np.ascontiguousarray(inverses.T), offsets))

    def holds(self, points: Array) -> Array:
        votes = np.zeros(len(points), dtype=int)
        for inverses, offsets in self._maps:
            batch = max(_PAIRS_AT_ONCE // max(offsets.shape[1], 1), 1)
            for start in range(0, len(points), batch):
                u, v, ahead = points[start : start + batch] @ inverses - offsets[:, None]
                crossed = (u >= 0) & (v >= 0) & (u + v <= 1) & (ahead > 0)
                votes[start : start + batch] += crossed.sum(axis=1) % 2
        return votes >= 2


def facing_out(triangles: Array, enclosure: Enclosure) -> Array:
    """Turn a closed surface's triangles outward. Neighbours that agree are decided by one ray."""
    numbers = welded(triangles)
    starts, ends, size = (
        numbers.ravel(),
        np.roll(numbers, -1, axis=1).ravel(),
        int(numbers.max()) + 1,
    )
    keys, reverse = (a.astype(np.int64) * size + b for a, b in ((starts, ends), (ends, starts)))
    order = np.argsort(keys)
    partner = order[np.minimum(np.searchsorted(keys[order], reverse), len(keys) - 1)]
    joined = np.flatnonzero(keys[partner] == reverse)
    patch = groups_of(len(triangles), np.column_stack([joined, partner[joined]]) // 3)
    areas = area_vectors(triangles)
    sizes = np.linalg.norm(areas, axis=1)
    by_size = np.lexsort((-sizes, patch))
    largest = by_size[np.flatnonzero(np.diff(patch[by_size], prepend=-1))]
    outside = triangles[largest].mean(axis=1) + WELD_MM * areas[largest] / sizes[largest, None]
    return np.where(enclosure.holds(outside)[patch, None, None], triangles[:, ::-1], triangles)


def triangles_of(loops: list[Array]) -> Array:
    """Fill a flat outline, which may be concave and have holes: loops shaped (corners, 3)."""
    outer = loops[0] - loops[0][0]
    normal = np.cross(outer, np.roll(outer, -1, axis=0)).sum(axis=0)
    sides = np.roll(outer, -1, axis=0) - outer
    turns = np.cross(sides, np.roll(sides, -1, axis=0)) @ normal
    if len(loops) == 1 and turns.min() >= -1e-9 * np.abs(turns).max():
        return np.stack(np.broadcast_arrays(loops[0][0], loops[0][1:-1], loops[0][2:]), axis=1)
    # Cut it into strips between the heights of the corners; in a strip, no two edges cross.
    across, up = np.delete(np.arange(3), np.abs(normal).argmax())
    starts = np.concatenate(loops)
    ends = np.concatenate([np.roll(loop, -1, axis=0) for loop in loops])
    lows, highs = np.sort([starts[:, up], ends[:, up]], axis=0)
    heights, triangles = np.unique(starts[:, up].round(7)), [np.empty((0, 3, 3))]
    for bounds in np.column_stack([heights[:-1], heights[1:]]):
        rows = (lows < bounds.mean()) & (bounds.mean() < highs)
        shares = (bounds[:, None] - starts[rows, up]) / (ends[rows, up] - starts[rows, up])
        cuts = starts[rows] + shares[..., None] * (ends[rows] - starts[rows])
        low, high = cuts[:, np.argsort(cuts[..., across].sum(axis=0))]
        triangles.append(np.stack([low[::2], low[1::2], high[1::2]], axis=1))
        triangles.append(np.stack([low[::2], high[1::2], high[::2]], axis=1))
    return np.concatenate(triangles)
