"""The monitor's commands, a module for each family. Importing a module declares its commands.

A command takes the monitor and the text after its name. One that has questions is a generator.
"""

from valsim.monitor.commands import (  # noqa: F401
    debugging,
    disk,
    editing,
    locations,
    memory,
    planning,
    running,
    system,
    viewing,
)
from valsim.monitor.words import COMMANDS

__all__ = ["COMMANDS"]
