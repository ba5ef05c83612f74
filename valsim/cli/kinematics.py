"""What `fk` and `ik` share."""

import argparse
from collections.abc import Iterable, Sequence
from typing import Any

from rich import box
from rich.table import Table

from valsim.api.robots import Solution
from valsim.cli import options as shared
from valsim.cli.messages import new_console
from valsim.controller import Dialect
from valsim.formats.report import rounded
from valsim.geometry import IDENTITY, Pose
from valsim.geometry.angles import about_axis
from valsim.geometry.pose import rigid


def declare(parser: argparse.ArgumentParser) -> None:
    shared.declare_arm(parser)
    add = parser.add_argument
    add("--tool", type=shared.numbers(3, 6), metavar="X,Y,Z[,O,A,T]", help="as TOOL")
    add("--base", type=shared.numbers(3, 4), metavar="X,Y,Z[,TURN]", help="as BASE")
    add("--json", action="store_true", help="print JSON in place of tables")


def pose_of(numbers: Sequence[float], options: argparse.Namespace) -> Pose:
    if len(numbers) == 3:
        return Pose(*numbers)
    return rigid(Dialect(options.dialect).convention.rotation(*numbers[3:]), numbers[:3])


def tool_and_base(options: argparse.Namespace) -> tuple[Pose, Pose]:
    tool = pose_of(options.tool, options) if options.tool else IDENTITY
    base = options.base
    return tool, rigid(about_axis(2, sum(base[3:])), base[:3]) if base else IDENTITY


def as_data(solution: Solution) -> dict[str, Any]:
    return {
        "configuration": list(solution.configuration),
        "joints": rounded(solution.joints),
        "within_stops": solution.within_stops,
        "broken_stops": list(solution.broken_stops),
        "singularities": list(solution.singularities),
    }


def print_table(
    titles: Sequence[str], rows: Iterable[Sequence[Any]], text: Sequence[int] = ()
) -> None:
    """Print a table whose columns are numbers, except those listed in `text`."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 0, 0, 1))
    for column, title in enumerate(titles):
        table.add_column(title, justify="left" if column in text else "right", no_wrap=True)
    for row in rows:
        table.add_row(*row)
    console = new_console(stderr=False)
    # A number that is cut short is worse than a line that wraps.
    console.width = 1000
    console.print(table)
