"""Everything that valsim knows about one model of arm."""

from dataclasses import dataclass

from valsim.geometry import Array, Convex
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
class Piece:
    """A convex piece of the arm, in its link's frame; link 0 is the base. It is drawn and checked.

    A `finger` of 0 or 1 moves along Y with that finger's inner face.
    """

    name: str
    link: int
    solid: Convex
    colour: str
    finger: int | None = None


@dataclass(frozen=True, slots=True, eq=False)
class Arm:
    """`never_touch` are pairs of links, besides neighbours, that are not checked against each other."""

    name: str
    chain: Chain
    solver: LeeSolver
    gripper: Gripper
    ready: Array
    floor_z_mm: float
    ramp_s: float
    tool_speed_mm_s: float
    turn_speed_rad_s: float
    pieces: tuple[Piece, ...]
    never_touch: frozenset[tuple[int, int]]
