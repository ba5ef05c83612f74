"""What `optimize` saves on 30 programs that stop at every via point, judged by `run`'s reports."""

import json
import statistics
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.measuring import VALSIM, Row
from benchmarks.scenes import cautious_program
from valsim import Simulator

PROGRAMS = 30


def _saving(seed: int, folder: Path) -> tuple[float, bool]:
    setup, slow, quick, report = (
        folder / name for name in ("cell.toml", "slow.v2", "quick.v2", "report.json")
    )
    for path, text in zip((setup, slow), cautious_program(seed), strict=True):
        path.write_text(text)
    subprocess.run(
        [*VALSIM, "optimize", slow, setup, "-o", quick, "--report", report],
        check=True,
        capture_output=True,
    )
    before, after = (Simulator(each, setup).run() for each in (slow, quick))
    same = (
        not (before.collisions or after.collisions)
        and before.output == after.output
        and [each.signal for each in before.signal_changes]
        == [each.signal for each in after.signal_changes]
        and all(
            np.allclose(a.center, b.center, atol=0.01)
            for a, b in zip(before.parts.values(), after.parts.values(), strict=True)
        )
        and json.loads(report.read_text())["cycle_time_s"] == round(after.cycle_time, 6)
    )
    return 1 - after.cycle_time / before.cycle_time, same


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        savings, same = zip(*(_saving(seed, Path(folder)) for seed in range(PROGRAMS)), strict=True)
    mean = statistics.mean(savings)
    yield Row(
        f"Cycle time that `optimize` saves on {PROGRAMS} programs",
        f"{min(savings):.0%} to {max(savings):.0%}",
        f"as written; {sum(same)} do the same as before",
        f"{mean:.0%} on average",
        "≥ 20%",
        mean >= 0.2 and all(same),
    )
