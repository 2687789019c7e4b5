"""Water-filling: probabilities proportional to a score, capped at 1, that add up to a size."""

import math

import numpy as np
from numpy.typing import ArrayLike


def water_level(scores: ArrayLike, size: float, rest: float = 0.0) -> float:
    """The t at which sum(min(1, score * t)) + rest * t equals ``size``.

    Only the largest ``size`` scores can reach the cap, so a caller may pass just those, with the
    sum of all others as ``rest``. The level is infinite when every row fits.

    >>> water_level([100, 12, 5, 5, 5, 5], 3), water_level([100, 12, 5], 3, rest=15)
    (0.0625, 0.0625)
    """
    values = np.asarray(scores, np.float64)
    values = values[values > 0]
    if rest <= 0 and len(values) <= size:
        return math.inf
    if size <= 0:
        return 0.0
    most = math.ceil(size)
    if len(values) > most:
        values = np.partition(values, -most)
        rest, values = rest + float(values[:-most].sum()), values[-most:]
    # below[m] is the sum of all but the m largest. Summing upward avoids cancellation.
    rising = np.sort(values)
    below = np.cumsum(np.concatenate([[rest], rising]))[::-1][:most]
    largest = np.append(rising[::-1], 0.0)[:most]
    room = size - np.arange(len(below))
    capped = int(np.argmax(largest / below * room <= 1))
    return float(room[capped] / below[capped])
