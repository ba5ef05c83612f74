"""From what a CAD file draws to separate bodies, each of convex pieces."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from valsim.diagnostics import Code, Diagnostic, Fault, InputError, Span, count
from valsim.geometry import Array, Convex
from valsim.geometry.splitting import FIT_MM, Split, hull_of, split
from valsim.geometry.surfaces import area_vectors, connected, is_closed

_FURTHEST_MM = 1e7
_MOST_BODIES = 2000
_WIRE_GAP_MM = 0.05
_SHEET_MM = 0.1


@dataclass(slots=True)
class Drawing:
    """`shells` are triangles, by solid where the file tells; `wires` are lines, as pairs of points.

    `doubts` say what was left out or simplified.
    """

    shells: list[Array] = field(default_factory=list)
    wires: list[Array] = field(default_factory=list)
    doubts: list[Diagnostic] = field(default_factory=list)


class Body(NamedTuple):
    pieces: tuple[Convex, ...]

    @property
    def bounds(self) -> Array:
        corners = np.concatenate([piece.vertices for piece in self.pieces])
        return np.array([corners.min(axis=0), corners.max(axis=0)])


class Model(NamedTuple):
    bodies: list[Body]
    warnings: list[Diagnostic]


def model_of(drawing: Drawing, file: str, scale: float) -> Model:
    model, span = Model([], list(drawing.doubts)), Span(file)
    if not all(
        (np.abs(each) < _FURTHEST_MM / scale).all() for each in drawing.shells + drawing.wires
    ):
        raise Fault(Code.BAD_CAD, "it has points that are no numbers, or over 10 km away").refusal(
            span
        )

    def doubt(detail: str, points: Array) -> None:
        middle = ", ".join(f"{each:z.1f}" for each in (points.min(axis=0) + points.max(axis=0)) / 2)
        model.warnings.append(Fault(Code.CAD_LEFT_OUT, f"at ({middle}), {detail}").at(span))

    def add(fitted: Split, points: Array) -> None:
        if len(model.bodies) == _MOST_BODIES:
            hint = "export only what the arm could meet"
            raise Fault(Code.BAD_CAD, f"it has over {_MOST_BODIES:,} bodies", hint=hint).refusal(
                span
            )
        model.bodies.append(Body(tuple(map(Convex, fitted.pieces))))
        if fitted.excess_mm > FIT_MM:
            pieces = count(len(fitted.pieces), "convex piece")
            doubt(f"a body's {pieces} fill gaps up to {fitted.excess_mm:.1f} mm wide", points)

    for triangles, closed in _surfaces([each * scale for each in drawing.shells]):
        points = triangles.reshape(-1, 3)
        fitted = split(triangles) if closed else hull_of(points)
        if not fitted.pieces:
            doubt(f"a flat surface is taken to be {_SHEET_MM} mm thick", points)
            fitted = hull_of(
                (points[:, None] + Convex.box(*[_SHEET_MM] * 3).vertices).reshape(-1, 3)
            )
        elif not closed:
            doubt("a surface is not closed, and is taken as its convex hull", points)
        add(fitted, points)
    solid_bounds = np.reshape([body.bounds for body in model.bodies], (-1, 2, 3))
    for lines in connected(
        np.concatenate([np.empty((0, 2, 3)), *drawing.wires]) * scale, _WIRE_GAP_MM
    ):
        points = lines.reshape(-1, 3)
        fitted, extent = hull_of(points), np.array([points.min(axis=0), points.max(axis=0)])
        if (np.abs(solid_bounds - extent) < FIT_MM).all(axis=(1, 2)).any():
            doubt("curves that only outline a solid are left out", points)
        elif not fitted.pieces:
            doubt("curves that enclose no volume are left out", points)
        else:
            add(fitted, points)
            if _has_inner_lines(model.bodies[-1].pieces[0], lines):
                doubt("a wire-frame is concave, but has no faces; its convex hull is taken", points)
    if not model.bodies:
        raise InputError([*model.warnings, Fault(Code.BAD_CAD, "it holds no solid").at(span)])
    return model


def _surfaces(shells: list[Array]) -> Iterator[tuple[Array, bool]]:
    """A shell that is closed stands alone, even if it touches another. The rest are put together."""
    loose = [np.empty((0, 3, 3))]
    for shell in shells:
        for triangles in connected(shell[np.linalg.norm(area_vectors(shell), axis=1) > 1e-9]):
            if is_closed(triangles):
                yield triangles, True
            else:
                loose.append(triangles)
    yield from ((each, is_closed(each)) for each in connected(np.concatenate(loose), _WIRE_GAP_MM))


def _has_inner_lines(hull: Convex, lines: Array) -> bool:
    planes = (hull.vertices[hull.triangles[:, 0]] * hull.normals).sum(axis=1)
    return bool((planes - lines[:5000].mean(axis=1) @ hull.normals.T).min(axis=1).max() > FIT_MM)
