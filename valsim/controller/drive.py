"""The arm as the controller sees it: where it is, where it is going, and how fast."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from valsim.controller.clock import TICK, next_tick
from valsim.controller.values import Location, PrecisionPoint
from valsim.diagnostics import Code, Fault, Span, count
from valsim.geometry import IDENTITY, Array, Pose
from valsim.geometry.pose import adopt
from valsim.motion import (
    TICK_S,
    Move,
    Pace,
    Scheduled,
    Segment,
    StraightMove,
    Track,
    Weave,
    schedule,
)
from valsim.robot import Arm, Indicator


@dataclass(frozen=True, slots=True)
class Manner:
    """What a program has asked of a move. `speed` is a fraction of full speed."""

    speed: float = 1.0
    least_s: float = 0.0
    fine: bool = True
    nulling: bool = True
    integrating: bool = True


class HandAction(NamedTuple):
    """`closing` is None where the present opening decides."""

    closing: bool | None
    opening_mm: float | None
    span: Span | None


class Drive:
    """Poses are in the world frame, unless they are called flanges: those are in the robot's."""

    def __init__(self, arm: Arm) -> None:
        self.arm = arm
        self.tool = self.base = IDENTITY
        self.track = Track(Segment(0, arm.ready[None], IDENTITY, IDENTITY, None))
        # Moves are laid on `course`. It is the track itself, unless ALTER comes between them.
        self.course = self.track
        self.moving: Scheduled | None = None
        self.resting: Array = arm.ready
        self.busy_until = 0
        self.destination: Array = arm.ready
        self.requests: tuple[Indicator, ...] = ()
        self.standing = self.next = Manner()
        self.monitor_speed = 1.0
        self.weave: Weave | None = None
        self.pending_hand: HandAction | None = None

    def joints(self, clock: int) -> Array:
        return self.track.joints_at(clock / TICK)

    def flange(self, joints: Array) -> Pose:
        return adopt(self.arm.chain.flange(joints))

    def pose(self, joints: Array) -> Pose:
        return self.base @ self.flange(joints) @ self.tool

    def flange_for(self, pose: Pose) -> Array:
        return (self.base.inverse() @ pose @ self.tool.inverse()).matrix

    def point(self, joints: Array) -> PrecisionPoint:
        return PrecisionPoint(self.arm.chain.to_user(joints).tolist())

    def joints_of(self, point: PrecisionPoint) -> Array:
        if len(point) != len(self.arm.chain):
            detail = f"this precision point has {count(len(point), 'joint')}"
            hint = f"{self.arm.name} has {len(self.arm.chain)}"
            raise Fault(Code.ILLEGAL_VALUE, detail, hint=hint)
        return self.arm.chain.from_user(point)

    def as_pose(self, location: Location) -> Pose:
        return location if isinstance(location, Pose) else self.pose(self.joints_of(location))

    def request(self, indicator: Indicator) -> None:
        others = (each for each in self.requests if each not in (indicator, indicator.opposite))
        self.requests = (*others, indicator)

    def ask(self, always: bool, **changes: float | bool) -> None:
        """Change the manner of the next move, or of all that follow."""
        self.next = replace(self.next, **changes)  # type: ignore[arg-type]
        if always:
            self.standing = replace(self.standing, **changes)  # type: ignore[arg-type]

    def pace(self) -> Pace:
        return Pace(self.next.speed, self.monitor_speed, self.next.least_s)

    def plan(self, move: Move, clock: int, blend: bool) -> Scheduled:
        if blend and self.moving:
            return schedule(move, next_tick(clock), self.moving)
        return schedule(move, next_tick(max(clock, self.busy_until)))

    def begin(self, planned: Scheduled, source: Span | None) -> None:
        is_straight = isinstance(planned.move, StraightMove)
        self.course.segments.append(
            Segment(
                planned.first_tick, planned.joints, self.tool, self.base, source, 0, is_straight
            )
        )
        self.moving = planned
        self.resting = self.destination = planned.joints[-1]
        self.busy_until = planned.last_tick * TICK

    def stand(self, clock: int, until: int, source: Span | None) -> None:
        """Stay at the next setpoint, with the present tool and base, until that clock reading."""
        tick = next_tick(clock)
        self.resting = self.course.joints_at(tick)
        self.course.segments.append(
            Segment(tick, self.resting[None], self.tool, self.base, source, until / TICK)
        )
        self.moving, self.busy_until = None, until

    def brake(self, clock: int) -> None:
        if clock < self.busy_until:
            self.stand(clock, next_tick(clock) * TICK, self.course.segments[-1].source)

    def halt(self, time_s: float) -> None:
        """Go no further than where the arm is at this time, between two setpoints."""
        track, tick = self.track, math.floor(time_s / TICK_S)
        if tick * TICK < self.busy_until:
            joints = np.array([track.joints_at(tick), track.joints_at(time_s / TICK_S)])
            source = track.segment_at(tick).source
            while track.segments[-1].first_tick > tick:
                track.segments.pop()
            track.segments.append(Segment(tick, joints, self.tool, self.base, source))
            self.course, self.moving = track, None
            self.resting, self.busy_until = joints[1], (tick + 1) * TICK
