"""The pieces of an arm that its file does not list: the fingers, and links that have no shape."""

from collections.abc import Iterator

import numpy as np

from valsim.geometry import Convex
from valsim.robot.arm import Gripper, Piece
from valsim.robot.chain import Chain

LINK_COLOUR = "#e8e2d0"
_FINGER_COLOUR = "#8d96a3"
_FINGER_WIDTH_MM, _FINGER_THICKNESS_MM = 20.0, 10.0
_STICK_MM = 30.0


def fingers(gripper: Gripper, last_link: int) -> Iterator[Piece]:
    length_mm = gripper.fingertips_mm - gripper.palm_mm
    corners = Convex.box(_FINGER_WIDTH_MM, _FINGER_THICKNESS_MM, length_mm).vertices
    for finger, side in enumerate((-1, 1)):
        centre = np.array([0, side * _FINGER_THICKNESS_MM / 2, gripper.palm_mm + length_mm / 2])
        yield Piece("fingers", last_link, Convex(corners + centre), _FINGER_COLOUR, finger)


def stick_figure(chain: Chain) -> Iterator[Piece]:
    """Yield a bar from each link's origin back to its joint."""
    cube = Convex.box(_STICK_MM, _STICK_MM, _STICK_MM).vertices
    for link, transform in enumerate(chain.links, start=1):
        joint = np.linalg.inv(transform)[:3, 3]
        if (length_mm := np.linalg.norm(joint)) > 3 * _STICK_MM:
            # The bar stops short of its ends, where other links meet.
            near, far = joint * (_STICK_MM / length_mm), joint * (1 - _STICK_MM / length_mm)
            yield Piece(f"link {link}", link, Convex([*(cube + near), *(cube + far)]), LINK_COLOUR)
