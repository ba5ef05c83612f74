"""What is chosen before a run, and the switches that a program can change during it."""

from dataclasses import dataclass, field
from enum import StrEnum

from valsim.geometry import Convention


class Dialect(StrEnum):
    VAL2 = "val2"
    VPLUS = "vplus"

    @property
    def convention(self) -> Convention:
        return Convention.OAT if self is Dialect.VAL2 else Convention.YAW_PITCH_ROLL


class OnCollision(StrEnum):
    OFF = "off"
    WARN = "warn"
    STOP = "stop"


@dataclass(frozen=True, slots=True)
class Options:
    dialect: Dialect = Dialect.VAL2
    auto_config: bool = False
    seed: int = 0
    max_steps: int = 5_000_000
    max_time_s: float = 3600.0
    collisions: OnCollision = OnCollision.WARN
    clearance_mm: float = 0.0
    # Signals that no program may set.
    inputs: frozenset[int] = frozenset()

    @property
    def has_default_limits(self) -> bool:
        return (self.max_steps, self.max_time_s) == (Options().max_steps, Options().max_time_s)


SWITCHES = {
    "CP": (True, "blend one move into the next"),
    "DRY.RUN": (False, "skip every move and hand action"),
    "MESSAGES": (True, "show what TYPE types"),
    "TRACE": (False, "show each step as it runs"),
    "CRT": (True, "kept, without effect"),
    "DISK.NET": (False, "kept, without effect"),
    "INTERACTIVE": (True, "kept, without effect"),
    "NETWORK": (False, "kept, without effect"),
    "POWER": (True, "kept, without effect"),
    "REMOTE.PIN": (False, "kept, without effect"),
    "SUPERVISOR": (False, "kept, without effect"),
}
"""Each switch's first state, and its meaning."""

HAND_TICKS = 10.0


@dataclass(slots=True)
class System:
    """Switches, parameters and timers. A timer is its last setting, and the clock at that time."""

    parameters: dict[str, float]
    switches: dict[str, bool] = field(
        default_factory=lambda: {name: on for name, (on, _) in SWITCHES.items()}
    )
    timers: dict[int, tuple[float, int]] = field(default_factory=dict)
    bus: dict[int, float] = field(default_factory=dict)
    run_signal: int = 0
    last_error: int = 0
