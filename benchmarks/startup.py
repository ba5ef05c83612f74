"""A whole command against merely importing the libraries that it needs."""

import signal
import sys
import tempfile
from collections.abc import Iterator

import pexpect

from benchmarks.measuring import ROOT, VALSIM, Row, as_long, commands, environment, side_by_side


def until_prompt() -> Row:
    """Both start on a pseudo-terminal, and are timed until they show something."""
    imports = "import numpy, lark, prompt_toolkit"
    started = []

    def start(arguments: list[str], awaited: str) -> None:
        started.append(child := pexpect.spawn(arguments[0], arguments[1:], env=variables, cwd=ROOT))
        child.expect(awaited)
        child.kill(signal.SIGKILL)

    with tempfile.TemporaryDirectory() as state:
        variables = environment() | {"TERM": "xterm", "VALSIM_STATE": state}
        ours_s, peer_s = side_by_side(
            lambda: start(VALSIM, r"\x1b\[0;1m\."),
            lambda: start([sys.executable, "-c", f"{imports}; print('done')"], "done"),
            rounds=9,
        )
    return as_long("The monitor's first prompt", ours_s, f"`{imports}`", peer_s, 2.5)


def rows() -> Iterator[Row]:
    imports = "import numpy, lark, rich.console"
    ours, peer = commands([*VALSIM, "run", "programs/process.v2"], [sys.executable, "-c", imports])
    yield as_long("`valsim run` of `process`", ours.seconds, f"`{imports}`", peer.seconds, 2.5)
    yield Row(
        "Its memory",
        f"{ours.megabytes:.0f} MB",
        f"the same: {peer.megabytes:.0f} MB",
        f"{ours.megabytes / peer.megabytes:.2f}× as much",
        "< 150 MB",
        ours.megabytes < 150,
    )
    yield until_prompt()
