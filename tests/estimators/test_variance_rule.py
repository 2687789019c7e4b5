import itertools

import numpy as np
import pytest

from steadysample.estimators.variance import covariance


def test_the_estimate_is_unbiased_when_rows_share_numbers():
    # Rows 0, 1 and 2 have one number and rows 3 and 4 another. Enumerate every outcome.
    number = np.array([0, 0, 0, 1, 1])
    chance = np.array([0.5, 0.2, 0.9, 0.4, 0.4])
    values = np.array([[1.0, 2], [-3, 1], [2, 0], [5, -1], [-4, 2]])
    edges = np.array([0, 0.2, 0.4, 0.5, 0.9, 1])
    true, estimated = np.zeros((2, 2)), np.zeros((2, 2))
    for cells in itertools.product(range(5), repeat=2):
        likelihood = np.diff(edges)[list(cells)].prod()
        drawn = edges[list(cells)][number] < chance
        terms = values[drawn] / chance[drawn, None]
        error = terms.sum(axis=0) - values.sum(axis=0)
        true += likelihood * np.outer(error, error)
        estimated += likelihood * covariance(terms, chance[drawn], number[drawn])
    assert estimated == pytest.approx(true)
