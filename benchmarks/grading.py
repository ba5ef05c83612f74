"""Grading a class at once, against running each program by itself."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measuring import ROOT, VALSIM, Row, as_fast, command

SUBMISSIONS, FEW = 300, 30
LESSON = ROOT / "lessons/2-pick"


def _class_of(size: int, folder: Path) -> list[Path]:
    """No two are alike. Each has its own height of lift, and all clear the fence."""
    folder.mkdir()
    paths = [folder / f"student{number}.v2" for number in range(size)]
    for number, path in enumerate(paths):
        path.write_text((LESSON / "solution.v2").read_text().replace("180", f"{180 + number / 10}"))
    return paths


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        programs, _ = _class_of(SUBMISSIONS, folder / "all"), _class_of(FEW, folder / "few")
        few, many = (
            command(
                [*VALSIM, "grade", LESSON, folder / each, "-o", folder / "marks", "--require", 100]
            )
            for each in ("few", "all")
        )
        cell = LESSON / "pick.toml", LESSON / "pick.loc"
        apart_s = sum(
            command([*VALSIM, "run", each, *cell, "--report", folder / "r.json"]).seconds
            for each in programs
        )
    yield as_fast(
        f"Grading {SUBMISSIONS} submissions, with a page for each",
        many.seconds,
        f"{SUBMISSIONS} of `valsim run`, in turn",
        apart_s,
        5,
    )
    ratio = many.megabytes / few.megabytes
    yield Row(
        "Its largest process",
        f"{many.megabytes:.0f} MB",
        f"for {FEW}: {few.megabytes:.0f} MB",
        f"{ratio:.2f}× as much",
        "≤ 1.2×",
        ratio <= 1.2,
    )
