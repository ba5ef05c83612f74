"""Arm models from TOML files."""

import math
from collections.abc import Callable
from pathlib import Path

from valsim.diagnostics import Code, Fault, did_you_mean, listed
from valsim.diagnostics.tables import Table
from valsim.geometry import Convex
from valsim.geometry.pose import transformed
from valsim.geometry.shapes import SHAPE_KEYS, pose_in, shape_key, solid_in
from valsim.robot.arm import Arm, Gripper, Piece
from valsim.robot.bodies import LINK_COLOUR, fingers, stick_figure
from valsim.robot.chain import Chain, Joint
from valsim.robot.lee import LeeSolver

DEFAULT_ARM = "puma600"
_MODELS = Path(__file__).parent / "models"


def shipped_arms() -> list[str]:
    return sorted(path.stem for path in _MODELS.glob("*.toml"))


def load_arm(name: str, read_text: Callable[[Path], str], folder: Path = Path()) -> Arm:
    """Load a shipped arm by its name, or a `.toml` file, looked for from `folder`."""
    if name.lower() in shipped_arms():
        path = _MODELS / f"{name.lower()}.toml"
    elif name.lower().endswith(".toml"):
        path = folder / name
    else:
        hint = did_you_mean(name, shipped_arms())
        hint = hint or f"choose {listed([*shipped_arms(), 'a .toml file'], 'or')}"
        raise Fault(Code.BAD_ROBOT, f"there is no arm called `{name}`", hint=hint)
    return _arm(Table.parse(read_text(path), str(path), Code.BAD_ROBOT))


def _arm(table: Table) -> Arm:
    table.allow(
        *("format", "name", "solver", "ready", "height", "gripper", "joint"),
        *("ramp_time", "tool_speed", "turn_speed", "piece", "never_touch"),
    )
    table.require_format(1)
    table.choice("solver", ["lee"])
    joints = [_joint(each) for each in table.tables("joint")]
    if not joints or not LeeSolver.fits(chain := Chain(joints)):
        raise table.refuse(
            "solver",
            "Lee's solution needs six joints arranged as a PUMA's",
            "the twists are -90, 0, 90, -90, 90, 0, and the lengths a2, a3, d2, d4 and d6",
        )
    ready = chain.from_user(table.numbers("ready", len(chain)))
    ready.flags.writeable = False
    if chain.beyond_stops(ready).any():
        raise table.refuse("ready", "the READY pose lies beyond a stop", "move it inside the stops")
    gripper = _gripper(table.table("gripper"), joints[-1].d_mm)
    pieces = [_piece(each, len(chain)) for each in table.tables("piece")]
    return Arm(
        name=table.text("name"),
        chain=chain,
        solver=LeeSolver(chain),
        gripper=gripper,
        ready=ready,
        floor_z_mm=-table.number("height"),
        ramp_s=table.number("ramp_time", positive=True),
        tool_speed_mm_s=table.number("tool_speed", positive=True),
        turn_speed_rad_s=math.radians(table.number("turn_speed", positive=True)),
        pieces=(*(pieces or stick_figure(chain)), *fingers(gripper, len(chain))),
        never_touch=frozenset(
            (int(min(pair)), int(max(pair))) for pair in table.rows("never_touch", 2, [])
        ),
    )


def _piece(table: Table, joints: int) -> Piece:
    table.allow("name", "link", "color", *SHAPE_KEYS)
    shape, link = shape_key(table), table.whole("link", 0, joints)
    solid = Convex(transformed(pose_in(table, shape), solid_in(table, shape).vertices))
    return Piece(table.text("name", f"link {link}"), link, solid, table.colour() or LINK_COLOUR)


def _joint(table: Table) -> Joint:
    table.allow("twist", "a", "d", "stops", "speed")
    lower, upper = map(math.radians, table.numbers("stops", 2))
    if lower >= upper:
        raise table.refuse("stops", "the stops leave no travel", "write the lower one first")
    speed = math.radians(table.number("speed", positive=True))
    return Joint(table.number("twist"), table.number("a"), table.number("d"), lower, upper, speed)


def _gripper(table: Table, flange_mm: float) -> Gripper:
    table.allow("palm", "beam", "fingertips", "opening")
    palm, beam, tips = (table.number(key) - flange_mm for key in ("palm", "beam", "fingertips"))
    if not palm < beam <= tips:
        raise table.refuse("beam", "the beam is not on the fingers", "put it between palm and tips")
    return Gripper(palm, beam, tips, table.number("opening", positive=True))
