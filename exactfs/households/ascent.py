"""A quasi-Newton ascent that can start from a known curvature, and is not trapped at a boundary.

A profile interval takes many ascents, each close to the last. Passing the curvature on makes each
take a few steps, where scipy's methods would learn it afresh.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from exactfs.solvers.banded.band import Doubles

Function = Callable[[Doubles, bool], tuple[float, Doubles]]
"""Gives the height at a point, and its gradient if the flag asks for that."""
Mask = NDArray[np.bool_]

MOST_STEPS = 200
_LONGEST_STEP = 2.0
_DIFFERENCE_STEP = 1e-4


class Summit(NamedTuple):
    """Where an ascent ended."""

    point: Doubles
    height: float
    information: Doubles
    """An estimate of minus the Hessian, which is positive definite."""
    has_converged: bool


def climb(
    function: Function, start: Doubles, free: Mask, information: Doubles | None, home: Doubles
) -> Summit:
    """Maximise over the `free` coordinates. `home` is a point where every rate is moderate."""
    if not free.any():
        return Summit(start, function(start, False)[0], np.eye(len(start)), True)
    summit = _ascend(function, start, free, information)
    for _ in range(len(start)):
        if (higher := _higher_inland(function, summit, free, home)) is None:
            break
        summit = _ascend(function, higher, free, None)
    if information is None and len(start) > 1 and math.isfinite(summit.height):
        slope = function(summit.point, True)[1]
        return summit._replace(information=_information(function, summit.point, slope))
    return summit


def solved(information: Doubles, slope: Doubles, floor: float = 1e-10) -> Doubles:
    """Solve with a symmetric matrix whose eigenvalues are taken to be `floor` at least."""
    values, vectors = np.linalg.eigh(information)
    return np.asarray(vectors @ (slope @ vectors / np.maximum(values, floor)))


def _ascend(function: Function, x: Doubles, free: Mask, information: Doubles | None) -> Summit:
    height, slope = function(x, True)
    if not math.isfinite(height):
        return Summit(x, -math.inf, np.eye(len(x)), True)
    matrix = _information(function, x, slope) if information is None else information.copy()
    block, idle, march = np.ix_(free, free), 0, 0
    for _ in range(MOST_STEPS):
        values, vectors = np.linalg.eigh(matrix[block])
        values = np.maximum(values, max(1e-10, 1e-14 * values[-1]))
        step = np.zeros(len(x))
        # Each principal direction has its own limit, so a flat one does not hold up the others.
        # Steps grow on a long march, as when a numeric covariate parts the cases from the others.
        longest = _LONGEST_STEP * 1.5 ** min(max(march - 8, 0), 10)
        step[free] = vectors @ np.clip(slope[free] @ vectors / values, -longest, longest)
        gain, noise = float(slope @ step), 1e-9 + 1e-14 * abs(height)
        idle += gain < noise
        if gain < (1e-11 if free.all() else 1e-9) or idle > 8:
            return Summit(x + step * (abs(step).max() < 1e-4), height, matrix, True)
        while (trial := function(x + step, True))[0] < height + 1e-4 * slope @ step - noise:
            step /= 3
            if slope @ step < noise:
                return Summit(x, height, matrix, gain < 1e-5)
        matrix[block] = _updated(vectors * values @ vectors.T, step[free], (slope - trial[1])[free])
        x, (height, slope), march = x + step, trial, march + (abs(step).max() > 1)
    return Summit(x, height, matrix, False)


def _updated(matrix: Doubles, step: Doubles, fall: Doubles) -> Doubles:
    """Apply the BFGS update, with Powell's damping where the surface is not concave."""
    expected = matrix @ step
    curvature, seen = step @ expected, step @ fall
    if seen < 0.2 * curvature:
        fall = expected + 0.8 * curvature / (curvature - seen) * (fall - expected)
    update = np.outer(fall, fall / (step @ fall)) - np.outer(expected, expected / curvature)
    return np.asarray(matrix + update)


def _information(function: Function, x: Doubles, slope: Doubles) -> Doubles:
    steps = _DIFFERENCE_STEP * np.eye(len(x))
    rows = np.array([slope - function(x + step, True)[1] for step in steps]) / _DIFFERENCE_STEP
    values, vectors = np.linalg.eigh((rows + rows.T) / 2)
    return np.asarray(vectors * abs(values) @ vectors.T)


def _higher_inland(function: Function, summit: Summit, free: Mask, home: Doubles) -> Doubles | None:
    """Look for higher ground towards home, since far out a slope is too faint to follow."""
    offsets = np.where(free, summit.point - home, 0)
    offsets[abs(offsets) < 2] = 0
    flat = [row for row in np.diag(offsets) if row.any()]
    for offset in flat + [offsets] * (len(flat) > 1):
        if offset @ summit.information @ offset > 0.1 * offset @ offset:
            continue
        distance = left = abs(offset).max()
        best, highest = None, summit.height + 1e-8 + 1e-13 * abs(summit.height)
        while (left := left * 2 / 3) > 0.5:
            point = summit.point - offset * (1 - left / distance)
            height = function(point, False)[0]
            if height > highest:
                best, highest = point, height
            elif height < highest - 1e-4:
                break
        if best is not None:
            return np.asarray(best)
    return None
