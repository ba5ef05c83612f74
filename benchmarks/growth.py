"""How time and memory grow with a program's length, and with its cycles."""

import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from benchmarks.measuring import ROOT, VALSIM, Row, Usage, commands, duration

STRETCH = """a[{n}] = {n} * 2 + 1
IF a[{n}] MOD 3 == 0 THEN
    total = total + a[{n}]
ELSE
    SET p = SHIFT(start BY 0, 0, {n} MOD 50)
END
; stretch {n}
FOR i = 1 TO 2
    total = total + SQRT(i + {n})
END
"""
# Ten times the work may cost this much more than ten times, to allow for noise.
SLACK = 1.3


def program(lines: int) -> str:
    return "total = 0\nSET start = HERE\n" + "".join(
        STRETCH.format(n=n) for n in range(lines // 10)
    )


def linear(what: str, sizes: Sequence[int], usages: Sequence[Usage]) -> Iterator[Row]:
    """Compare the cost of each further unit between the last two sizes and the first two."""
    for index, (measure, show) in enumerate((("Time", duration), ("Memory", "{:.0f} MB".format))):
        costs = [usage[index] for usage in usages]
        early, late = ((costs[i + 1] - costs[i]) / (sizes[i + 1] - sizes[i]) for i in (0, 1))
        yield Row(
            f"{measure}, {sizes[2]:,} {what}",
            show(costs[2]),
            f"{sizes[0]:,}: {show(costs[0])}; {sizes[1]:,}: {show(costs[1])}",
            f"late {what} cost {late / early:.2f}× early ones",
            f"linear (≤ {SLACK}×)",
            late <= SLACK * early,
        )


def rows() -> Iterator[Row]:
    sizes = (1000, 10_000, 100_000)
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"lines{size}.v2") for size in sizes]
        for path, size in zip(paths, sizes, strict=True):
            path.write_text(program(size))
        yield from linear(
            "lines", sizes, commands(*([*VALSIM, "run", path] for path in paths), rounds=3)
        )
        # Each cycle puts the block back, so that the next one does the same work.
        there = (ROOT / "programs/lab.v2").read_text()
        back = there.replace("pick", "?").replace("place", "pick").replace("?", "place")
        (shuttle := Path(folder) / "shuttle.v2").write_text(there + back)
        cycles, cell = [10, 55, 100], ["locations/lab.loc", "setups/lab.toml"]
        runs = ([*VALSIM, "run", shuttle, *cell, "--cycles", each] for each in cycles)
        yield from linear("cycles", cycles, commands(*runs, rounds=5))
