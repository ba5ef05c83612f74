"""Run a program, and judge each move: clearance, stops, singularities and torque. Then one verdict."""

import argparse
from dataclasses import replace
from pathlib import PurePath

from rich.text import Text

from valsim.cli import run
from valsim.cli.messages import new_console, print_table, progress, show_diagnostics
from valsim.controller import Recording
from valsim.controller.loads import loads_of
from valsim.controller.verifying import MoveReport, moves_of
from valsim.diagnostics import count
from valsim.diagnostics.render import printable
from valsim.formats.report import as_json, report
from valsim.formats.verdict import verdict_of, verification
from valsim.robot import Indicator
from valsim.robot.configuration import merged

_MOST_ROWS = 200
_NEAR_MM = _NEAR_DEG = 5.0


def declare(parser: argparse.ArgumentParser) -> None:
    run.declare(parser)
    parser.add_argument(
        "--json", action="store_true", help="print the report in place of the table"
    )


def execute(options: argparse.Namespace) -> int:
    def judge(recording: Recording) -> dict[str, object]:
        loads = loads_of(recording)
        show_diagnostics([each.warning for each in loads.warnings])
        recording = replace(recording, warnings=(*recording.warnings, *loads.warnings))
        with progress("verifying", None) as advance:
            moves = moves_of(recording, loads, advance)
        findings = report(recording) | verification(recording, moves)
        if options.json:
            print(as_json(findings), end="")
        else:
            _show(recording, moves)
        return findings

    return run.perform(options, judge)


def _possible(move: MoveReport, every: int) -> str:
    initials = ("".join(word[0] for word in each) for each in merged(move.possible))
    return "any" if len(move.possible) == every else " ".join(initials)


def _torque(move: MoveReport) -> list[Text]:
    if not move.torque:
        return []
    joint, share = move.torque
    return [Text(f"{share:.0%} J{joint}", "bold red" if share > 1.005 else "")]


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
        *_torque(move),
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
            *(["torque"] if moves[0].torque else []),
            "works as",
        ]
        rows = (_row(recording, move, names_files) for move in shown)
        print_table(titles, rows, text=(1, 4, len(titles) - 1))
        words = dict.fromkeys(word for each in recording.arm.solver.configurations for word in each)
        legend = (f"{word[0]} is {word}" for word in Indicator if word in words)
        console.print("\n" + ", ".join(legend), style="dim")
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
    total += f", with {count(len(recording.warnings), 'warning')}" if recording.warnings else ""
    if gaps := [move.clearance for move in moves if move.clearance]:
        return f"{total}; least clearance {min(gaps).distance_mm:.1f} mm, {' to '.join(min(gaps).bodies)}"
    return (
        total if recording.clearance_mm is not None else f"{total}; collisions were not looked for"
    )
