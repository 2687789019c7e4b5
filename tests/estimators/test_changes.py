import itertools

import numpy as np
import pytest

from steadysample.estimators.bootstrap import REPLICATES, bootstrap, bootstrap_change
from steadysample.estimators.changes import change
from steadysample.estimators.draws import Draws
from steadysample.estimators.means import mean, total

# Four standard errors of a standard deviation taken from that many replicates.
BOOTSTRAP_TOLERANCE = 4 / np.sqrt(2 * REPLICATES)


def test_the_variance_of_a_change_is_unbiased_over_every_pair_of_samples():
    now = Draws.of(np.array([4.0, 1, 2]), np.array([0.8, 0.2, 0.6]))
    before = Draws.of(np.array([3.0, 2, 2]), np.array([0.4, 0.6, 0.6]))
    labels = np.array([[1.0, 3, 2], [2.0, 3, 1]])
    estimates, variances = [], []
    for cells in itertools.product([0.1, 0.3, 0.5, 0.7, 0.9], repeat=3):
        numbers = np.add(cells, [0, 0.01, 0.02])
        figures = []
        for side, values in zip((now, before), labels, strict=True):
            chosen = numbers < side.probability
            draws = Draws.of(side.weight, side.probability, numbers).take(chosen)
            figures.append(total(draws, values[chosen]))
        figure = change(*figures)
        estimates.append(figure.estimate)
        variances.append(figure.draws.error(figure.terms) ** 2)
    assert np.mean(estimates) == pytest.approx(now.weight @ labels[0] - before.weight @ labels[1])
    assert np.mean(variances) == pytest.approx(np.var(estimates))


def test_samples_without_random_numbers_are_independent():
    figure = mean(Draws.of(np.ones(50), np.full(50, 0.1)), np.arange(50.0))
    assert change(figure, figure).standard_error == pytest.approx(2**0.5 * figure.standard_error)


def test_no_change_seen_is_not_a_change_of_exactly_zero():
    draws = Draws.of(np.ones(50), np.full(50, 0.1), np.linspace(0.001, 0.09, 50))
    figure = mean(draws, np.zeros(50), (0, 1))
    moved = change(figure, figure)
    assert moved.low < moved.estimate == 0 < moved.high


@pytest.fixture
def periods():
    generator = np.random.default_rng(0)
    numbers, values = generator.random(300) / 20, generator.normal(3, 1, 300)
    return [
        (Draws.of(np.ones(300), generator.uniform(0.05, 1, 300), numbers), values + shift)
        for shift in (0.5, 0)
    ]


def test_the_bootstrap_of_a_total_agrees_with_the_variance_rule(periods):
    figure, exact = bootstrap(*periods[0], np.dot, None), total(*periods[0])
    assert figure.estimate == pytest.approx(exact.estimate)
    assert figure.standard_error == pytest.approx(exact.standard_error, rel=BOOTSTRAP_TOLERANCE)


def test_the_bootstrap_of_a_change_agrees_with_the_variance_rule(periods):
    figure = bootstrap_change(*periods, np.dot, None)
    exact = change(*(total(*period) for period in periods))
    assert figure.estimate == pytest.approx(exact.estimate)
    assert figure.standard_error == pytest.approx(exact.standard_error, rel=BOOTSTRAP_TOLERANCE)


def test_a_function_that_resampling_cannot_move_has_no_interval(periods):
    figure = bootstrap(*periods[0], lambda values, weights: 7.0, None)
    assert (figure.estimate, figure.low, figure.high) == (7, None, None)
