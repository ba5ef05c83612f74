"""The quickest timing along a given path, by reachability analysis (Pham and Pham, 2018).

The path is a natural cubic spline q(s). On a grid of s, every limit is linear in x = ṡ² at the two
ends of a step. A backward pass finds the greatest x from which the end can still be met, and a
forward pass then goes as fast as that allows.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline, PPoly

from valsim.diagnostics import Code, Fault
from valsim.geometry import Array
from valsim.motion.curves import Curve, Knot, Limits, joined, sampled, stretched
from valsim.motion.splines import Timed
from valsim.robot.dynamics import Dynamics

_STEPS, _LEAST_STEPS_IN_SPAN = 1000, 6
_HUGE = 1e12
_STEPS_AT_ONCE = 256


def optimal(
    knots: Sequence[Knot], places: Array, limits: Limits, dynamics: Dynamics | None
) -> Timed:
    """`places` are the knots' values of s. A knot with given speeds parts the path."""
    cuts = [
        0,
        *(i for i in range(1, len(knots) - 1) if knots[i].speeds is not None),
        len(knots) - 1,
    ]
    parts = [
        _part(knots[a : b + 1], places[a : b + 1], limits, dynamics) for a, b in pairwise(cuts)
    ]
    spans_s = np.concatenate([np.diff(part.times_s) for part in parts])
    return Timed(joined([part.curve for part in parts]), np.cumsum([0, *spans_s]))


def _part(knots: Sequence[Knot], places: Array, limits: Limits, dynamics: Dynamics | None) -> Timed:
    joints, ends, rates = np.array([knot.joints for knot in knots]), [], []
    for end, span in ((knots[0], slice(0, 2)), (knots[-1], slice(-2, None))):
        pace = np.linalg.norm(np.diff(joints[span], axis=0) / limits.speed) / np.ptp(places[span])
        rates.append(
            0.0
            if end.speeds is None
            else float(np.linalg.norm(end.speeds / limits.speed) / (pace or 1))
        )
        ends.append(
            (1, end.speeds / rates[-1])
            if end.speeds is not None and rates[-1]
            else (2, 0 * joints[0])
        )
    conditions: Any = tuple(ends)
    path = CubicSpline(places, joints, bc_type=conditions)
    counts = np.maximum(
        np.ceil(_STEPS * np.diff(places) / np.ptp(places)), _LEAST_STEPS_IN_SPAN
    ).astype(int)
    marks = np.cumsum([0, *counts])
    grid = np.interp(np.arange(marks[-1] + 1), marks, places)
    speeds = np.sqrt(_squared_speeds(path, grid, limits, dynamics, rates[0] ** 2, rates[1] ** 2))
    steps_s = 2 * np.diff(grid) / np.maximum(speeds[:-1] + speeds[1:], 1e-6)
    curve = _composed(path, grid, speeds, steps_s)
    # Between the grid's points a limit can be passed by a hair.
    shares = np.linspace(0, 1, 5)
    excess = max(
        (np.abs(sampled(curve.derivative(), shares)) / limits.speed).max(),
        np.sqrt((np.abs(sampled(curve.derivative(2), shares)) / limits.acceleration).max()),
    )
    curve = curve if any(rates) else stretched(curve, max(excess, 1.0) * (1 + 1e-6))
    return Timed(curve, curve.x[marks])


def _rows(path: Curve, grid: Array, limits: Limits, dynamics: Dynamics | None) -> tuple[Array, ...]:
    """Return a, b and c of the limits |a·s̈ + b·ṡ² + c| ≤ 1, by grid point."""
    joints, slope, bend = path(grid), path(grid, 1), path(grid, 2)
    rows = [(slope / limits.acceleration, bend / limits.acceleration, 0 * slope)]
    if dynamics and np.isfinite(dynamics.limits).any():
        inertial, whirling = (
            dynamics.torques(joints, 0 * slope, slope, 0),
            dynamics.torques(joints, slope, bend, 0),
        )
        weight = dynamics.torques(joints, 0 * slope, 0 * slope) / dynamics.limits
        if (np.abs(weight) >= 1).any():
            joint = int(np.abs(weight).max(axis=0).argmax()) + 1
            raise Fault(
                Code.INFEASIBLE,
                f"joint {joint} cannot even hold the arm still",
                hint="lighten the load",
            )
        rows.append((inertial / dynamics.limits, whirling / dynamics.limits, weight))
    return tuple(np.hstack(each) for each in zip(*rows, strict=True))


def _squared_speeds(
    path: Curve, grid: Array, limits: Limits, dynamics: Dynamics | None, first: float, last: float
) -> Array:
    a, b, c = _rows(path, grid, limits, dynamics)
    twice = 2 * np.diff(grid)[:, None]
    # With s̈ = (y - x) / 2Δ at both ends of a step, each limit reads |on_x·x + on_y·y + c| ≤ 1.
    on_x = np.hstack([b[:-1] - a[:-1] / twice, -a[1:] / twice])
    on_y = np.hstack([a[:-1] / twice, b[1:] + a[1:] / twice])
    on_y = np.where(np.abs(on_y) < 1e-12, 1e-12, on_y)
    middle, slope, half = -np.hstack([c[:-1], c[1:]]) / on_y, -on_x / on_y, 1 / np.abs(on_y)
    low, high = middle - half, middle + half

    # So y lies between low + slope·x and high + slope·x, and above 0. Each pair of these caps x.
    caps = 1 / np.maximum((path(grid, 1) / limits.speed) ** 2, 1 / _HUGE).max(axis=1)
    caps[:-1] = np.minimum(caps[:-1], (high / np.maximum(-slope, 1e-30)).min(axis=1))
    for start in range(0, len(slope), _STEPS_AT_ONCE):
        rows = slice(start, min(start + _STEPS_AT_ONCE, len(slope)))
        closing = np.maximum(slope[rows, :, None] - slope[rows, None], 1e-30)
        caps[rows] = np.minimum(
            caps[rows], ((high[rows, None] - low[rows, :, None]) / closing).min(axis=(1, 2))
        )
    caps[-1] = min(caps[-1] * (1 + 1e-9), last)
    rising = np.maximum(slope, 1e-30)
    for step in reversed(range(len(slope))):
        caps[step] = min(caps[step], ((caps[step + 1] - low[step]) / rising[step]).min())
    squares = np.full(len(grid), first)
    for step in range(len(slope)):
        squares[step + 1] = max(
            min(caps[step + 1], (high[step] + slope[step] * squares[step]).min()), 0
        )
    if first > caps[0] * (1 + 1e-6) or squares[-1] < last * (1 - 1e-6):
        raise Fault(Code.INFEASIBLE, "a speed that is asked for cannot be met within the limits")
    return squares


def _composed(path: Curve, grid: Array, speeds: Array, steps_s: Array) -> Curve:
    """In each step s is a quadratic of time, so the joints are polynomials of degree six."""
    linear, square = speeds[:-1, None], (np.diff(speeds) / (2 * steps_s))[:, None]
    terms = np.zeros((7, len(steps_s), path.c.shape[2]))
    for order, factorial in ((3, 6), (2, 2), (1, 1), (0, 1)):
        terms = linear * np.roll(terms, 1, axis=0) + square * np.roll(terms, 2, axis=0)
        terms[0] = path(grid[:-1], order) / factorial
    return PPoly(terms[::-1], np.cumsum([0, *steps_s]))
