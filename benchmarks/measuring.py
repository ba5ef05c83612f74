"""Timing things side by side."""

import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parent.parent
VALSIM = [sys.executable, "-m", "valsim"]


class Row(NamedTuple):
    measure: str
    ours: str
    peer: str
    result: str
    target: str
    met: bool


class Usage(NamedTuple):
    seconds: float
    megabytes: float


def duration(seconds: float) -> str:
    unit, scale = next(
        (u, s) for u, s in (("s", 1), ("ms", 1e3), ("µs", 1e6)) if seconds * s >= 1 or u == "µs"
    )
    return f"{seconds * scale:.3g} {unit}"


def as_fast(measure: str, ours_s: float, peer: str, peer_s: float, least: float) -> Row:
    ratio = peer_s / ours_s
    compared = f"{peer}: {duration(peer_s)}"
    return Row(
        measure,
        duration(ours_s),
        compared,
        f"{ratio:.1f}× as fast",
        f"≥ {least:g}×",
        ratio >= least,
    )


def as_long(measure: str, ours_s: float, peer: str, peer_s: float, most: float) -> Row:
    ratio = ours_s / peer_s
    compared = f"{peer}: {duration(peer_s)}"
    return Row(
        measure, duration(ours_s), compared, f"{ratio:.2f}× as long", f"≤ {most:g}×", ratio <= most
    )


def side_by_side(*jobs: Callable[[], object], rounds: int = 7) -> list[float]:
    """Return each job's median time. They take turns, after one round to warm up."""
    times: list[list[float]] = [[] for _ in jobs]
    for _ in range(rounds + 1):
        for job, taken in zip(jobs, times, strict=True):
            start = time.perf_counter()
            job()
            taken.append(time.perf_counter() - start)
    return [statistics.median(taken[1:]) for taken in times]


def command(arguments: Sequence[object]) -> Usage:
    """Run a command under a small parent, since a child's peak memory starts at its parent's."""
    watcher = (
        "import resource, subprocess, sys, time; start = time.perf_counter(); "
        "subprocess.run(sys.argv[1:], check=True, capture_output=True); "
        "print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    words = [sys.executable, "-c", watcher, *map(str, arguments)]
    seconds, peak = subprocess.check_output(words, cwd=ROOT, env=environment()).split()
    return Usage(float(seconds), int(peak) / (1e6 if sys.platform == "darwin" else 1e3))


def commands(*each: Sequence[object], rounds: int = 9) -> list[Usage]:
    """Return each command's median usage. They take turns, after one round to warm up."""
    runs = [[command(arguments) for arguments in each] for _ in range(rounds + 1)][1:]
    return [
        Usage(*map(statistics.median, zip(*usages, strict=True)))
        for usages in zip(*runs, strict=True)
    ]


def environment() -> dict[str, str]:
    # An installed package has its bytecode compiled.
    return {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
