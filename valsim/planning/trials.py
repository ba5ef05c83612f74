"""Running a program that valsim has written, to see what the controller really makes of it."""

from valsim.cell import Setup
from valsim.controller import Recording
from valsim.controller.batch import Attendant, Request, prepare, run_to_end
from valsim.formats import Workspace
from valsim.formats.reading import tidy
from valsim.robot import Arm


def tried(text: str, arm: Arm, setup: Setup, request: Request) -> Recording:
    workspace = Workspace(dialect=request.options.dialect)
    workspace.arm, workspace.setup = arm, setup
    workspace.add_text(tidy(text, "trial.v2"), "trial.v2")
    return run_to_end(prepare(workspace, request), Attendant())
