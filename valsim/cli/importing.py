"""Make a setup from CAD files: IGES, STEP, STL or OBJ. Separate bodies become separate parts."""

import argparse
import re
from collections.abc import Iterator
from itertools import count as counting
from pathlib import Path
from typing import Any

from valsim.cell import Role
from valsim.cli import options as shared
from valsim.cli.exits import Exit
from valsim.cli.messages import progress, say, say_field, show_diagnostics
from valsim.diagnostics import Code, Fault, Span, count
from valsim.formats.cad import Body, read_cad
from valsim.formats.setup_editing import SetupDocument, tidy_numbers
from valsim.formats.writing import require_writable, write_text
from valsim.geometry import Pose
from valsim.geometry.angles import from_rpy
from valsim.geometry.pose import rigid

# Outside these sizes a cell was probably drawn in another unit.
_LIKELY_MM = (5.0, 50_000.0)


def declare(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("files", nargs="+", type=Path, metavar="CAD")
    add("-o", "--output", type=Path, required=True, metavar="SETUP", help="the .toml file to write")
    add("--scale", type=shared.positive, default=1.0, help="25.4 for an STL in inches (1)")
    add(
        "--at", type=shared.numbers(3), default=[0, 0, 0], metavar="X,Y,Z", help="the files' origin"
    )
    add("--rpy", type=shared.numbers(3), default=[0, 0, 0], metavar="R,P,Y", help="turn them")
    add(
        "--role",
        choices=[Role.FIXTURE.value, Role.WORKPIECE.value, Role.ZONE.value],
        help="(fixture)",
    )
    add("--link", action="store_true", help="refer to the files with `mesh =`, and copy no shapes")


def execute(options: argparse.Namespace) -> int:
    output = options.output
    if output.suffix.lower() != ".toml":
        hint = f"call it {output.stem}.toml"
        raise Fault(Code.BAD_OPTION, "a setup is a .toml file", hint=hint).refusal(
            Span(str(output))
        )
    require_writable(output, options.files)
    document, origin = SetupDocument(), rigid(from_rpy(*options.rpy), options.at)
    parts: dict[str, Body] = {}
    with progress("importing", len(options.files)) as advance:
        for path in options.files:
            model = read_cad(path, options.scale)
            show_diagnostics(model.warnings)
            for number, body in enumerate(model.bodies, start=1):
                name = next(each for each in _names(path, len(model.bodies)) if each not in parts)
                parts[name] = body
                shape, pose = (
                    _linked(path, number, options.scale) if options.link else _copied(body)
                )
                document.add(name=name, **shape, **({"role": options.role} if options.role else {}))
                document.place(-1, origin @ pose)
            advance()
    document.rehome(Path(), output.parent)
    write_text(output, document.text)
    say(f"imported {count(len(parts), 'part')} into {output}", "bold green")
    sizes = [body.bounds[1] - body.bounds[0] for body in parts.values()]
    for (name, body), size in list(zip(parts.items(), sizes, strict=True))[:20]:
        extent = " × ".join(f"{each:.1f}" for each in size)
        say_field("part", f"{name}: {extent} mm, {count(len(body.pieces), 'convex piece')}")
    if not _LIKELY_MM[0] < max(size.max() for size in sizes) < _LIKELY_MM[1]:
        say("These sizes are unusual. For a file in metres, add --scale 1000.", "yellow")
    return Exit.DONE


def _names(path: Path, bodies: int) -> Iterator[str]:
    stem = re.sub(r"\W+", "_", path.stem.lower()).strip("_") or "part"
    if bodies == 1:
        yield stem
    yield from (f"{stem}{number}" for number in counting(1 if bodies > 1 else 2))


def _linked(path: Path, number: int, scale: float) -> tuple[dict[str, Any], Pose]:
    return {"mesh": path.as_posix(), "body": number} | (
        {"scale": scale} if scale != 1 else {}
    ), Pose()


def _copied(body: Body) -> tuple[dict[str, Any], Pose]:
    centre = tidy_numbers(body.bounds.mean(axis=0))
    pieces = [
        {"vertices": [tidy_numbers(each) for each in piece.vertices - centre]}
        for piece in body.pieces
    ]
    return pieces[0] if len(pieces) == 1 else {"pieces": pieces}, Pose(*centre)
