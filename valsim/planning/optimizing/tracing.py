"""A run with its moves and with what must stay the same about it."""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from valsim.controller import Machine, Recording
from valsim.controller.batch import Answering, Request, prepare, run_to_end
from valsim.controller.guarding import Collision
from valsim.controller.loads import OVERLOAD, loads_of
from valsim.controller.sources import Sources
from valsim.controller.tasks import Task
from valsim.controller.values import Kind
from valsim.formats.report import location_numbers
from valsim.geometry import Array
from valsim.language import Step
from valsim.planning.optimizing.kinds import (
    HAND_MOVES,
    MOVES,
    StepKind,
    code_of,
    is_kept,
    kind_of,
    senses,
)
from valsim.planning.situation import Situation

Place = tuple[str, int]
"""A program's name, and the index of a step."""

_SAME_RAD, _SAME_MM = 2e-5, 0.01


@dataclass(slots=True)
class Moved:
    """One execution of a motion step. It is `vital` if something happens at its end."""

    place: Place
    step: Step
    start: Array
    speed: float
    blends: bool
    end: Array
    began_s: float
    situation: Situation
    is_vital: bool = False
    # The BREAKs that follow it.
    breaks: list[Place] = field(default_factory=list)


class Mark(NamedTuple):
    """A step that must be repeated as it was, with the joints that matter to it."""

    text: str
    joints: Array
    is_straight_move: bool = False


class _Tracer(Answering):
    watches_steps = True

    def __init__(self, answers: Sequence[str]) -> None:
        super().__init__(answers)
        self.moves: list[Moved] = []
        self.marks: list[Mark] = []
        # A move is known in full only once it has begun, which is by the next step.
        self._starting: Callable[[Array, float, Situation], Moved] | None = None
        self._kinds: dict[int, StepKind] = {}
        self._marked_since_move: set[tuple[int, bytes]] = set()

    def trace(self, machine: Machine, task: Task) -> None:
        if task is not machine.robot:
            return
        self.note_move_begun(machine)
        frame, drive = task.frames[-1], machine.drive
        program = frame.routine.program
        step, place = program.steps[frame.index], (program.name, frame.index)
        kind = self._kinds.get(id(step)) or self._kinds.setdefault(id(step), kind_of(step))
        if kind in (StepKind.AT_ONCE, StepKind.AT_REST) or (
            kind in MOVES and (step.keyword in HAND_MOVES or senses(step))
        ):
            self._mark(machine, step, kind)
        if kind in MOVES:
            blends = machine.system.switches["CP"]
            self._starting = partial(Moved, place, step, drive.resting, drive.next.speed, blends)
            self._marked_since_move = set()
        elif kind is StepKind.BREAK and self.moves:
            self.moves[-1].breaks.append(place)

    def note_move_begun(self, machine: Machine) -> None:
        if self._starting:
            move = self._starting(machine.drive.resting, machine.time_s, Situation.of(machine))
            self.moves.append(move)
            self._starting = None
            is_straight = kind_of(move.step) is StepKind.STRAIGHT_MOVE
            if is_straight or is_kept(move.step):
                joints = [move.start, move.end] if is_straight else [move.end]
                self.marks.append(Mark(code_of(move.step), np.array(joints), is_straight))

    def _mark(self, machine: Machine, step: Step, kind: StepKind) -> None:
        """A loop that polls makes one mark, however long it has to wait."""
        resting = machine.drive.resting
        if (key := (id(step), resting.tobytes())) not in self._marked_since_move:
            self._marked_since_move.add(key)
            is_under_way = kind is not StepKind.AT_REST and machine.clock < machine.drive.busy_until
            self.marks.append(
                Mark(
                    code_of(step), np.array([resting, machine.joints if is_under_way else resting])
                )
            )
            for move in self.moves[-1 - is_under_way :]:
                move.is_vital = True


class Trace:
    def __init__(self, sources: Sources, request: Request, answers: Sequence[str]) -> None:
        interpreter, tracer = prepare(sources, request), _Tracer(answers)
        self.recording: Recording = run_to_end(interpreter, tracer)
        tracer.note_move_begun(interpreter.machine)
        self.moves, self.marks = tracer.moves, tracer.marks

    @cached_property
    def load(self) -> float:
        """The greatest torque as a share of its limit."""
        shares = loads_of(self.recording).shares
        return 0.0 if shares is None else float(shares.max())

    def move_of(self, collision: Collision) -> int | None:
        index = bisect_right(self.moves, collision.time_s + 1e-9, key=lambda move: move.began_s) - 1
        return index if index >= 0 else None

    def departure_from(self, old: "Trace", *, lines_may_bend: bool = False) -> str:
        """Return why this run cannot stand in for an older one; nothing if it can."""
        now, then = self.recording, old.recording
        if now.status is not then.status:
            return now.error.message if now.error else "the program would end otherwise"
        own, other = (
            [each for each in trace.marks if not (lines_may_bend and each.is_straight_move)]
            for trace in (self, old)
        )
        reasons = {
            "the output would change": now.output == then.output,
            "the order of signals would change": [each.signal for each in now.signal_changes]
            == [each.signal for each in then.signal_changes],
            "a point that must stay would move": len(own) == len(other)
            and all(
                a.text == b.text and self._same_joints(a.joints, b.joints)
                for a, b in zip(own, other, strict=True)
            ),
            "the arm would end elsewhere": self._same_joints(now.joints, then.joints),
            "a part would end elsewhere": now.cell_states[-1].held == then.cell_states[-1].held
            and all(
                np.allclose(a.matrix, b.matrix, 0, _SAME_MM)
                for a, b in zip(now.part_poses(), then.part_poses(), strict=True)
            ),
            "a variable would change": _same_values(now, then),
            "there would be a new warning": {each.warning.kind for each in now.warnings}
            <= {each.warning.kind for each in then.warnings},
            "a joint would be overloaded": self.load <= max(old.load, OVERLOAD) + 1e-6,
            "it would collide": len(now.collisions) <= len(then.collisions)
            and {each.bodies for each in now.collisions}
            <= {each.bodies for each in then.collisions},
        }
        return next((reason for reason, holds in reasons.items() if not holds), "")

    def _same_joints(self, first: Array, second: Array) -> bool:
        return first.shape == second.shape and bool(
            (np.abs(first - second) * self.recording.arm.chain.as_turns <= _SAME_RAD).all()
        )


def _same_values(now: Recording, then: Recording) -> bool:
    values = {datum.key: datum.value for kind in Kind for datum in now.data[kind]}
    for datum in (datum for kind in Kind for datum in then.data[kind]):
        old, new = datum.value, values.get(datum.key)
        if new == old:
            continue
        if new is None or isinstance(new, str) or isinstance(old, str):
            return False
        numbers = [
            [each] if isinstance(each, float) else location_numbers(each, now.convention)
            for each in (old, new)
        ]
        if not np.allclose(numbers[0], numbers[1], 0, _SAME_MM):
            return False
    return True
