"""Run a program, and judge each move: clearance, stops, singularities and torque. Then one verdict."""

import argparse
from pathlib import PurePath

from rich.text import Text

from valsim.cli import run
from valsim.cli.messages import new_console, print_table, progress
from valsim.controller import Recording
from valsim.controller.verifying import MoveReport, moves_of
from valsim.diagnostics import count
from valsim.diagnostics.render import printable
from valsim.formats.report import as_json, report
from valsim.formats.verdict import verdict_of, verification
from valsim.robot import Configuration

_MOST_ROWS = 200
_NEAR_MM = _NEAR_DEG = 5.0


def declare(parser: argparse.ArgumentParser) -> None:
    run.declare(parser)
    parser.add_argument(
        "--json", action="store_true", help="print the report in place of the table"
    )


def execute(options: argparse.Namespace) -> int:
    def judge(recording: Recording) -> dict[str, object]:
        with progress("verifying", None) as advance:
            moves = moves_of(recording, advance)
        findings = verification(recording, moves)
        if options.json:
            print(as_json(report(recording) | findings), end="")
        else:
            _show(recording, moves)
        return findings

    return run.perform(options, judge)


def _initials(configuration: Configuration) -> str:
    return "".join(each[0] for each in configuration)


def _possible(move: MoveReport, every: int) -> str:
    """Where both wrists work, the posture says it all."""
    if len(move.possible) == every:
        return "any"
    names = (
        _initials(each[:-1] if (*each[:-1], each[-1].opposite) in move.possible else each)
        for each in move.possible
    )
    return " ".join(dict.fromkeys(names))


def _figure(value: float, text: str, little: float) -> Text:
    return Text(text, "yellow" if value < little else "")


def _row(recording: Recording, move: MoveReport, names_files: bool) -> list[Text]:
    span, gap, arm = move.span, move.clearance, recording.arm
    place = f"{PurePath(span.file).stem + ':' if names_files else ''}{span.line}" if span else ""
    step = " ".join(span.text.partition(";")[0].split()) if span else ""
    bodies = move.collisions[0].bodies if move.collisions else gap.bodies if gap else ()
    distance = _figure(gap.distance_mm, f"{gap.distance_mm:.1f}", _NEAR_MM) if gap else Text("")
    stop = f"{move.stop.amount:.0f}{arm.chain.unit(move.stop.joint - 1)} J{move.stop.joint}"
    return [
        Text(printable(place)),
        Text(printable(step if len(step) <= 22 else step[:21] + "…")),
        Text(f"{move.duration_s:.2f}"),
        Text("HIT", "bold red") if move.collisions else distance,
        Text(printable(" / ".join(bodies)), "red" if move.collisions else ""),
        _figure(move.stop.amount, stop, _NEAR_DEG),
        *(_figure(each, f"{each:.0f}°", _NEAR_DEG) for each in move.singularities.values()),
        Text(_possible(move, len(arm.solver.configurations))),
    ]


def _show(recording: Recording, moves: list[MoveReport]) -> None:
    console = new_console(stderr=False)
    if moves:
        shown = [each for row, each in enumerate(moves) if row < _MOST_ROWS or each.collisions]
        shown = shown[: 2 * _MOST_ROWS]
        names_files = len({move.span.file for move in moves if move.span}) > 1
        titles = [
            "line",
            "move",
            "s",
            "mm",
            "clearance",
            "stop",
            *moves[0].singularities,
            "works as",
        ]
        rows = (_row(recording, move, names_files) for move in shown)
        print_table(titles, rows, text=(1, 4, len(titles) - 1))
        words = dict.fromkeys(word for each in recording.arm.solver.configurations for word in each)
        console.print("\n" + ", ".join(f"{word[0]} is {word}" for word in words), style="dim")
        if len(shown) < len(moves):
            console.print(
                f"{count(len(moves) - len(shown), 'more move')}: --json lists all", style="dim"
            )
    verdict = verdict_of(recording)
    style = {"clear": "bold green", "unchecked": "bold yellow"}.get(verdict, "bold red")
    console.print(Text(printable(f"{verdict.upper()}: {_reason(recording, moves)}"), style))


def _reason(recording: Recording, moves: list[MoveReport]) -> str:
    if verdict_of(recording) == "fails" and recording.error:
        line = f", at line {recording.error.line}" if recording.error.line else ""
        return f"{recording.error.message}{line}"
    if recording.collisions:
        first = recording.collisions[0]
        line = f", at line {first.span.line}" if first.span else ""
        return f"{count(len(recording.collisions), 'collision')}; first {' and '.join(first.bodies)}{line}"
    total = f"{count(len(moves), 'move')} in {recording.time_s:.3f} s"
    if gaps := [move.clearance for move in moves if move.clearance]:
        return f"{total}; least clearance {min(gaps).distance_mm:.1f} mm, {' to '.join(min(gaps).bodies)}"
    return (
        total if recording.clearance_mm is not None else f"{total}; collisions were not looked for"
    )
