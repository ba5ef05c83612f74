"""A serial chain of joints: forward kinematics, stops and speeds."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from valsim.diagnostics import Code, Fault
from valsim.geometry import Array
from valsim.geometry.angles import about_axis
from valsim.geometry.pose import rigid

# A joint driven exactly to its stop is within it, whatever the rounding.
_AT_STOP_RAD = 1e-9


@dataclass(frozen=True, slots=True)
class Joint:
    """One revolute joint, with standard Denavit-Hartenberg constants."""

    twist_deg: float
    a_mm: float
    d_mm: float
    lower_rad: float
    upper_rad: float
    speed_rad_s: float


class StopFault(Fault):
    """`joints` are the indices of all that would pass their stops; the message names the first."""

    joints: tuple[int, ...] = ()


class Chain:
    """Methods take one row of joint values, or any array of rows."""

    def __init__(self, joints: Sequence[Joint]) -> None:
        self.joints = tuple(joints)
        self.lower = np.array([joint.lower_rad for joint in joints])
        self.upper = np.array([joint.upper_rad for joint in joints])
        self.speeds = np.array([joint.speed_rad_s for joint in joints])
        self.turns = np.ones(len(joints), dtype=bool)
        self._links = np.array(
            [rigid(about_axis(0, j.twist_deg), (j.a_mm, 0, j.d_mm)).matrix for j in joints]
        )

    def __len__(self) -> int:
        return len(self.joints)

    def to_user(self, joints: Array) -> Array:
        """Convert to the units that people see."""
        degrees: Array = np.degrees(joints)
        return degrees

    def from_user(self, values: ArrayLike) -> Array:
        radians: Array = np.radians(np.asarray(values, dtype=float))
        return radians

    def amount(self, index: int, value: float, decimals: int = 1) -> str:
        """Write one joint's value, given in the units that people see."""
        return f"{value:.{decimals}f}°"

    def frames(self, joints: Array) -> Array:
        """Return the frame of every link, shaped (..., links, 4, 4)."""
        sine, cosine = np.sin(joints)[..., None], np.cos(joints)[..., None]
        frames = np.empty((*joints.shape, 4, 4))
        frames[..., 0, :] = cosine * self._links[:, 0] - sine * self._links[:, 1]
        frames[..., 1, :] = sine * self._links[:, 0] + cosine * self._links[:, 1]
        frames[..., 2:, :] = self._links[:, 2:]
        for link in range(1, len(self)):
            frames[..., link, :, :] = frames[..., link - 1, :, :] @ frames[..., link, :, :]
        return frames

    def flange(self, joints: Array) -> Array:
        """Return the last link's frame, which is the tool's while TOOL is NULL."""
        return self.frames(joints)[..., -1, :, :].copy()

    def beyond_stops(self, joints: Array) -> Array:
        beyond: Array = (joints < self.lower - _AT_STOP_RAD) | (joints > self.upper + _AT_STOP_RAD)
        return beyond

    def nearest_turn(self, index: int, angles: Array, near: float) -> Array:
        """Return one joint's legal equivalents nearest to `near`, or else the least illegal.

        A wrist can travel beyond one turn, so wrapping to ±180° would lose solutions.
        """
        lower, upper = self.lower[index] - _AT_STOP_RAD, self.upper[index] + _AT_STOP_RAD
        if upper - lower > math.tau:
            centre = min(max(near, lower + math.pi), upper - math.pi)
        else:
            centre = (lower + upper) / 2
        turned: Array = angles + math.tau * np.rint((centre - angles) * (1 / math.tau))
        return turned

    def stop_fault(self, index: int, needed: float, where: str = "") -> StopFault:
        """Return the error for a joint that would have to pass its stop."""
        lower, upper, angle = np.degrees([self.lower[index], self.upper[index], needed])
        decimals = 1 if min(abs(angle - lower), abs(angle - upper)) >= 0.05 else 4
        return StopFault(
            Code.JOINT_RANGE,
            f"joint {index + 1} would need {angle:.{decimals}f}°{where}",
            headline=f"*Joint {index + 1} out of range*",
            note=f"joint {index + 1} travels from {lower:.1f}° to {upper:.1f}°",
        )

    def require_within_stops(self, joints: Array) -> None:
        if beyond := np.flatnonzero(self.beyond_stops(joints)).tolist():
            fault = self.stop_fault(beyond[0], joints[beyond[0]])
            fault.joints = tuple(beyond)
            raise fault
