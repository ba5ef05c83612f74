"""Convex solids, and where lines and other solids meet them."""

from functools import cached_property
from itertools import product
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from valsim.geometry.angles import Array
from valsim.geometry.hull import face_normals, hull_triangles
from valsim.geometry.pose import Pose, transformed

CYLINDER_SIDES = 32
_PARALLEL = 1e-9
# Solids that overlap sideways by less than this slide past each other.
_GRAZE_MM = 0.01
_AXES_AT_ONCE = 4096


class Convex:
    """The convex hull of some points. Its faces are found when first needed."""

    def __init__(self, vertices: ArrayLike) -> None:
        self.vertices: Array = np.array(vertices, dtype=float)
        self.vertices.flags.writeable = False

    @classmethod
    def box(cls, x_mm: float, y_mm: float, z_mm: float) -> Self:
        """Return a box centred on the origin."""
        return cls(np.array(list(product((-0.5, 0.5), repeat=3))) * (x_mm, y_mm, z_mm))

    @classmethod
    def cylinder(cls, diameter_mm: float, height_mm: float, sides: int = CYLINDER_SIDES) -> Self:
        """Return a prism inscribed in the cylinder about Z that is centred on the origin."""
        angles = np.arange(sides) * (2 * np.pi / sides)
        ring = np.column_stack([np.cos(angles), np.sin(angles)]) * (diameter_mm / 2)
        return cls([(x, y, z) for z in (-height_mm / 2, height_mm / 2) for x, y in ring])

    @cached_property
    def triangles(self) -> Array:
        return hull_triangles(self.vertices)

    @cached_property
    def normals(self) -> Array:
        """The outward unit normal of each triangle."""
        return face_normals(self.vertices, self.triangles)

    @cached_property
    def edges(self) -> Array:
        """Vertex index pairs of the real edges, without those that only divide a flat face."""
        face_of = {
            (corners[i], corners[(i + 1) % 3]): face
            for face, corners in enumerate(self.triangles.tolist())
            for i in range(3)
        }
        pairs = np.array(
            [(i, j, f, face_of.get((j, i), f)) for (i, j), f in face_of.items() if i < j]
        )
        bend = (self.normals[pairs[:, 2]] * self.normals[pairs[:, 3]]).sum(axis=1)
        return pairs[bend < 1 - _PARALLEL, :2]

    @cached_property
    def volume(self) -> float:
        corners = self.vertices[self.triangles] - self.vertices.mean(axis=0)
        return float(np.linalg.det(corners).sum() / 6)

    def shrunk(self, depth_mm: float) -> "Convex":
        """Return what lies deeper than this inside; of a thinner solid, its middle."""
        vertices, triangles, normals = self.vertices, self.triangles, self.normals
        corners = np.flatnonzero(np.bincount(triangles.ravel()))
        # Each corner moves so that the faces that meet in it all move in by the depth.
        squares, sums = np.zeros((len(vertices), 3, 3)), np.zeros((len(vertices), 3))
        np.add.at(squares, triangles, (normals[:, :, None] * normals[:, None])[:, None])
        np.add.at(sums, triangles, normals[:, None])
        inward = np.linalg.solve(squares[corners] + 1e-9 * np.eye(3), sums[corners, :, None])[
            ..., 0
        ]
        moved = vertices[corners] - depth_mm * inward
        planes = (vertices[triangles[:, 0]] * normals).sum(axis=1)
        if (planes - moved @ normals.T).min() >= 0.9 * depth_mm:
            return Convex(moved)
        centre = vertices[corners].mean(axis=0)
        halves = np.ptp(vertices, axis=0) / 2
        return Convex(centre + (vertices - centre) * np.maximum(0, 1 - depth_mm / halves))

    def chord(self, origin: Array, direction: Array) -> tuple[float, float] | None:
        """Return where a line enters and leaves, in multiples of `direction`; None if it misses."""
        room = ((self.vertices[self.triangles[:, 0]] - origin) * self.normals).sum(axis=1)
        return _inside(self.normals @ direction, room, slack=1e-6)


def _inside(rates: Array, room: Array, slack: float) -> tuple[float, float] | None:
    """Return the range of t in which `rates * t <= room` holds throughout."""
    leaving, entering = rates > _PARALLEL, rates < -_PARALLEL
    if np.any(room[~(leaving | entering)] < -slack):
        return None
    first = float(np.max(room[entering] / rates[entering], initial=-np.inf))
    last = float(np.min(room[leaving] / rates[leaving], initial=np.inf))
    return (first, last) if first <= last + slack else None


def _distinct(directions: Array) -> Array:
    lengths = np.linalg.norm(directions, axis=1)
    unit = directions[lengths > _PARALLEL] / lengths[lengths > _PARALLEL, None]
    unit *= np.where(unit @ (0.57, 0.31, 0.76) < 0, -1.0, 1.0)[:, None]
    rows = {tuple(key): row for row, key in enumerate(np.round(unit, 9).tolist())}
    distinct: Array = unit[list(rows.values())]
    return distinct


def overlap_along(
    direction: Array, mover: Convex, mover_pose: Pose, other: Convex, other_pose: Pose
) -> tuple[float, float] | None:
    """Return the range of distances along a unit direction at which `mover` overlaps `other`.

    Two convex solids overlap unless a face normal, or the cross product of two
    edges, separates them; each such axis allows one range of distances.
    """
    solids = ((mover, mover_pose), (other, other_pose))
    points = [transformed(pose, solid.vertices) for solid, pose in solids]
    edges = [
        _distinct(corners[solid.edges[:, 0]] - corners[solid.edges[:, 1]])
        for (solid, _), corners in zip(solids, points, strict=True)
    ]
    crossed = np.cross(edges[0][:, None], edges[1][None]).reshape(-1, 3)
    faces = [solid.normals @ pose.rotation.T for solid, pose in solids]
    axes = _distinct(np.concatenate([*faces, crossed]))
    ahead, behind = [], []
    for start in range(0, len(axes), _AXES_AT_ONCE):
        moving, fixed = (corners @ axes[start : start + _AXES_AT_ONCE].T for corners in points)
        ahead.append(fixed.max(axis=0) - moving.min(axis=0))
        behind.append(moving.max(axis=0) - fixed.min(axis=0))
    rates = np.concatenate([axes @ direction, -axes @ direction])
    room = np.concatenate(ahead + behind) - _GRAZE_MM * np.sqrt(np.maximum(0, 1 - rates**2))
    return _inside(rates, room, slack=0.0)
