"""What stands around the robot: parts, the hand that moves them, and signals."""

from valsim.cell.parts import Part, Role, Setup
from valsim.cell.signals import Signals
from valsim.cell.workcell import Cell, CellState

__all__ = ["Cell", "CellState", "Part", "Role", "Setup", "Signals"]
