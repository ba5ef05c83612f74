"""Triangles and lines to draw, made from convex pieces."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from valsim.geometry import Array, Convex
from valsim.robot import Arm

# Faces that meet at less than this are shaded as one curved surface.
_SMOOTH = math.cos(math.radians(32))
_MOST_SMOOTHED = 1200


class Mesh(NamedTuple):
    """`edges` and `creases` are pairs of indices of points; creases are the sharp edges."""

    points: Array
    normals: Array
    triangles: Array
    edges: Array
    creases: Array


# A class's pages all show the same arm and parts.
@lru_cache(256)
def mesh_of(solids: tuple[Convex, ...]) -> Mesh:
    meshes = [_one(solid) for solid in solids]
    starts = np.cumsum([0, *(len(mesh.points) for mesh in meshes)])
    shifted = (
        (points, normals, *(indices + start for indices in lists))
        for (points, normals, *lists), start in zip(meshes, starts, strict=False)
    )
    return Mesh(*map(np.concatenate, zip(*shifted, strict=True)))


def _one(solid: Convex) -> Mesh:
    triangles, normals = solid.triangles, solid.normals
    vertex, own = triangles.ravel(), np.repeat(normals, 3, axis=0)
    shading = own
    if len(vertex) <= _MOST_SMOOTHED:
        shading = ((vertex[:, None] == vertex) & (own @ own.T > _SMOOTH)) @ (
            own * _corner_angles(solid.vertices[triangles])
        )
        shading /= np.maximum(np.linalg.norm(shading, axis=1, keepdims=True), 1e-12)
    keys = np.column_stack([vertex, np.round(shading, 3) + 0.0])
    _, kept, renumbered = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    point_of = np.zeros(len(solid.vertices), dtype=int)
    point_of[vertex] = renumbered.ravel()
    following = np.roll(triangles, -1, axis=1).ravel()
    sides = zip(vertex.tolist(), following.tolist(), strict=True)
    corner_of = {side: corner for corner, side in enumerate(sides)}
    faces = np.array(
        [(corner_of[i, j], corner_of.get((j, i), corner_of[i, j])) for i, j in solid.edges.tolist()]
    )
    is_sharp = (own[faces[:, 0]] * own[faces[:, 1]]).sum(axis=1) <= _SMOOTH
    edges = point_of[solid.edges]
    return Mesh(
        solid.vertices[vertex[kept]],
        shading[kept],
        renumbered.reshape(-1, 3),
        edges,
        edges[is_sharp],
    )


def _corner_angles(corners: Array) -> Array:
    ahead, behind = (np.roll(corners, shift, axis=1) - corners for shift in (-1, 1))
    sines = np.linalg.norm(np.cross(ahead, behind), axis=2)
    angles: Array = np.arctan2(sines, (ahead * behind).sum(axis=2)).reshape(-1, 1)
    return angles


def grid_lines(half_mm: float, z_mm: float, spacing_mm: float) -> Array:
    """Return lines as pairs of points."""
    places = np.arange(-half_mm, half_mm + spacing_mm / 2, spacing_mm)
    along_x = np.array([[(-half_mm, y, z_mm), (half_mm, y, z_mm)] for y in places])
    return np.concatenate([along_x, along_x[..., [1, 0, 2]]])


@lru_cache(4)
def reach_lines(arm: Arm) -> Array:
    """Return a cage around all that the wrist centre reaches, as pairs of points.

    The joints after the first sweep a region; its outline is turned through the first one's travel.
    """
    chain, steps = arm.chain, 61
    joints = np.tile(arm.ready, (steps, steps, 1))
    joints[..., 0] = 0
    for joint, shape in ((1, (steps, 1)), (2, (1, steps)))[: len(chain) - 1]:
        travel = np.linspace(chain.lower[joint], chain.upper[joint], steps)
        joints[..., joint] = travel.reshape(shape)
    points = chain.frames(joints)[..., min(3, len(chain) - 1), :3, 3].reshape(-1, 3)
    points = points[points[:, 2] >= arm.floor_z_mm]
    outward = np.hypot(points[:, 0], points[:, 1])
    slopes = np.radians(np.arange(-89, 90, 4))[:, None]
    rim = points[(np.cos(slopes) * outward + np.sin(slopes) * points[:, 2]).argmax(axis=1)]
    bearings = np.arctan2(points[:, 1], points[:, 0])[outward > 0.98 * outward.max()]
    sweep = (bearings.min() + chain.lower[0], bearings.max() + chain.upper[0])
    is_round = sweep[1] - sweep[0] >= math.tau or not chain.turns[0]
    first, last = (0, math.tau) if is_round else sweep
    turns = np.linspace(first, last, 73)[:, None]
    radius = np.hypot(rim[:, 0], rim[:, 1])
    cage = np.stack(
        np.broadcast_arrays(radius * np.cos(turns), radius * np.sin(turns), rim[:, 2]), axis=-1
    )
    strands = (cage[::6], cage[:, ::4].swapaxes(0, 1))
    return np.concatenate(
        [np.stack([each[:, :-1], each[:, 1:]], axis=2).reshape(-1, 2, 3) for each in strands]
    )
