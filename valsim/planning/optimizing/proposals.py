"""Changes that may help. Each function yields, for one spot in a program, the choices there, best first."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from valsim.controller.sources import Sources
from valsim.diagnostics import Fault
from valsim.language import Step
from valsim.planning.ends import Ends
from valsim.planning.optimizing.drafts import Edit
from valsim.planning.optimizing.kinds import (
    HAND_MOVES,
    MOVES,
    StepKind,
    branches,
    code_of,
    is_absolute,
    is_kept,
    kind_of,
    senses,
)
from valsim.planning.optimizing.tracing import Moved, Place, Trace
from valsim.planning.room import MARGIN_MM, Room
from valsim.planning.scripts import Script
from valsim.planning.searching import Effort, Search
from valsim.planning.shortening import Course

Choices = Iterator[Edit]

# A wider berth serves where a path joins a rounded corner.
_MARGINS_MM = (MARGIN_MM, 25.0, 80.0)
# One detour may do for every turn of a loop if it begins and ends this far back from its targets.
_STANDOFFS_MM = (100.0, 250.0)
_SHORTENING_ROUNDS = 10
_ALONG_COSINE = 0.96


class Proposer:
    """New points are elements of `array`, with numbers that no other edit has."""

    def __init__(self, sources: Sources, trace: Trace, effort: Effort, array: str) -> None:
        self._programs, self._arm, self._trace, self._effort, self._array = (
            sources.programs,
            sources.arm,
            trace,
            effort,
            array,
        )
        self._next_point = 1 + max(
            (each.indices[0] for each in sources.data if each.name == array), default=0
        )
        self._moves = trace.moves
        self._runs: dict[Place, list[int]] = defaultdict(list)
        for index, move in enumerate(trace.moves):
            self._runs[move.place].append(index)

    def _step(self, place: Place) -> Step:
        return self._programs[place[0]].steps[place[1]]

    def _script(self) -> Script:
        return Script(self._arm.chain, self._array, self._next_point)

    def _edit(self, steps: dict[Place, list[str | Step]], script: Script) -> Edit:
        self._next_point += len(script.points)
        return Edit(dict(steps), script.points)

    def _is_approach(self, index: int) -> bool:
        """Whether a move is straight, and leads to or from a point at which something happens."""
        if (
            not 0 <= index < len(self._moves)
            or kind_of(self._moves[index].step) is not StepKind.STRAIGHT_MOVE
        ):
            return False
        return (
            self._moves[index].is_vital
            or (index > 0 and self._moves[index - 1].is_vital)
            or index == len(self._moves) - 1
        )

    def _next_move(self, place: Place) -> Place | None:
        """Return the move that follows in the text, with no label, jump or action between the two."""
        name, index = place
        for later, step in enumerate(self._programs[name].steps[index + 1 :], start=index + 1):
            if step.label is not None or (is_kept(step) and kind_of(step) not in MOVES):
                break
            if kind_of(step) in MOVES:
                return name, later
            if kind_of(step) is not StepKind.BREAK and step.keyword not in (None, "TYPE", "REMARK"):
                break
            if kind_of(step) is StepKind.AT_ONCE:
                break
        return None

    def _settings_before(self, place: Place, *kinds: StepKind) -> list[Place]:
        """Return the steps just above a move that may be meant for it alone."""
        name, found = place[0], []
        for index in reversed(range(place[1])):
            step = self._step((name, index))
            is_joined = self._step((name, index + 1)).label is not None
            if kind_of(step) in MOVES or is_joined or branches(step):
                break
            if kind_of(step) in kinds and "ALWAYS" not in getattr(step.statement, "qualifiers", ()):
                found.append((name, index))
        return found[::-1]

    def _is_via(self, place: Place) -> bool:
        step, after = self._step(place), self._next_move(place)
        return (
            step.keyword in ("MOVE", "APPRO", "DEPART", "DRIVE", "READY")
            and not (is_kept(step) or self._settings_before(place, StepKind.PACE))
            and after in self._runs
            and is_absolute(self._step(after))
            and not any(self._moves[index].is_vital for index in self._runs[place])
        )

    def _stretches(self) -> list[list[Place]]:
        """Return each row of via points, with the move that ends it."""
        rows: dict[Place, list[Place]] = {}
        for place in sorted(filter(self._is_via, list(self._runs))):
            after = self._next_move(place)
            assert after
            rows[after] = [*rows.pop(place, [place]), after]
        return list(rows.values())

    def _executions(self, stretch: list[Place]) -> list[list[Moved]]:
        runs = (self._moves[first : first + len(stretch)] for first in self._runs[stretch[0]])
        return [moves for moves in runs if [move.place for move in moves] == stretch]

    def _without(self, vias: list[Place]) -> dict[Place, list[str | Step]]:
        breaks = {
            place
            for via in vias
            for index in self._runs[via]
            for place in self._moves[index].breaks
        }
        return {place: [] for place in (*vias, *breaks)}

    def shortcuts(self) -> list[Choices]:
        return [self._shortcuts(stretch) for stretch in self._stretches()]

    def _shortcuts(self, stretch: list[Place]) -> Choices:
        vias, executions = stretch[:-1], self._executions(stretch)
        seen: list[Course] = []
        for margin_mm in _MARGINS_MM:
            for moves in executions[:1] + executions[1:][-1:]:
                points = np.array([moves[0].start, *(move.end for move in moves)])
                room = Room(moves[0].situation.standing())
                course = Search(room, self._arm, self._effort, margin_mm, moves[0].speed).quickened(
                    points, _SHORTENING_ROUNDS
                )
                if course and not any(
                    np.array_equal(course.points[1:-1], each.points[1:-1]) for each in seen
                ):
                    seen.append(course)
                    yield self._rerouted(vias, course, moves)

    def _rerouted(self, vias: list[Place], course: Course, moves: list[Moved]) -> Edit:
        """A via point that stays as it was keeps its line."""
        script, new = self._script(), list[str | Step]()
        for joints, stops in zip(course.points[1:-1], course.stops, strict=True):
            old = next(
                (
                    move.step
                    for move in moves
                    if (move.end == joints).all() and is_absolute(move.step)
                ),
                None,
            )
            if old is None:
                script.move(joints, is_via=True)
            new += [old or script.lines[-1], *["BREAK"] * int(stops)]
        return self._edit(self._without(vias) | {vias[0]: new}, script)

    def droppings(self) -> list[Choices]:
        """A via point that is computed anew in each turn of a loop may still be needless."""
        vias = [via for stretch in self._stretches() for via in stretch[:-1]]
        return [
            iter([Edit(dict(self._without([via])))]) for via in vias if len(self._runs[via]) > 1
        ]

    def roundings(self) -> list[Choices]:
        """A BREAK may go unless it bounds a straight approach, or a line that is kept."""
        followed: dict[Place, list[int]] = defaultdict(list)
        for index, move in enumerate(self._moves):
            for place in move.breaks:
                followed[place].append(index)
        return [
            self._roundings(place, indices)
            for place, indices in followed.items()
            if not is_kept(self._step(place))
            and not any(
                is_kept(self._moves[each].step) or self._is_approach(each + 1) for each in indices
            )
            and not all(
                self._moves[each].is_vital
                or self._is_approach(each)
                or each == len(self._moves) - 1
                for each in indices
            )
        ]

    def _roundings(self, place: Place, indices: list[int]) -> Choices:
        name, steps = place[0], self._programs[place[0]].steps
        after = next(
            (index for index in range(place[1] + 1, len(steps)) if steps[index].statement), None
        )
        if not any(self._moves[each].is_vital or self._is_approach(each) for each in indices):
            yield Edit({place: []})
        elif after and steps[after].keyword in ("END", "UNTIL"):
            # Only the last turn of the loop needs the stop.
            block = self._programs[name].blocks[after]
            if block and block.keyword in ("FOR", "WHILE", "DO"):
                yield Edit({place: [], (name, after): [steps[after], "BREAK"]})

    def spelt_out_stops(self) -> Edit | None:
        """Replace DISABLE CP by a BREAK after each move that it stops, so that they can go one by one."""
        steps = [
            ((name, index), step)
            for name, program in self._programs.items()
            for index, step in enumerate(program.steps)
        ]
        switches = [
            place
            for place, step in steps
            if step.keyword == "DISABLE"
            and code_of(step).upper().split()[1:] == ["CP"]
            and not is_kept(step)
        ]
        if not switches:
            return None
        # Only a step that follows the move at once can wait for it without changing the order of events.
        stopped = {
            after.place
            for before, after in pairwise(self._moves)
            if not (before.breaks or before.is_vital or after.blends)
        }
        return Edit(
            {place: [] for place in switches}
            | {place: ["BREAK", self._step(place)] for place in stopped}
        )

    def detours(self, index: int) -> Choices:
        """Yield ways round whatever this execution of a move hits."""
        move = self._moves[index]
        if is_kept(move.step) or move.step.keyword in HAND_MOVES or self._is_true_approach(index):
            return
        stretch = next((each for each in self._stretches() if move.place in each), [move.place])
        moves = next(
            (each for each in self._executions(stretch) if any(one is move for one in each)), None
        )
        if moves is None:
            return
        last, ends = moves[-1], Ends(moves[0].situation.standing())
        own = last.step if is_absolute(last.step) else self._as_joint_move(last.step)
        is_fixed = all(
            np.allclose(self._moves[each].end, last.end) for each in self._runs[last.place]
        )
        if not (own or is_fixed):
            return
        standoffs_mm = _STANDOFFS_MM if len(self._runs[last.place]) > 1 else ()
        attempts = [
            *((each, None) for each in _MARGINS_MM),
            *((_MARGINS_MM[1], each) for each in standoffs_mm),
        ]
        for number, (margin_mm, standoff_mm) in enumerate(attempts):
            effort = replace(self._effort, seed=self._effort.seed + number)
            try:
                starts, goals = (
                    ends.among(joints[None], standoff_mm) for joints in (moves[0].start, last.end)
                )
                route = Search(ends.room, self._arm, effort, margin_mm, last.speed).route(
                    starts, goals
                )
            except Fault:
                continue
            script = self._script()
            if standoff_mm:
                for joints in route.course.points:
                    script.move(joints, comment="detour", is_via=True)
            else:
                script.lead_up(route, "detour")
            ends_as_written = own and (standoff_mm or not route.goal.is_approached)
            if not (ends_as_written or is_fixed):
                continue
            if not ends_as_written:
                script.arrive(route)
            for stop in ([], ["BREAK"]):
                yield self._detour(
                    stretch, [*stop, *script.lines], own if ends_as_written else None, script
                )

    def _detour(
        self, stretch: list[Place], lines: list[str], own: str | Step | None, script: Script
    ) -> Edit:
        """The steps that set the speed of the last move stay next to it."""
        steps, last = self._without(stretch[:-1]), stretch[-1]
        first = (
            self._settings_before(stretch[0], StepKind.PACE, StepKind.CONFIGURATION) or stretch
        )[0]
        steps[last] = [own or lines[-1]]
        steps[first] = [*(lines if own else lines[:-1]), *steps.get(first, [self._step(first)])]
        return self._edit(steps, script)

    def _as_joint_move(self, step: Step) -> str | None:
        """Return MOVES or APPROS as MOVE or APPRO."""
        if step.keyword not in ("MOVES", "APPROS") or senses(step):
            return None
        return f"{step.keyword[:-1]} {code_of(step).split(None, 1)[-1]}"

    def _is_true_approach(self, index: int) -> bool:
        """A long way across the cell is no approach, though it is straight and ends in a grasp."""
        move = self._moves[index]
        start, end = (
            self._arm.chain.flange(np.array([move.start, move.end])) @ move.situation.tool.matrix
        )
        way = (end - start)[:3, 3]
        along = max(abs(way @ end[:3, 2]), abs(way[2])) >= _ALONG_COSINE * np.linalg.norm(way)
        return bool(self._is_approach(index) and along)
