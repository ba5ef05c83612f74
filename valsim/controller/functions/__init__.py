"""The functions, a module for each family. Importing a module declares its words."""

from valsim.controller.functions import locations, numbers, signals, state, strings  # noqa: F401
