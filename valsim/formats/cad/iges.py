"""The geometry of an IGES file: curves, flat faces, solids, instances and their transforms."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.interpolate import BSpline

from valsim.diagnostics import Code, Fault, Span, count
from valsim.formats.cad import kernel
from valsim.formats.cad.bodies import Drawing
from valsim.formats.cad.iges_file import Entity, IgesFile
from valsim.geometry import Array, Convex
from valsim.geometry.hull import spanning_corners
from valsim.geometry.surfaces import triangles_of

_CURVES = (100, 102, 106, 110, 126)
_FACES = (108, 128, 143, 144, 510)
_CURVED = (114, 118, 120, 122, 140, 192, 194, 196, 198)
# Transforms, definitions, colours, views and the like: nothing that the arm could hit.
_BODILESS = (0, 123, 124, 141, 142, 190, *range(302, 400), 404, 406, 410, 422, 502, 504, 508)
_GROUP_FORMS = (1, 7, 14, 15)
_NAMES = {104: "conic", 112: "spline", 116: "point", 180: "Boolean solid", 212: "note"}
_DEEPEST, _MOST_VISITS = 40, 2_000_000


class _Item(NamedTuple):
    """Triangles, or the points of a curve. Faces of one `solid` belong together."""

    points: Array
    solid: int = 0


class _Unread(Exception):
    """A curve that this reader has no formula for."""


def read_iges(data: bytes, file: str) -> Drawing:
    source = IgesFile(data, file)
    reader = _Reader(source)
    items, drawing = reader.everything(), Drawing()
    shells: dict[int, list[Array]] = {}
    for points, solid in items:
        if points.ndim == 3:
            shells.setdefault(solid, []).append(points * source.unit_mm)
        else:
            drawing.wires.append(np.stack([points[:-1], points[1:]], axis=1) * source.unit_mm)
    drawing.shells = [np.concatenate(each) for each in shells.values()]
    if reader.curved and kernel.is_installed():
        meshed = kernel.meshed(source.with_solids_as_instances(), "iges", file)
        drawing.shells, drawing.doubts = meshed.shells, meshed.doubts
    elif reader.curved:
        detail = f"of {count(len(reader.curved), 'curved face')}, at most the edges are read"
        hint = 'a face may bulge beyond its edges; pip install "valsim[cad]" reads it whole'
        drawing.doubts.append(Fault(Code.CAD_LEFT_OUT, detail, hint=hint).at(Span(file)))
    for what, number in Counter(reader.left_out.values()).items():
        drawing.doubts.append(
            Fault(Code.CAD_LEFT_OUT, f"left out: {number} × {what}").at(Span(file))
        )
    return drawing


class _Reader:
    """Each method returns geometry in the frame of whatever refers to the entity."""

    def __init__(self, source: IgesFile) -> None:
        self._entities, self._sag = source.entities, kernel.SAG_MM / source.unit_mm
        self._referred: set[int] = set()
        self._visits = 0
        self.curved: set[int] = set()
        self.left_out: dict[int, str] = {}

    def everything(self) -> list[_Item]:
        """Not every writer marks dependent entities, so those that others use are found first."""
        roots = [each for each in self._entities.values() if not each.is_dependent]
        for root in roots:
            self._checked(root)
        self.curved, self.left_out, self._visits = set(), {}, 0
        roots = [each for each in roots if each.number not in self._referred]
        return [item for root in roots for item in self._checked(root)]

    def _checked(self, root: Entity) -> list[_Item]:
        try:
            with np.errstate(all="raise", under="ignore"):
                return self._items(root, 0)
        except (ValueError, IndexError, KeyError, ArithmeticError, RecursionError):
            detail = f"this entity, of type {root.kind}, or one that it points to, is damaged"
            raise Fault(Code.BAD_CAD, detail).refusal(root.span) from None

    def _at(self, pointer: float) -> Entity:
        self._visits += 1
        if self._visits > _MOST_VISITS:
            raise ValueError
        self._referred.add(int(pointer))
        return self._entities[int(pointer)]

    def _listed(
        self, values: list[float], place: int, stride: int = 1, skip: int = 0
    ) -> list[Entity]:
        """Return the entities of a list whose length stands at `place`."""
        first = place + 1 + skip
        return [self._at(values[first + stride * each]) for each in range(int(values[place]))]

    def _placed(self, entity: Entity, points: Array) -> Array:
        while entity.transform:
            entity = self._at(entity.transform)
            matrix = np.reshape(entity.values[:12], (3, 4))
            points = points @ matrix[:, :3].T + matrix[:, 3]
        return points

    def _items(self, entity: Entity, depth: int) -> list[_Item]:
        if depth > _DEEPEST:
            raise ValueError
        kind, values = entity.kind, entity.values
        if kind in _BODILESS or (kind == 402 and entity.form not in _GROUP_FORMS):
            return []
        items, members = [], []
        if entity.is_hidden and not entity.is_dependent:
            self.left_out[entity.number] = "hidden entity"
        elif kind in _CURVES and (entity.is_geometry or depth) and entity.form not in range(20, 41):
            try:
                return [_Item(self._curve(entity))]
            except _Unread:
                self.left_out[entity.number] = f"curve of type {kind}"
        elif kind in _FACES or kind in _CURVED:
            items = [_Item(self._face(entity))]
        elif kind == 150:
            items = [_Item(_block(values), self._visits + entity.number * _MOST_VISITS)]
        elif kind in (402, 514):
            members = self._listed(values, 0, stride=2 if kind == 514 else 1)
        elif kind in (186, 430):
            members = [self._at(values[0])]
        elif kind == 408:
            figure, scale = self._at(values[0]), [*values, 0][4] or 1.0
            for member in self._listed(figure.values, 2):
                for points, solid in self._items(member, depth + 1):
                    moved = self._placed(figure, points) * scale + [*values, 0, 0, 0][1:4]
                    items.append(_Item(moved, solid or -self._visits))
        else:
            self.left_out[entity.number] = f"{_NAMES.get(kind, 'entity')} (type {kind})"
        items += [item for member in members for item in self._items(member, depth + 1)]
        solid = self._visits if kind == 186 else 0
        return [_Item(self._placed(entity, item.points), solid or item.solid) for item in items]

    def _curve(self, entity: Entity) -> Array:
        values = entity.values
        if entity.kind == 110:
            points = np.reshape(values[:6], (2, 3))
        elif entity.kind == 100:
            points = _arc(values, self._sag)
        elif entity.kind == 126:
            points = _spline(values, self._sag)
        elif entity.kind == 102:
            parts = (each for each in self._listed(values, 0) if each.kind not in (116, 132))
            points = _joined([self._curve(each) for each in parts])
        elif entity.kind == 106 and values[0] == 1:
            flat = np.reshape(values[3 : 3 + 2 * int(values[1])], (-1, 2))
            points = np.insert(flat, 2, values[2], axis=1)
        elif entity.kind == 106:
            width = 3 if values[0] == 2 else 6
            points = np.reshape(values[2 : 2 + width * int(values[1])], (-1, width))[:, :3]
        else:
            raise _Unread
        return self._placed(entity, points)

    def _face(self, face: Entity) -> Array:
        """Return a flat face's triangles. A curved one gets a fan between its edges, as a stand-in."""
        surface = face
        if face.kind in (143, 144, 510):
            surface = self._at(face.values[face.kind == 143])
        try:
            loops = list(self._loops(face, surface))
        except _Unread:
            loops = []
        is_flat = surface.kind in (108, 190) or (
            surface.kind == 128 and spanning_corners(_net(surface.values).reshape(-1, 3)) is None
        )
        if loops and is_flat:
            return triangles_of(
                [loop[:-1] if np.allclose(loop[0], loop[-1]) else loop for loop in loops]
            )
        if face.kind == 108:
            self.left_out[face.number] = "plane without bounds"
        else:
            self.curved.add(face.number)
        edges = np.concatenate([np.empty((0, 3)), *loops])
        return np.stack(np.broadcast_arrays(edges[:1], edges[1:-1], edges[2:]), axis=1)

    def _loops(self, face: Entity, surface: Entity) -> Iterator[Array]:
        values = face.values
        if face.kind == 108 and values[4]:
            yield self._curve(self._at(values[4]))
        elif face.kind == 128 or (face.kind == 144 and not values[1]):
            if surface.kind != 128 or surface.values[2:4] != [1, 1]:
                raise _Unread
            net = _net(surface.values)
            rim = np.concatenate([net[0, :-1], net[:-1, -1], net[-1, :0:-1], net[::-1, 0]])
            yield rim if face is surface else self._placed(surface, rim)
        if face.kind == 144:
            for pointer in filter(None, values[3 : 4 + int(values[2])]):
                boundary = self._at(pointer)
                if boundary.values[2]:
                    self._at(boundary.values[2])
                if not boundary.values[3]:
                    raise _Unread
                yield self._placed(boundary, self._curve(self._at(boundary.values[3])))
        elif face.kind == 143:
            yield from map(self._boundary, self._listed(values, 2))
        elif face.kind == 510:
            yield from map(self._loop, self._listed(values, 1, skip=1))

    def _boundary(self, boundary: Entity) -> Array:
        values, at, curves = boundary.values, 4, []
        for _ in range(int(values[3])):
            curves.append(self._curve(self._at(values[at])))
            at += 3 + len(self._listed(values, at + 2))
        return self._placed(boundary, _joined(curves))

    def _loop(self, loop: Entity) -> Array:
        values, at, curves = loop.values, 1, []
        for _ in range(int(values[0])):
            is_vertex, edges, index, is_forward, _ = values[at : at + 5]
            if not is_vertex:
                curve = self._curve(self._at(self._at(edges).values[5 * int(index) - 4]))
                curves.append(curve if is_forward else curve[::-1])
            at += 5 + 2 * len(self._listed(values, at + 4, stride=2, skip=1))
        return _joined(curves) if curves else np.empty((0, 3))


def _joined(curves: list[Array]) -> Array:
    """Put curves end to end, turning those that run the other way."""

    def gap(point: Array, curve: Array) -> float:
        return float(np.linalg.norm(curve[[0, -1]] - point, axis=1).min())

    first = curves[0]
    turned = len(curves) > 1 and gap(first[0], curves[1]) < gap(first[-1], curves[1]) - 1e-6
    points = [first[::-1] if turned else first]
    for curve in curves[1:]:
        near, far = np.linalg.norm(curve[[0, -1]] - points[-1][-1], axis=1)
        points.append((curve[::-1] if far < near - 1e-6 else curve)[1:])
    return np.concatenate(points)


def _arc(values: list[float], sag: float) -> Array:
    z, centre = values[0], complex(*values[1:3])
    start, end = complex(*values[3:5]) - centre, complex(*values[5:7]) - centre
    sweep = float(np.angle(end / start)) % math.tau
    sweep = sweep if sweep > 1e-9 else math.tau
    # A multiple of four, so that a circle has its true bounds.
    pieces = 4 * min(max(math.ceil(sweep * math.sqrt(abs(start) / (8 * sag)) / 4), 1), 100)
    points = centre + start * np.exp(1j * np.linspace(0, sweep, pieces + 1))
    return np.column_stack([points.real, points.imag, np.full(len(points), z)])


def _spline(values: list[float], sag: float) -> Array:
    size, degree = int(values[0]) + 1, int(values[1])
    knots, weights, points, ends = np.split(
        np.array(values[6:]), np.cumsum([size + degree + 1, size, 3 * size])
    )
    curve = BSpline(
        knots, np.insert(points.reshape(size, 3), 3, 1, axis=1) * weights[:, None], degree
    )
    places = np.unique(np.clip(knots, ends[0], ends[1]))
    while True:
        finer = np.interp(np.arange(2 * len(places) - 1) / 2, np.arange(len(places)), places)
        homogeneous = curve(finer)
        fine: Array = homogeneous[:, :3] / homogeneous[:, 3:]
        bulge = np.linalg.norm(fine[1::2] - (fine[:-1:2] + fine[2::2]) / 2, axis=1).max()
        if degree == 1:
            return fine[::2]
        if bulge < sag or len(places) > 200:
            return fine
        places = finer


def _net(values: list[float]) -> Array:
    """Return a spline surface's control points."""
    columns, rows = int(values[0]) + 1, int(values[1]) + 1
    first = 9 + columns + rows + int(values[2] + values[3]) + 2 + rows * columns
    return np.reshape(values[first : first + 3 * rows * columns], (rows, columns, 3))


def _block(values: list[float]) -> Array:
    size, corner, x_axis, z_axis = np.reshape([*values, *[0] * 9][:12], (4, 3))
    x_axis, z_axis = (
        (x_axis if x_axis.any() else (1, 0, 0)),
        (z_axis if z_axis.any() else (0, 0, 1)),
    )
    box = Convex.box(*size)
    axes = np.array([x_axis, np.cross(z_axis, x_axis), z_axis])
    triangles: Array = (box.vertices[box.triangles] + size / 2) @ axes + corner
    return triangles
