"""ALTER: a correction that is added to every setpoint of the path."""

from dataclasses import dataclass

import numpy as np

from valsim.controller.drive import Drive
from valsim.geometry import IDENTITY, Pose
from valsim.geometry.pose import rigid
from valsim.motion import TICK_S, Segment, Track


@dataclass(slots=True)
class Alteration:
    """While this lasts, moves are laid on a course of their own, and the track follows it."""

    cumulative: bool
    in_world: bool
    program: str | None
    offset: Pose = IDENTITY
    next_tick: int = 0

    def begin(self, drive: Drive, tick: int) -> None:
        drive.course = Track(Segment(tick, drive.resting[None], drive.tool, drive.base, None))
        self.next_tick = tick

    def end(self, drive: Drive) -> None:
        """Go on from where the corrections have left the arm."""
        drive.course, drive.moving = drive.track, None
        drive.resting = drive.track.segments[-1].joints[-1]

    def correct(self, change: Pose) -> None:
        if self.cumulative:
            change = rigid(
                change.rotation @ self.offset.rotation, self.offset.position + change.position
            )
        self.offset = change

    def issue_setpoint(self, drive: Drive, tick: int) -> None:
        """Extend the track from this tick to the next, or raise the reason why the arm cannot."""
        arm, offset = drive.arm, self.offset
        nominal = drive.pose(drive.course.joints_at(tick + 1))
        pose = (
            rigid(offset.rotation @ nominal.rotation, nominal.position + offset.position)
            if self.in_world
            else nominal @ offset
        )
        flange, now = drive.flange_for(pose), drive.track.joints_at(tick)
        wanted = arm.solver.solve_near(flange[None], now[None], arm.solver.posture(now))[0]
        if np.isnan(wanted).any():
            raise arm.solver.reach_fault(flange, ", with ALTER's correction")
        # A correction that is too sudden is caught up with over the following ticks.
        excess = float(np.max(np.abs(wanted - now) / (arm.chain.speeds * TICK_S)))
        joints = np.array([now, now + (wanted - now) / max(excess, 1.0)])
        arm.chain.require_within_stops(joints[1])
        source = drive.course.segment_at(tick).source
        drive.track.segments.append(Segment(tick, joints, drive.tool, drive.base, source))
        self.next_tick = tick + 1
