"""Solids from the vertices that a setup lists."""

from valsim.diagnostics import Code, Fault
from valsim.geometry import Array, Convex
from valsim.geometry.hull import spanning_corners

MOST_VERTICES = 2000


def solid_of(points: Array) -> Convex:
    if len(points) > MOST_VERTICES:
        detail = f"a part has at most {MOST_VERTICES:,} vertices"
        raise Fault(Code.BAD_SETUP, detail, hint="leave some out")
    if spanning_corners(points) is None:
        hint = "give at least four that are not in one plane"
        raise Fault(Code.BAD_SETUP, "this part's vertices enclose no volume", hint=hint)
    return Convex(points)
