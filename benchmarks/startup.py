"""A whole command against merely importing the libraries that it needs."""

import sys
from collections.abc import Iterator

from benchmarks.measuring import VALSIM, Row, as_long, commands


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
