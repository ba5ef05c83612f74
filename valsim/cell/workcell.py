"""The cell as it changes: the hand grasps, carries and releases parts, which then settle."""

import math
from typing import NamedTuple

import numpy as np

from valsim.cell.parts import Role, Setup
from valsim.diagnostics import Code, Fault
from valsim.geometry import Pose
from valsim.geometry.convex import overlap_when_lowered
from valsim.geometry.pose import transformed
from valsim.robot import Arm

SILENT_FALL_MM = 5.0
_NEAR_MISS_MM = 50.0


class CellState(NamedTuple):
    """The cell from one moment on. The held part's pose is relative to the flange."""

    time_s: float
    poses: tuple[Pose, ...]
    held: int | None
    fingers_mm: tuple[float, float]

    @property
    def opening_mm(self) -> float:
        return self.fingers_mm[1] - self.fingers_mm[0]

    def pose_of(self, index: int, flange: Pose) -> Pose:
        return flange @ self.poses[index] if index == self.held else self.poses[index]


class Cell:
    """Hand actions append to `history`, and return a warning if they deserve one."""

    def __init__(self, setup: Setup, arm: Arm, time_s: float = 0.0) -> None:
        self.parts = setup.parts
        self._gripper = arm.gripper
        self._floor_z_mm = arm.floor_z_mm
        poses = tuple(part.pose for part in self.parts)
        self.history = [CellState(time_s, poses, None, self._centred(math.inf))]

    @property
    def state(self) -> CellState:
        return self.history[-1]

    def close(self, opening_mm: float, flange: Pose, time_s: float) -> Fault | None:
        """Close on the first graspable part in the beam, or else to `opening_mm`."""
        state = self.state
        if state.held is not None:
            return None
        beam = flange @ Pose(z=self._gripper.beam_mm)
        misses = []
        for index, part in enumerate(self.parts):
            if part.role not in (Role.WORKPIECE, Role.LOOSE):
                continue
            grip = self._grip(index, beam)
            if isinstance(grip, tuple):
                self._record(time_s, index, grip, (index, flange.inverse() @ state.poses[index]))
                return None
            misses += [grip] if grip else []
        self._record(time_s, None, self._centred(opening_mm))
        return misses[0] if misses else None

    def open(self, opening_mm: float, flange: Pose, time_s: float) -> Fault | None:
        """Open to `opening_mm`, and let what is held settle straight down."""
        state = self.state
        low, high = self._centred(opening_mm)
        if state.held is None:
            self._record(time_s, None, (low, high))
            return None
        pose = state.pose_of(state.held, flange)
        fall_mm, support = self._fall(state.held, pose)
        fingers = (low, high) if high - low > state.opening_mm else state.fingers_mm
        self._record(time_s, None, fingers, (state.held, pose.shifted(dz=-fall_mm)))
        if fall_mm <= SILENT_FALL_MM:
            return None
        name = self.parts[state.held].name
        return Fault(Code.PART_FELL, f"{name} fell {fall_mm:.1f} mm onto {support}")

    def _centred(self, opening_mm: float) -> tuple[float, float]:
        half_mm = min(opening_mm, self._gripper.opening_mm) / 2
        return -half_mm, half_mm

    def _record(
        self,
        time_s: float,
        held: int | None,
        fingers_mm: tuple[float, float],
        moved: tuple[int, Pose] | None = None,
    ) -> None:
        poses = self.state.poses
        if moved:
            index, pose = moved
            poses = (*poses[:index], pose, *poses[index + 1 :])
        self.history.append(CellState(time_s, poses, held, fingers_mm))

    def _grip(self, index: int, beam: Pose) -> tuple[float, float] | Fault | None:
        """Return where the fingers meet a part; failing that, a warning if it was a near thing."""
        part, pose = self.parts[index], self.state.poses[index]
        widest_mm = self._gripper.opening_mm
        points = transformed(beam.inverse() @ pose, part.solid.vertices)
        low, high = points.min(axis=0), points.max(axis=0)
        gap_mm = math.hypot(*np.maximum(0, np.maximum(low, -high)))
        if gap_mm > widest_mm or (part.role is Role.LOOSE and high[1] - low[1] > widest_mm + 1e-6):
            return None
        local = pose.inverse() @ beam
        chord = part.solid.chord(local.position, local.rotation[:, 1])
        left, right = self.state.fingers_mm
        if chord is None or chord[1] < left or chord[0] > right:
            missed = Fault(Code.MISSED_PART, f"{part.name} is near, but does not break the beam")
            return missed if gap_mm < _NEAR_MISS_MM else None
        if chord[1] - chord[0] > widest_mm + 1e-6:
            return Fault(
                Code.MISSED_PART,
                f"{part.name} is {chord[1] - chord[0]:.1f} mm wide here",
                hint=f"the hand opens {widest_mm:g} mm: turn it to a narrower side",
            )
        return chord

    def _fall(self, index: int, pose: Pose) -> tuple[float, str]:
        """Return how far a part at `pose` would fall, and onto what."""
        falling = self.parts[index]
        low, high = falling.bounds(pose)
        landings = [(max(0.0, float(low[2]) - self._floor_z_mm), "the floor")]
        for other, (part, place) in enumerate(zip(self.parts, self.state.poses, strict=True)):
            if other == index or part.role is Role.ZONE:
                continue
            part_low, part_high = part.bounds(place)
            if np.any(part_low > high) or np.any(part_high[:2] < low[:2]):
                continue
            overlap = overlap_when_lowered(falling.solid, pose, part.solid, place)
            if overlap and overlap[1] > 1e-6:
                landings.append((max(0.0, overlap[0]), part.name))
        return min(landings, key=lambda landing: landing[0])
