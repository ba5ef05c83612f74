"""valsim's own setup format."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from valsim.cell import Part, Role, Setup
from valsim.diagnostics import Code, Fault, listed
from valsim.diagnostics.tables import Table
from valsim.formats.arms import arm_named
from valsim.formats.solids import solid_of
from valsim.geometry import Convex
from valsim.geometry.angles import from_rpy
from valsim.geometry.pose import rigid
from valsim.robot import Arm

FORMAT = 1
_SHAPES = ("box", "cylinder", "vertices")
_THINNEST_MM = 0.001


class SetupFile(NamedTuple):
    setup: Setup
    arm: Arm | None = None


def read_toml_setup(text: str, file: str) -> SetupFile:
    table = Table.parse(text, file, Code.BAD_SETUP)
    if "solver" in table:
        raise table.refuse(
            "solver", "this file describes an arm, not a cell", "give it with --robot"
        )
    table.require_format(FORMAT)
    table.allow("format", "robot", "part")
    parts: dict[str, Part] = {}
    for number, each in enumerate(table.tables("part"), start=1):
        part = _part(each, number)
        if part.name in parts:
            raise each.refuse("name", f"two parts are called `{part.name}`", "rename one of them")
        parts[part.name] = part
    folder = Path(file).parent
    arm = arm_named(table.text("robot"), folder, table.span("robot")) if "robot" in table else None
    return SetupFile(Setup(tuple(parts.values())), arm)


def _part(table: Table, number: int) -> Part:
    table.allow("name", "at", "rpy", "role", *_SHAPES)
    shapes = [shape for shape in _SHAPES if shape in table]
    if len(shapes) != 1:
        detail = f"this part has {listed(shapes) or 'no shape'}"
        raise table.refuse(
            [*shapes, "box"][-2 if shapes else 0], detail, f"give one of {listed(_SHAPES, 'or')}"
        )
    rotation = from_rpy(*table.numbers("rpy", 3, [0, 0, 0]))
    return Part(
        name=table.text("name", f"part{number}").lower(),
        solid=_solid(table, shapes[0]),
        pose=rigid(
            rotation, table.numbers("at", 3, [0, 0, 0] if shapes[0] == "vertices" else None)
        ),
        role=Role(table.choice("role", list(Role), Role.FIXTURE)),
    )


def _solid(table: Table, shape: str) -> Convex:
    if shape == "vertices":
        try:
            return solid_of(np.array(table.rows(shape, 3)))
        except Fault as fault:
            raise table.refuse(shape, fault.diagnostic.detail, fault.diagnostic.hint) from None
    sizes = table.numbers(shape, 3 if shape == "box" else 2, positive=True)
    if min(sizes) < _THINNEST_MM:
        raise table.refuse(
            shape, f"this {shape} is too thin", f"make it at least {_THINNEST_MM} mm"
        )
    return Convex.box(*sizes) if shape == "box" else Convex.cylinder(sizes[0], sizes[1])
