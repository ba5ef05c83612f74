"""Reading and writing programs, locations, setups and reports."""

from valsim.formats.workspace import Workspace

__all__ = ["Workspace"]
