"""Steer a program round what it hits, and cut its cycle time. The result is proved by running it.

Standard output shows the difference. Points at which the hand acts, a signal changes or the program
waits stay exactly, as do straight approaches and lines marked `; keep`.
"""

import argparse
import difflib
from dataclasses import replace

from rich.text import Text

from valsim.cli import options as shared
from valsim.cli import searching, showing
from valsim.cli.attending import ConsoleAttendant
from valsim.cli.messages import new_console, say, say_field
from valsim.cli.summary import exit_status, say_found, show_collisions, summarise
from valsim.controller import Recording
from valsim.controller.batch import prepare, run_to_end
from valsim.controller.settings import OnCollision
from valsim.controller.sources import Sources
from valsim.diagnostics import count
from valsim.diagnostics.render import printable
from valsim.formats import Workspace
from valsim.formats.report import as_json, collision_data
from valsim.formats.storing import stored_lines
from valsim.formats.writing import write_text
from valsim.planning.optimizing.optimizer import Optimizer
from valsim.planning.optimizing.tracing import Trace
from valsim.planning.seeing import with_sightings
from valsim.planning.situation import Situation

_DIFF_STYLES = {"+": "green", "-": "red", "@": "cyan"}


class _Remembering(ConsoleAttendant):
    """Every trial must get the answers that the first run got."""

    def __init__(self, answers: list[str] | None) -> None:
        super().__init__(answers, shows_output=False)
        self.given: list[str] = []

    def answer(self) -> str | None:
        if (answer := super().answer()) is not None:
            self.given.append(answer)
        return answer


def declare(parser: argparse.ArgumentParser) -> None:
    shared.declare_files(parser)
    shared.declare_running(parser)
    searching.declare(parser, limit_s=120)
    showing.declare(parser)


def execute(options: argparse.Namespace) -> int:
    workspace, request = shared.workspace(options), shared.request(options)
    request = replace(request, options=replace(request.options, collisions=OnCollision.WARN))
    interpreter, attendant = prepare(workspace, request), _Remembering(options.input)
    situation = Situation.of(interpreter.machine)
    searching.require_outputs(options, workspace)
    pictures = showing.Showing(options, workspace.paths)
    with attendant.attending():
        first = run_to_end(interpreter, attendant)
    if first.error:
        summarise(first, workspace)
        say("Only a program that runs to its end can be optimised. Nothing was written.", "yellow")
        return exit_status(first)

    seen, sightings = with_sightings(
        situation, {state.held for state in first.cell_states if state.held is not None}
    )
    sources = Sources(workspace.arm, dict(workspace.programs), list(workspace.data), seen.setup)
    before = Trace(sources, request, attendant.given)
    with searching.effort(options, "changes and searches tried") as effort:
        optimizer = Optimizer(sources, before, request, attendant.given, effort)
        optimizer.optimize()
    text = _text(optimizer.sources, workspace)
    after = optimizer.proved(text, str(options.output or "optimized.v2"))

    _show_difference(sources, optimizer.sources, options)
    if options.output:
        write_text(options.output, text)
    if options.report:
        write_text(options.report, as_json(_figures(before.recording, after)))
    show_collisions(after if options.output else optimizer.trace.recording)
    _tell(before.recording, after, optimizer, workspace)
    for line in sightings:
        say_field("seen", line)
    say_field(
        *(("wrote", str(options.output)) if options.output else ("not saved", "-o FILE writes it"))
    )
    return pictures.finish(after, exit_status(after))


def _text(sources: Sources, workspace: Workspace) -> str:
    """The file holds every program and value, so that it needs only the setup."""
    data = [datum._replace(span=None) for datum in sources.data]
    lines = stored_lines(
        sources.programs.values(), data, workspace.remarks, workspace.dialect.convention
    )
    return "".join(f"{line}\n" for line in lines)


def _show_difference(old: Sources, new: Sources, options: argparse.Namespace) -> None:
    console = new_console(stderr=False)
    for name, program in old.programs.items():
        titles = f"{program.heading.file} ({name})", f"{options.output or 'optimized'} ({name})"
        for line in difflib.unified_diff(
            program.lines, new.programs[name].lines, *titles, n=2, lineterm=""
        ):
            console.print(Text(printable(line.expandtabs()), _DIFF_STYLES.get(line[0], "")))


def _tell(before: Recording, after: Recording, optimizer: Optimizer, workspace: Workspace) -> None:
    gain = 1 - after.time_s / before.time_s if before.time_s else 0.0
    change = (
        f"{abs(gain):.1%} {'quicker' if gain > 0 else 'slower'}"
        if abs(gain) > 1e-6
        else "no change"
    )
    times = f"cycle time {before.time_s:.3f} s before, {after.time_s:.3f} s after ({change})"
    say(f"{before.programs[0].name}: {times}", "bold red" if after.collisions else "bold green")
    say_found(workspace)
    if not workspace.setup.parts and not workspace.setup.cameras:
        say_field(
            "cell", "empty, so no via point was needed: name the setup, or mark lines `; keep`"
        )
    if before.collisions:
        say_field(
            "collided",
            f"{count(len(before.collisions), 'time')} before, {len(after.collisions)} after",
        )
    if after.collisions:
        say_field(
            "",
            "no detour was found for the rest, or they are on points and approaches that must stay",
        )
    say_field("proved", "by a run: the same output, order of signals and final cell")
    for reason, times_tried in optimizer.refusals.most_common(3):
        say_field("refused", f"{count(times_tried, 'trial')}, since {reason}")
    if optimizer.is_cut_short:
        say_field("cut short", "the time limit was reached; raise --time-limit for more")


def _figures(before: Recording, after: Recording) -> dict[str, object]:
    return {
        "format": 1,
        "cycle_time_before_s": round(before.time_s, 6),
        "cycle_time_s": round(after.time_s, 6),
        "collisions_before": [collision_data(each) for each in before.collisions],
        "collisions": [collision_data(each) for each in after.collisions],
    }
