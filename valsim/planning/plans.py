"""A plan: steps that go to the start and on to the goal, proved by running them."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from valsim.cell import Cell, Part
from valsim.controller import Recording
from valsim.controller.memory import Datum
from valsim.controller.values import Location
from valsim.diagnostics import Code, Fault, did_you_mean
from valsim.geometry import Pose
from valsim.motion import TICK_S
from valsim.planning.ends import End, Ends, solutions
from valsim.planning.room import MARGIN_MM
from valsim.planning.scripts import Script
from valsim.planning.searching import Effort, Route, Search
from valsim.planning.seeing import in_the_hand, with_sightings
from valsim.planning.situation import Situation

_ATTEMPTS = 4


@dataclass(frozen=True, slots=True)
class Errand:
    """Without a start, the path begins where the arm is. `holding` names a part to grasp at the start.

    Straight moves of `depart_mm` and `approach_mm` leave and reach the ends; None lets the planner choose.
    """

    goal: Location
    start: Location | None = None
    holding: str | None = None
    depart_mm: float | None = None
    approach_mm: float | None = None


@dataclass(frozen=True, slots=True)
class Plan:
    """`carrying` is the situation in which `route` is taken, and `duration_s` the time of that alone."""

    lines: list[str]
    points: list[Datum]
    route: Route
    carrying: Situation
    recording: Recording
    duration_s: float
    sightings: list[str]


def planned(situation: Situation, errand: Errand, effort: Effort, array: str) -> Plan:
    """Raises a `Fault` that says why there is no plan. The points are elements of `array`."""
    part = _part_named(situation, errand.holding) if errand.holding else None
    if part is not None and errand.start is None:
        raise Fault(
            Code.BAD_OPTION, "a part is grasped at the start, and there is none", hint="give --from"
        ).refusal()
    situation, sightings = _seen(situation, errand)
    empty = situation.standing(part)
    with _about("the start"):
        carrying = empty if part is None else _grasping(empty, errand, part)
        ends = Ends(carrying)
        starts = (
            ends.at(errand.start, errand.depart_mm)
            if errand.start
            else ends.among(situation.joints[None], errand.depart_mm)
        )
    with _about("the goal"):
        goals = ends.at(errand.goal, errand.approach_mm)
    before = ends if part is None else Ends(_opened(empty), part)
    with _about("where the arm stands"):
        origins = before.among(situation.joints[None], None) if errand.start else []
    with _about("the start, with the hand open"):
        starts = starts if part is None else _also_empty_handed(before, starts, errand.depart_mm)

    for attempt in range(_ATTEMPTS):
        trying, margin_mm = (
            replace(effort, seed=effort.seed + attempt * 1000),
            MARGIN_MM * 2**attempt,
        )
        route = Search(ends.room, situation.arm, trying, margin_mm).route(starts, goals)
        script = Script(situation.arm.chain, array)
        if part is not None:
            script.add("OPENI")
        if origins:
            with _about("the way to the start"):
                script.follow(
                    Search(before.room, situation.arm, trying, margin_mm).route(
                        origins, [route.start]
                    ),
                    "the start",
                )
            script.add("BREAK" if part is None else "CLOSEI")
        lead = len(script.lines)
        script.follow(route, "the goal")
        script.add("BREAK")
        recording = situation.rehearsal(array[1:], script.lines, script.points)
        if not (trouble := _trouble(recording, part)):
            segment = next(
                each for each in recording.track.segments if each.source and each.source.line > lead
            )
            return Plan(
                script.lines,
                script.points,
                route,
                carrying,
                recording,
                recording.time_s - segment.first_tick * TICK_S,
                sightings,
            )
    raise Fault(Code.NO_PATH, "every path that was found failed when it was run", note=trouble)


def reproved(situation: Situation, errand: Errand, plan: Plan) -> str:
    """Return what goes wrong if a plan is run in another situation, if anything does."""
    return _trouble(_seen(situation, errand)[0].rehearsal("path", plan.lines, plan.points), None)


def _seen(situation: Situation, errand: Errand) -> tuple[Situation, list[str]]:
    places = [errand.goal, errand.start or situation.drive().point(situation.joints)]
    return with_sightings(
        situation, in_the_hand(situation, places) if situation.setup.cameras else ()
    )


def _trouble(recording: Recording, held: int | None) -> str:
    if recording.error:
        return recording.error.message
    if recording.collisions:
        return recording.collisions[0].told(recording.clearance_mm or 0)
    if held is not None and recording.cell_states[-1].held != held:
        return f"{recording.parts[held].name} was not at the start when the hand closed"
    return ""


@contextmanager
def _about(what: str) -> Iterator[None]:
    try:
        yield
    except Fault as fault:
        fault.diagnostic = replace(fault.diagnostic, detail=f"{what}: {fault.diagnostic.detail}")
        raise


def _part_named(situation: Situation, name: str) -> int:
    parts: tuple[Part, ...] = situation.setup.parts
    movable = {part.name: index for index, part in enumerate(parts) if part.is_movable}
    if name.lower() not in movable:
        hint = (
            did_you_mean(name.lower(), movable)
            or 'name a part of the setup that has role = "workpiece"'
        )
        raise Fault(Code.BAD_OPTION, f"there is no workpiece `{name}`", hint=hint).refusal()
    return movable[name.lower()]


def _opened(situation: Situation) -> Situation:
    half_mm = situation.arm.gripper.opening_mm / 2
    return replace(situation, state=situation.state._replace(fingers_mm=(-half_mm, half_mm)))


def _grasping(situation: Situation, errand: Errand, part: int) -> Situation:
    assert errand.start
    drive, cell = situation.drive(), Cell(situation.setup, situation.arm)
    solutions(
        situation, errand.start
    )  # A start out of reach is told as that, not as an empty hand.
    cell.history[0] = _opened(situation).state
    missed = cell.close(0.0, Pose.from_matrix(drive.flange_for(drive.as_pose(errand.start))), 0.0)
    if cell.state.held != part:
        raise Fault(
            Code.BLOCKED,
            f"the hand does not grasp {situation.setup.parts[part].name} there",
            headline="*Nothing to hold*",
            note=missed.diagnostic.detail if missed else "",
            hint="start where the part is between the fingers",
        )
    return replace(situation, state=cell.state)


def _also_empty_handed(before: Ends, starts: list[End], depart_mm: float | None) -> list[End]:
    """Keep the starts that the open hand can reach as well. It comes straight, as it leaves."""
    kept, faults = [], []
    for start in starts:
        try:
            own = before.among(np.array([start.joints]), depart_mm)[0]
            kept.append(own if own.is_approached and not start.is_approached else start)
        except Fault as fault:
            faults.append(fault)
    if not kept:
        raise faults[0]
    return kept
