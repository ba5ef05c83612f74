"""Run a VAL-II program. Standard output carries only what the program types."""

import argparse
from collections.abc import Callable
from pathlib import Path

from valsim.cli import options as shared
from valsim.cli import showing
from valsim.cli.attending import ConsoleAttendant
from valsim.cli.messages import show_diagnostics
from valsim.cli.summary import exit_status, summarise
from valsim.controller import Recording
from valsim.controller.batch import prepare, run_to_end
from valsim.controller.loads import loads_of
from valsim.formats import setpoints
from valsim.formats.report import as_json, report
from valsim.formats.writing import require_writable, write_text


def declare(parser: argparse.ArgumentParser) -> None:
    shared.declare_files(parser)
    shared.declare_running(parser)
    add = parser.add_argument_group("results").add_argument
    add("--report", type=Path, metavar="FILE", help="write a JSON report")
    add("--trajectory", type=Path, metavar="FILE", help="write every setpoint as CSV")
    showing.declare(parser)


def execute(options: argparse.Namespace) -> int:
    return perform(options)


def perform(
    options: argparse.Namespace, judge: Callable[[Recording], dict[str, object]] | None = None
) -> int:
    """A `judge` has standard output to itself, and returns a fuller report."""
    workspace = shared.workspace(options)
    interpreter = prepare(workspace, shared.request(options))
    for path in filter(None, (options.report, options.trajectory)):
        require_writable(path, workspace.paths)
    pictures = showing.Showing(options, workspace.paths)
    attendant = ConsoleAttendant(options.input, pictures.follow, shows_output=judge is None)
    with attendant.attending():
        recording = run_to_end(interpreter, attendant)
        if options.report:
            write_text(options.report, as_json(report(recording)))
        if options.trajectory:
            write_text(options.trajectory, setpoints.csv_lines(recording))
    summarise(recording, workspace)
    if judge and (findings := judge(recording)) and options.report:
        write_text(options.report, as_json(findings))
    if options.plot and not judge:
        show_diagnostics([each.warning for each in loads_of(recording).warnings])
    return pictures.finish(recording, exit_status(recording))
