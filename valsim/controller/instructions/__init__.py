"""The instructions, a module for each family. Importing a module declares its words."""

from valsim.controller.instructions import (  # noqa: F401
    alter,
    background,
    configuration,
    control,
    hand,
    locations,
    motion,
    programs,
    reactions,
    signals,
    system,
    terminal,
    trajectory,
    unsimulated,
)
