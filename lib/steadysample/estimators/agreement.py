"""How far raters agree: Krippendorff's alpha, and the share of equal grades."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Agreement:
    """Over the `items` with two or more grades. `alpha` is None if all their grades are equal."""

    items: int
    exact: float
    alpha: float | None


def agreement(item: NDArray[np.int64], grade: NDArray[np.float64]) -> Agreement | None:
    """Agreement among the grades that share an item number; None if no item has two.

    `alpha` uses squared differences (the interval scale), so fractional grades and items that
    only some raters saw are allowed. `exact` is the chance that two grades of an item are equal.

    >>> agreement(np.array([0, 0, 1, 1]), np.array([0.0, 0.0, 3.0, 3.0]))
    Agreement(items=2, exact=1.0, alpha=1.0)
    """
    shared = np.bincount(item)[item] > 1
    if not shared.any():
        return None
    item, grade = np.unique(item[shared], return_inverse=True)[1], grade[shared]
    size = np.bincount(item)

    levels, level = np.unique(grade, return_inverse=True)
    cells, equal = np.unique(item * len(levels) + level, return_counts=True)
    equal_pairs = np.bincount(cells // len(levels), equal * (equal - 1))
    exact = float(np.mean(equal_pairs / (size * (size - 1))))
    if len(levels) == 1:
        return Agreement(len(size), exact, None)

    # Half the mean squared difference between two values is their sample variance.
    squares = np.bincount(item, (grade - (np.bincount(item, grade) / size)[item]) ** 2)
    within = np.sum(size * squares / (size - 1)) / len(grade)
    return Agreement(len(size), exact, float(1 - within / np.var(grade, ddof=1)))
