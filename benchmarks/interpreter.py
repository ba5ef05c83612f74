"""An arithmetic loop against the same loop in a Python function."""

from collections.abc import Iterator

from benchmarks.measuring import Row, as_long, side_by_side
from valsim import Simulator

PASSES = 1_000_000
COUNTED = f"total = 0\nFOR i = 1 TO {PASSES}\ntotal = total + i * 2 - 1\nEND"
TESTED = f"total = 0\ni = 0\nWHILE i < {PASSES} DO\ni = i + 1\ntotal = total + i * 2 - 1\nEND"


def counted() -> float:
    total = 0.0
    for i in range(1, PASSES + 1):
        total = total + i * 2 - 1
    return total


def tested() -> float:
    total = i = 0.0
    while i < 1_000_000:
        i = i + 1
        total = total + i * 2 - 1
    return total


def rows() -> Iterator[Row]:
    for name, text, python in (("FOR", COUNTED, counted), ("WHILE", TESTED, tested)):
        run = Simulator().load_text(text).run
        assert run().reals["total"] == python()
        ours_s, python_s = side_by_side(run, python, rounds=5)
        yield as_long(f"A million passes of {name}", ours_s, "plain Python", python_s, 10)
