"""Going back in time: a checkpoint, and from there the same steps again."""

import math
from collections.abc import Iterator
from typing import Any

from valsim.controller.interpreter import Interpreter
from valsim.controller.machine import Machine
from valsim.controller.memory import Variable
from valsim.controller.tasks import Task

# Lists of these names only ever grow, so their length is all that needs keeping.
_LOGS = {"segments", "history", "typed", "warnings", "visits"}
_STEPS_BETWEEN = 5000
_MOST_CHECKPOINTS = 400


class Checkpoint:
    """A machine's state. It is put back into the same objects, since compiled steps hold them."""

    def __init__(self, machine: Machine) -> None:
        self._machine = machine
        self.robot_steps, self.steps = machine.robot.steps, machine.steps
        self._fields = [
            (part, name, value, _contents(name, value))
            for part in _parts(machine)
            for name in getattr(part, "__slots__", None) or vars(part)
            for value in [getattr(part, name)]
        ]
        self._values = [
            (each, each.real, each.other, each.elements and dict(each.elements))
            for each in _variables(machine)
        ]
        self._random = machine.random.getstate()

    def restore(self) -> None:
        memory = self._machine.memory
        variables, statics = dict(memory.variables), dict(memory.statics)
        for variable in [*variables.values(), *statics.values()]:
            variable.real, variable.other, variable.elements = math.nan, None, None
        for part, name, value, contents in self._fields:
            setattr(part, name, value)
            if isinstance(contents, int):
                del value[contents:]
            elif isinstance(value, list):
                value[:] = contents
            elif contents is not None:
                value.clear()
                value.update(contents)
        memory.variables |= variables
        memory.statics |= statics
        for variable, real, other, elements in self._values:
            variable.real, variable.other, variable.elements = (
                real,
                other,
                dict(elements or {}) or None,
            )
        self._machine.random.setstate(self._random)


def _contents(name: str, value: Any) -> Any:
    if isinstance(value, list) and name in _LOGS:
        return len(value)
    return value.copy() if isinstance(value, list | dict | set) else None


def _parts(machine: Machine) -> list[object]:
    drive = machine.drive
    frames = [frame for task in machine.tasks for frame in task.frames]
    parts = (machine.memory, machine.cell, machine.signals, machine.reactions, machine.terminal)
    guard = machine.guard
    arm = (
        drive,
        drive.track,
        drive.course,
        machine.alteration,
        machine.devices,
        guard,
        guard and guard.detector,
    )
    return [
        each for each in (machine, machine.system, *parts, *arm, *machine.tasks, *frames) if each
    ]


def _variables(machine: Machine) -> Iterator[Variable]:
    memory = machine.memory
    own = [variable for task in machine.tasks for frame in task.frames for variable in frame.locals]
    for variable in (*memory.variables.values(), *memory.statics.values(), *own):
        yield variable
        yield from (variable.elements or {}).values()


class History:
    """Checkpoints of one run. Whatever reaches the machine from outside must be followed by one."""

    def __init__(self, interpreter: Interpreter) -> None:
        self._interpreter = interpreter
        self._checkpoints: list[Checkpoint] = []

    @property
    def steps_back(self) -> int:
        """How many of the robot program's steps can be taken back."""
        now = self._interpreter.machine.robot.steps
        return now - self._checkpoints[0].robot_steps if self._checkpoints else 0

    def clear(self) -> None:
        self._checkpoints.clear()

    def mark(self) -> None:
        machine, checkpoints = self._interpreter.machine, self._checkpoints
        if machine.robot.running:
            if checkpoints and checkpoints[-1].robot_steps == machine.robot.steps:
                checkpoints.pop()
            checkpoints.append(Checkpoint(machine))
            del checkpoints[:-_MOST_CHECKPOINTS]

    def mark_if_due(self) -> None:
        machine = self._interpreter.machine
        # A large memory is dear to copy, so it is copied less often.
        between = max(_STEPS_BETWEEN, 50 * machine.memory.element_count)
        if self._checkpoints and machine.steps - self._checkpoints[-1].steps >= between:
            self.mark()

    def go_back(self, steps: int) -> None:
        """Leave the robot program stopped before the step that it began so many steps ago."""
        interpreter, machine = self._interpreter, self._interpreter.machine
        wanted = machine.robot.steps - min(steps, self.steps_back)
        while self._checkpoints[-1].robot_steps > wanted:
            self._checkpoints.pop()
        self._checkpoints[-1].restore()

        def is_there(task: Task) -> bool:
            if task is machine.robot and task.steps == wanted:
                task.suspend()
            return not task.running

        interpreter.renew_limits()
        interpreter.before_step = is_there
        while machine.robot.running:
            interpreter.step()
        interpreter.before_step = None
