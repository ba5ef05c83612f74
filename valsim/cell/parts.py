"""The parts of a cell, as a setup describes them."""

from dataclasses import dataclass
from enum import StrEnum

from valsim.geometry import Array, Convex, Pose
from valsim.geometry.pose import transformed


class Role(StrEnum):
    FIXTURE = "fixture"
    WORKPIECE = "workpiece"
    ZONE = "zone"
    # The thesis's format has no roles: whatever fits the hand as a whole can be grasped.
    LOOSE = "loose"


@dataclass(frozen=True, slots=True)
class Part:
    """A convex solid in its own frame, and where that frame starts."""

    name: str
    solid: Convex
    pose: Pose
    role: Role = Role.FIXTURE

    def bounds(self, pose: Pose) -> tuple[Array, Array]:
        """Return the lowest and highest corner of the bounding box when the part is at `pose`."""
        points = transformed(pose, self.solid.vertices)
        return points.min(axis=0), points.max(axis=0)


@dataclass(frozen=True, slots=True)
class Setup:
    parts: tuple[Part, ...] = ()
