"""Names for numpy arrays, and summaries of rows by their group's number."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Groups = NDArray[np.integer[Any]]


def first_of_each(group: Groups) -> Integers:
    """The position of each group's first row.

    >>> first_of_each(np.array([1, 1, 0])).tolist()
    [2, 0]
    """
    return np.unique(group, return_index=True)[1]


def least_by(group: Groups, values: Floats, groups: int) -> Floats:
    """The least value of each group, or infinity if it has no rows.

    >>> least_by(np.array([0, 0]), np.array([0.7, 0.2]), 2).tolist()
    [0.2, inf]
    """
    least = np.full((groups, *values.shape[1:]), np.inf)
    np.minimum.at(least, group, values)
    return least


def largest_by(group: Groups, values: Floats, groups: int) -> Floats:
    """The largest value of each group, and at least 0."""
    largest = np.zeros(groups)
    np.maximum.at(largest, group, values)
    return largest
