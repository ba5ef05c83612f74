"""Memory, clock, the stepping interpreter and the checker. A run yields a `Recording`."""

from valsim.controller.compiler import VOCABULARY
from valsim.controller.interpreter import Interpreter
from valsim.controller.machine import Machine
from valsim.controller.recording import Recording, Status
from valsim.controller.settings import Dialect, Options

__all__ = ["VOCABULARY", "Dialect", "Interpreter", "Machine", "Options", "Recording", "Status"]
