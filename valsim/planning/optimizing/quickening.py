"""Changes that may save time: fewer or better via points, and fewer stops."""

from collections import defaultdict
from itertools import pairwise

import numpy as np

from valsim.language import Step
from valsim.planning.optimizing.drafts import Edit
from valsim.planning.optimizing.kinds import (
    code_of,
    is_absolute,
    is_kept,
)
from valsim.planning.optimizing.survey import MARGINS_MM, Choices, Survey
from valsim.planning.optimizing.tracing import Moved, Place
from valsim.planning.room import Room
from valsim.planning.searching import Search
from valsim.planning.shortening import Course

_SHORTENING_ROUNDS = 10


def shortcuts(survey: Survey) -> list[Choices]:
    return [_shortcuts(survey, stretch) for stretch in survey.stretches()]


def _shortcuts(survey: Survey, stretch: list[Place]) -> Choices:
    vias, executions = stretch[:-1], survey.executions(stretch)
    seen: list[Course] = []
    for margin_mm in MARGINS_MM:
        for moves in executions[:1] + executions[1:][-1:]:
            points = np.array([moves[0].start, *(move.end for move in moves)])
            room = Room(moves[0].situation.standing())
            course = Search(room, survey.arm, survey.effort, margin_mm, moves[0].speed).quickened(
                points, _SHORTENING_ROUNDS
            )
            if course and not any(
                np.array_equal(course.points[1:-1], each.points[1:-1]) for each in seen
            ):
                seen.append(course)
                yield _rerouted(survey, vias, course, moves)


def _rerouted(survey: Survey, vias: list[Place], course: Course, moves: list[Moved]) -> Edit:
    """A via point that stays as it was keeps its line."""
    script, new = survey.script(), list[str | Step]()
    for joints, stops in zip(course.points[1:-1], course.stops, strict=True):
        old = next(
            (move.step for move in moves if (move.end == joints).all() and is_absolute(move.step)),
            None,
        )
        if old is None:
            script.move(joints, is_via=True)
        new += [old or script.lines[-1], *["BREAK"] * int(stops)]
    return survey.edit(survey.without(vias) | {vias[0]: new}, script)


def droppings(survey: Survey) -> list[Choices]:
    """A via point that is computed anew in each turn of a loop may still be needless."""
    vias = [via for stretch in survey.stretches() for via in stretch[:-1]]
    return [iter([Edit(dict(survey.without([via])))]) for via in vias if len(survey.runs[via]) > 1]


def roundings(survey: Survey) -> list[Choices]:
    """A BREAK may go unless it bounds a straight approach, or a line that is kept."""
    followed: dict[Place, list[int]] = defaultdict(list)
    for index, move in enumerate(survey.moves):
        for place in move.breaks:
            followed[place].append(index)
    return [
        _roundings(survey, place, indices)
        for place, indices in followed.items()
        if not is_kept(survey.step(place))
        and not any(
            is_kept(survey.moves[each].step) or survey.is_approach(each + 1) for each in indices
        )
        and not all(
            survey.moves[each].is_vital or survey.is_approach(each) or each == len(survey.moves) - 1
            for each in indices
        )
    ]


def _roundings(survey: Survey, place: Place, indices: list[int]) -> Choices:
    name, steps = place[0], survey.programs[place[0]].steps
    after = next(
        (index for index in range(place[1] + 1, len(steps)) if steps[index].statement), None
    )
    if not any(survey.moves[each].is_vital or survey.is_approach(each) for each in indices):
        yield Edit({place: []})
    elif after and steps[after].keyword in ("END", "UNTIL"):
        # Only the last turn of the loop needs the stop.
        block = survey.programs[name].blocks[after]
        if block and block.keyword in ("FOR", "WHILE", "DO"):
            yield Edit({place: [], (name, after): [steps[after], "BREAK"]})


def spelt_out_stops(survey: Survey) -> Edit | None:
    """Replace DISABLE CP by a BREAK after each move that it stops, so that they can go one by one."""
    steps = [
        ((name, index), step)
        for name, program in survey.programs.items()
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
        for before, after in pairwise(survey.moves)
        if not (before.breaks or before.is_vital or after.blends)
    }
    return Edit(
        {place: [] for place in switches}
        | {place: ["BREAK", survey.step(place)] for place in stopped}
    )
