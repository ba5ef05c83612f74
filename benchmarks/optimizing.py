"""What `optimize` saves on 30 programs that stop at every via point."""

import statistics
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.measuring import VALSIM, Row
from benchmarks.scenes import cautious_program
from valsim.controller import Recording
from valsim.controller.batch import Attendant, Request, prepare, run_to_end
from valsim.formats import Workspace

PROGRAMS = 30


def _ran(*paths: Path) -> Recording:
    workspace = Workspace()
    workspace.add_all(paths)
    return run_to_end(prepare(workspace, Request()), Attendant())


def does_the_same(before: Recording, after: Recording) -> bool:
    poses = [[pose.matrix for pose in each.part_poses()] for each in (before, after)]
    signals = [[change.signal for change in each.signal_changes] for each in (before, after)]
    is_clear = not (before.collisions or after.collisions or after.error)
    return (
        is_clear
        and before.output == after.output
        and signals[0] == signals[1]
        and np.allclose(*poses, atol=0.01)
    )


def saving(seed: int, folder: Path) -> tuple[float, bool]:
    setup, slow, quick = (folder / name for name in ("cell.toml", "slow.v2", "quick.v2"))
    for path, text in zip((setup, slow), cautious_program(seed), strict=True):
        path.write_text(text)
    subprocess.run([*VALSIM, "optimize", slow, setup, "-o", quick], check=True, capture_output=True)
    before, after = _ran(slow, setup), _ran(quick, setup)
    return 1 - after.time_s / before.time_s, does_the_same(before, after)


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        savings, same = zip(*(saving(seed, Path(folder)) for seed in range(PROGRAMS)), strict=True)
    mean = statistics.mean(savings)
    yield Row(
        f"Cycle time that `optimize` saves on {PROGRAMS} programs",
        f"{min(savings):.0%} to {max(savings):.0%}",
        f"as written; {sum(same)} do the same as before",
        f"{mean:.0%} on average",
        "≥ 20%",
        mean >= 0.2 and all(same),
    )
