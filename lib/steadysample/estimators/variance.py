"""The one variance rule.

Rows with different random numbers count as independent. Rows with the same number, such as one
query in two strata or two periods, are both included with probability min(p1, p2). The unbiased
variance estimate of a sum of expanded terms a is then, over pairs with the same number,

    sum of (1 - max(p1, p2)) * a1 * a2
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray


def covariance(
    terms: ArrayLike, probability: ArrayLike, numbers: ArrayLike | None = None
) -> NDArray[np.float64]:
    """The estimated covariance matrix of the column sums of ``terms``.

    Args:
        terms: One row per sampled row, already divided by its probability; one column per sum.
        probability: Each row's inclusion probability.
        numbers: Each row's random number. None when the rows are all independent.
    """
    a = np.asarray(terms, np.float64)
    a = a[:, None] if a.ndim == 1 else a
    miss = 1 - np.asarray(probability, np.float64)
    result = (a * miss[:, None]).T @ a
    if numbers is None or len(a) < 2:
        return result
    number = np.asarray(numbers)
    # Within a number, rows go by rising probability, so a pair's max(p1, p2) is the later row's.
    order = np.lexsort((-miss, number))
    a, miss, number = a[order], miss[order], number[order]
    earlier = np.zeros_like(a)
    follows = np.append(False, number[1:] == number[:-1])
    # One step per position within a number: a running sum over all rows would lose small terms.
    rows = np.flatnonzero(follows & ~np.roll(follows, 1))
    while len(rows):
        earlier[rows] = earlier[rows - 1] + a[rows - 1]
        rows = rows[rows + 1 < len(a)] + 1
        rows = rows[follows[rows]]
    cross = (a * miss[:, None]).T @ earlier
    return result + cross + cross.T


def variance(terms: ArrayLike, probability: ArrayLike, numbers: ArrayLike | None = None) -> float:
    """The estimated variance of the sum of ``terms``.

    >>> variance([4.0, -4.0], [0.5, 0.5]), variance([4.0, -4.0], [0.5, 0.5], numbers=[0.1, 0.1])
    (16.0, 0.0)
    """
    return max(0.0, float(covariance(terms, probability, numbers)[0, 0]))
