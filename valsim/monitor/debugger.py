"""Breakpoints, watches and single steps: the reasons to hold the robot program back."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import cast

from valsim.controller import VOCABULARY, Machine, expressions, readouts
from valsim.controller.declarations import Trait
from valsim.controller.instructions.programs import declared_names
from valsim.controller.scope import Scope
from valsim.controller.tasks import Routine, Task
from valsim.controller.values import Kind, Value
from valsim.diagnostics import Code, Fault, InputError, Span
from valsim.formats.report import location_numbers
from valsim.language import SourceLine, parse_program, tree

_UNKNOWN = "no value"


def evaluator(machine: Machine, text: str, kind: Kind | None = None) -> Callable[[], Value]:
    """Compile an expression as the robot program's present subroutine would see it."""
    within = machine.robot.frames[-1].routine if machine.robot.frames else None
    name = within.program.name if within else ""
    program = parse_program(name, Span(""), [SourceLine(1, f"WAIT {text}")], VOCABULARY)
    for problem in program.problems:
        raise Fault(problem.kind, problem.detail, hint=problem.hint)
    arguments = cast(tree.Instruction, program.steps[0].statement).arguments
    if len(arguments) != 1 or arguments[0] is None:
        raise Fault(Code.SYNTAX, "one value is needed here", hint="write a name or an expression")
    node = arguments[0]
    scope = Scope(
        machine, Routine(program, [0, 1, 1], local_names=within.local_names if within else [])
    )
    scope.statics = set(declared_names(within.program, "LOCAL")) if within else set()
    kind = kind or expressions.kind_of(node)
    if kind is None and isinstance(named := expressions.unbracketed(node), tree.Name):
        kind = expressions.bare_function_kind(named)
    choices = [
        expressions.value(scope, node, each)
        for each in ([kind] if kind else [Kind.REAL, Kind.LOCATION])
    ]
    if Trait.CHANCE in scope.traits and kind is not Kind.LOCATION:
        raise Fault(
            Code.ILLEGAL_VALUE, "looking at RANDOM would change it", hint="watch a variable"
        )

    def evaluate() -> Value:
        machine.task = machine.robot
        try:
            return choices[0]()
        except Fault:
            return choices[-1]()

    return evaluate


@dataclass
class Watch:
    text: str
    shown: str = _UNKNOWN
    _evaluators: dict[Routine | None, Callable[[], Value]] = field(default_factory=dict)

    def look(self, machine: Machine) -> bool:
        """Take the present value, and return whether it is new."""
        routine = machine.robot.frames[-1].routine if machine.robot.frames else None
        try:
            if routine not in self._evaluators:
                self._evaluators[routine] = evaluator(machine, self.text)
            value = self._evaluators[routine]()
        except (Fault, InputError):
            # Going out of sight, as a subroutine's variable does, is no change.
            return False
        if isinstance(value, float | str):
            shown = readouts.number(value) if isinstance(value, float) else f'"{value}"'
        else:
            shown = ", ".join(
                f"{each:z.3f}" for each in location_numbers(value, machine.convention)
            )
        changed, self.shown = shown != self.shown, shown
        return changed

    def reset(self, machine: Machine) -> None:
        self.shown, self._evaluators = _UNKNOWN, {}
        self.look(machine)


class Debugger:
    def __init__(self) -> None:
        # Each is a program's name and the number of a step.
        self.breakpoints: set[tuple[str, int]] = set()
        self.watches: list[Watch] = []
        self._stop_at_step: int | None = None
        self._resumed_at_step: int | None = None

    @property
    def is_needed(self) -> bool:
        return bool(self.breakpoints or self.watches or self._stop_at_step is not None)

    def release(self, machine: Machine, steps: int | None, *, resuming: bool) -> None:
        """Let the program take so many steps, or any number."""
        begun = machine.robot.steps
        self._stop_at_step = None if steps is None else begun + steps
        self._resumed_at_step = begun if resuming else None
        for watch in self.watches:
            watch.reset(machine)

    def reason_to_stop(self, machine: Machine, task: Task) -> str | None:
        """Return why the step that is about to begin must not, which may go without saying."""
        if task.steps == self._resumed_at_step:
            return None
        frame = task.frames[-1]
        if changed := [watch.text for watch in self.watches if watch.look(machine)]:
            return f"({', '.join(changed)} changed)"
        name, landing = frame.routine.program.name, frame.routine.landing
        for program, step in self.breakpoints:
            if program == name and step <= frame.routine.end and landing[step - 1] == frame.index:
                return "(BREAKPOINT)"
        return "" if self._stop_at_step is not None and task.steps >= self._stop_at_step else None
