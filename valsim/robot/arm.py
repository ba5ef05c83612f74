"""Everything that valsim knows about one model of arm."""

from dataclasses import dataclass

from valsim.geometry import Array
from valsim.robot.chain import Chain
from valsim.robot.lee import LeeSolver


@dataclass(frozen=True, slots=True)
class Gripper:
    """Two fingers that close along tool Y. Distances run along Z from the flange frame."""

    palm_mm: float
    beam_mm: float
    fingertips_mm: float
    opening_mm: float


@dataclass(frozen=True, slots=True, eq=False)
class Arm:
    name: str
    chain: Chain
    solver: LeeSolver
    gripper: Gripper
    ready: Array
    floor_z_mm: float
    ramp_s: float
    tool_speed_mm_s: float
    turn_speed_rad_s: float
