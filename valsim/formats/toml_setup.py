"""valsim's own setup format."""

from pathlib import Path
from typing import NamedTuple

from valsim.cell import Part, Role, Setup
from valsim.diagnostics import Code, Diagnostic, InputError
from valsim.diagnostics.tables import Table
from valsim.formats.arms import arm_named
from valsim.formats.toml_devices import DEVICES, with_devices
from valsim.geometry import Convex
from valsim.geometry.pose import transformed
from valsim.geometry.shapes import SHAPE_KEYS, SHAPES, pose_in, shape_key, solid_in
from valsim.robot import Arm

FORMAT = 1


class SetupFile(NamedTuple):
    setup: Setup
    arm: Arm | None = None
    warnings: tuple[Diagnostic, ...] = ()


def read_toml_setup(text: str, file: str) -> SetupFile:
    table, folder = Table.parse(text, file, Code.BAD_SETUP), Path(file).parent
    if "joint" in table:
        raise table.refuse(
            "joint", "this file describes an arm, not a cell", "give it with --robot"
        )
    table.require_format(FORMAT)
    table.allow("format", "robot", "part", *DEVICES)
    parts: dict[str, Part] = {}
    warnings: list[Diagnostic] = []
    for number, each in enumerate(table.tables("part"), start=1):
        part = _part(each, number, folder, warnings)
        if part.name in parts:
            raise each.refuse("name", f"two parts are called `{part.name}`", "rename one of them")
        parts[part.name] = part
    arm = arm_named(table.text("robot"), folder, table.span("robot")) if "robot" in table else None
    return SetupFile(
        with_devices(table, list(parts.values()), folder), arm, tuple(dict.fromkeys(warnings))
    )


def _part(table: Table, number: int, folder: Path, warnings: list[Diagnostic]) -> Part:
    table.allow("name", "role", "color", "mass", "mesh", "scale", "body", "pieces", *SHAPE_KEYS)
    shape = shape_key(table, (*SHAPES, "mesh", "pieces"))
    if shape == "mesh":
        pieces = _mesh(table, folder, warnings)
    elif shape == "pieces":
        pieces = tuple(_piece(each) for each in table.tables("pieces"))
        if not pieces:
            raise table.refuse("pieces", "this part has no pieces", "give at least one")
    else:
        pieces = (solid_in(table, shape),)
    return Part(
        name=table.text("name", f"part{number}").lower(),
        pieces=pieces,
        pose=pose_in(table, shape),
        role=Role(table.choice("role", list(Role), Role.FIXTURE)),
        colour=table.colour(),
        mass_kg=table.number("mass", positive=True) if "mass" in table else None,
    )


def _piece(table: Table) -> Convex:
    table.allow(*SHAPE_KEYS)
    shape = shape_key(table)
    return Convex(transformed(pose_in(table, shape), solid_in(table, shape).vertices))


def _mesh(table: Table, folder: Path, warnings: list[Diagnostic]) -> tuple[Convex, ...]:
    from valsim.formats.cad import read_cad

    try:
        model = read_cad(folder / table.text("mesh"), table.number("scale", 1, positive=True))
    except InputError as error:
        first = error.diagnostics[0]
        if first.kind is not Code.NO_FILE:
            raise
        raise table.refuse("mesh", f"there is no file {first.file}", first.hint) from None
    warnings += model.warnings
    bodies = (
        [model.bodies[table.whole("body", 1, len(model.bodies)) - 1]]
        if "body" in table
        else model.bodies
    )
    return tuple(piece for body in bodies for piece in body.pieces)
