"""What a run shows about a program's moves: which are via points, which approaches, and where."""

from collections import defaultdict
from collections.abc import Iterator

from valsim.controller.sources import Sources
from valsim.language import Step
from valsim.planning.optimizing.drafts import Edit
from valsim.planning.optimizing.kinds import (
    MOVES,
    StepKind,
    branches,
    is_absolute,
    is_kept,
    kind_of,
)
from valsim.planning.optimizing.tracing import Moved, Place, Trace
from valsim.planning.room import MARGIN_MM
from valsim.planning.scripts import Script
from valsim.planning.searching import Effort

Choices = Iterator[Edit]
"""Changes for one spot in a program, the best first."""

# A wider berth serves where a path joins a rounded corner.
MARGINS_MM = (MARGIN_MM, 25.0, 80.0)


class Survey:
    """`runs` lists each step's places in `moves`. New points get numbers in `array` that no edit shares."""

    def __init__(self, sources: Sources, trace: Trace, effort: Effort, array: str) -> None:
        self.programs, self.arm, self.moves, self.effort = (
            sources.programs,
            sources.arm,
            trace.moves,
            effort,
        )
        self._array = array
        self._next_point = 1 + max(
            (each.indices[0] for each in sources.data if each.name == array), default=0
        )
        self.runs: dict[Place, list[int]] = defaultdict(list)
        for index, move in enumerate(trace.moves):
            self.runs[move.place].append(index)

    def step(self, place: Place) -> Step:
        return self.programs[place[0]].steps[place[1]]

    def script(self) -> Script:
        return Script(self.arm.chain, self._array, self._next_point)

    def edit(self, steps: dict[Place, list[str | Step]], script: Script) -> Edit:
        self._next_point += len(script.points)
        return Edit(dict(steps), script.points)

    def is_approach(self, index: int) -> bool:
        """Whether a move is straight, and leads to or from a point at which something happens."""
        if (
            not 0 <= index < len(self.moves)
            or kind_of(self.moves[index].step) is not StepKind.STRAIGHT_MOVE
        ):
            return False
        return (
            self.moves[index].is_vital
            or (index > 0 and self.moves[index - 1].is_vital)
            or index == len(self.moves) - 1
        )

    def _next_move(self, place: Place) -> Place | None:
        """Return the move that follows in the text, with no label, jump or action between the two."""
        name, index = place
        for later, step in enumerate(self.programs[name].steps[index + 1 :], start=index + 1):
            if step.label is not None or (is_kept(step) and kind_of(step) not in MOVES):
                break
            if kind_of(step) in MOVES:
                return name, later
            if kind_of(step) is not StepKind.BREAK and step.keyword not in (None, "TYPE", "REMARK"):
                break
            if kind_of(step) is StepKind.AT_ONCE:
                break
        return None

    def settings_before(self, place: Place, *kinds: StepKind) -> list[Place]:
        """Return the steps just above a move that may be meant for it alone."""
        name, found = place[0], []
        for index in reversed(range(place[1])):
            step = self.step((name, index))
            is_joined = self.step((name, index + 1)).label is not None
            if kind_of(step) in MOVES or is_joined or branches(step):
                break
            if kind_of(step) in kinds and "ALWAYS" not in getattr(step.statement, "qualifiers", ()):
                found.append((name, index))
        return found[::-1]

    def _is_via(self, place: Place) -> bool:
        step, after = self.step(place), self._next_move(place)
        return (
            step.keyword in ("MOVE", "APPRO", "DEPART", "DRIVE", "READY")
            and not (is_kept(step) or self.settings_before(place, StepKind.PACE))
            and after in self.runs
            and is_absolute(self.step(after))
            and not any(self.moves[index].is_vital for index in self.runs[place])
        )

    def stretches(self) -> list[list[Place]]:
        """Return each row of via points, with the move that ends it."""
        rows: dict[Place, list[Place]] = {}
        for place in sorted(filter(self._is_via, list(self.runs))):
            after = self._next_move(place)
            assert after
            rows[after] = [*rows.pop(place, [place]), after]
        return list(rows.values())

    def executions(self, stretch: list[Place]) -> list[list[Moved]]:
        runs = (self.moves[first : first + len(stretch)] for first in self.runs[stretch[0]])
        return [moves for moves in runs if [move.place for move in moves] == stretch]

    def without(self, vias: list[Place]) -> dict[Place, list[str | Step]]:
        breaks = {
            place for via in vias for index in self.runs[via] for place in self.moves[index].breaks
        }
        return {place: [] for place in (*vias, *breaks)}
