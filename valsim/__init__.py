"""valsim: an interpreter for the VAL-II robot language, and a simulator of the PUMA arm.

Lengths are in millimetres, angles in degrees and times in seconds.
Only the names in `__all__` are public.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from valsim.api.results import CollisionResult, PartResult, Result
    from valsim.api.robots import Robot, Solution, load_robot
    from valsim.api.simulator import Simulator
    from valsim.api.trajectories import Trajectory, Via
    from valsim.diagnostics import Diagnostic, InputError, PlanningError, ValsimError
    from valsim.geometry import Pose
    from valsim.geometry.frames import Frames

__version__ = "0.1.0"
__all__ = [
    "CollisionResult",
    "Diagnostic",
    "Frames",
    "InputError",
    "PartResult",
    "PlanningError",
    "Pose",
    "Result",
    "Robot",
    "Simulator",
    "Solution",
    "Trajectory",
    "ValsimError",
    "Via",
    "load_robot",
]

_HOMES = (
    "diagnostics",
    "geometry",
    "geometry.frames",
    "api.robots",
    "api.results",
    "api.simulator",
    "api.trajectories",
)


def __getattr__(name: str) -> Any:
    """Import a public name when it is first used, so that each command loads only what it needs."""
    for home in _HOMES if name in __all__ else ():
        if hasattr(module := import_module(f"valsim.{home}"), name):
            return getattr(module, name)
    raise AttributeError(f"module 'valsim' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
