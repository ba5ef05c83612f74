"""A running program: its call stack, and what it is waiting for."""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple, TypeAlias

from valsim.controller.clock import NEVER
from valsim.controller.memory import Variable
from valsim.diagnostics import Caller, Diagnostic, Span
from valsim.language import Program

DEEPEST_CALL = 1000


class Waiting(Enum):
    """Why a step has not finished, which decides what can interrupt it."""

    TIME = auto()  # nothing can
    ARM = auto()  # stopping the arm starts the step again
    CONDITION = auto()  # so does any reaction; any change has it tested again
    ANSWER = auto()


class Hold(NamedTuple):
    """The rest of a step: at clock reading `until`, do `then`."""

    until: int
    waiting: Waiting = Waiting.TIME
    then: "Action | None" = None


class Reason(Enum):
    COMPLETED = auto()
    HALTED = auto()
    PAUSED = auto()
    ASKING = auto()
    FAILED = auto()
    ABORTED = auto()


class Stop(NamedTuple):
    """Why the interpreter has handed control back."""

    reason: Reason
    task: "Task"
    error: Diagnostic | None = None


Outcome: TypeAlias = int | Hold | Reason | None
"""What a step leads to: a jump to that index, a wait, a stop, or simply the next step."""

Action: TypeAlias = Callable[[], Outcome]


@dataclass(slots=True, eq=False)
class Routine:
    """A program compiled for one machine. Each list has an entry for every step, and the end.

    `landing[i]` is the first step from i on that does something. `quick[i]` is the action again,
    if it only computes and jumps, so that many such steps can run without a look at the clock.
    """

    program: Program
    landing: list[int]
    actions: list[Action] = field(default_factory=list)
    quick: list[Callable[[], int] | None] = field(default_factory=list)
    local_names: list[str] = field(default_factory=list)

    @property
    def end(self) -> int:
        return len(self.program.steps)

    def span(self, index: int) -> Span:
        """Return the place of a step. The end of a program counts as its last step."""
        steps = self.program.steps
        if index < len(steps):
            return steps[index].span
        return next((step.span for step in reversed(steps) if step.statement), self.program.heading)


@dataclass(slots=True, eq=False)
class Frame:
    """One call of a program. `current` is the step last begun, `index` the one to come.

    `cycles_left` is None for a subroutine, and negative for a program that repeats for ever.
    """

    routine: Routine
    index: int
    current: int
    locals: list[Variable]
    outer_priority: int
    cycles_left: int | None = None
    cycles_done: int = 0
    handles_error: bool = False
    # By the index of the step that opens the block: FOR's limit and step, or CASE's value.
    blocks: dict[int, tuple[float, float]] = field(default_factory=dict)


@dataclass(slots=True, eq=False)
class Task:
    """A thread of control. A stopped task keeps its frames, so that it can proceed."""

    name: str
    frames: list[Frame] = field(default_factory=list)
    running: bool = False
    ready_at: int = NEVER
    hold: Hold | None = None
    priority: int = 0
    steps: int = 0
    error_program: str | None = None

    @property
    def span(self) -> Span | None:
        return self.frames[-1].routine.span(self.frames[-1].current) if self.frames else None

    def is_waiting(self, *reasons: Waiting) -> bool:
        return self.hold is not None and self.hold.waiting in reasons

    def stack(self) -> tuple[Caller, ...]:
        """Return the calls under way, the innermost first."""
        return tuple(
            Caller(frame.routine.program.name, frame.routine.span(frame.current))
            for frame in reversed(self.frames)
        )

    def resume(self, clock: int) -> None:
        self.running, self.ready_at = True, clock

    def suspend(self) -> None:
        self.running, self.ready_at, self.hold = False, NEVER, None

    def repeat_step(self, clock: int) -> None:
        """Abandon the step under way, so that it begins again."""
        self.frames[-1].index = self.frames[-1].current
        self.hold = None
        self.resume(clock)
