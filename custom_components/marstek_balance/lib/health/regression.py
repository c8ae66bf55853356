"""Least squares with a prior, for the few unknowns that a cell has."""

from collections.abc import Sequence
import math
from typing import NamedTuple


class Value(NamedTuple):
    """A figure and its standard error."""

    mean: float
    error: float


def regress(
    rows: Sequence[Sequence[float]], priors: Sequence[Value]
) -> tuple[list[Value], float]:
    """Return the coefficients that best give each row's last value, and the misfit.

    Each row must be divided by its expected error. The misfit is then 1 if all is
    as expected. Where the rows say nothing of a coefficient, its prior stands.
    """
    *columns, values = zip(*rows, strict=True)
    matrix = [[math.sumprod(a, b) for b in columns] for a in columns]
    targets = [math.sumprod(column, values) for column in columns]
    for index, prior in enumerate(priors):
        matrix[index][index] += prior.error**-2
        targets[index] += prior.mean * prior.error**-2
    inverse = _invert(matrix)
    means = [math.sumprod(line, targets) for line in inverse]
    misses = [row[-1] - math.sumprod(row[:-1], means) for row in rows]
    found = [Value(mean, math.sqrt(inverse[i][i])) for i, mean in enumerate(means)]
    return found, math.sqrt(math.sumprod(misses, misses) / len(rows))


def _invert(matrix: list[list[float]]) -> list[list[float]]:
    """Use Gauss-Jordan elimination. The priors keep every pivot above zero."""
    size = range(len(matrix))
    lines = [[*matrix[i], *(float(i == j) for j in size)] for i in size]
    for i in size:
        pivot = [value / lines[i][i] for value in lines[i]]
        lines = [
            [a - line[i] * b for a, b in zip(line, pivot, strict=True)]
            for line in lines
        ]
        lines[i] = pivot
    return [line[len(matrix) :] for line in lines]


def combine(one: Value, other: Value) -> Value:
    """Return the best estimate from two whose errors are independent."""
    share = one.error**2 / (one.error**2 + other.error**2)
    mean = one.mean + share * (other.mean - one.mean)
    return Value(mean, other.error * math.sqrt(share))
