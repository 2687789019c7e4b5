import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from steadysample.estimators.draws import Draws
from steadysample.estimators.means import mean, ratio, total


def equal_rows(count, probability=1e-9):
    return Draws.of(np.ones(count), np.full(count, probability))


def ones_in(count, ones):
    return (np.arange(count) < ones).astype(float)


@pytest.mark.parametrize(("count", "ones"), [(2, 0), (10, 0), (10, 10), (50, 1), (1000, 20)])
@pytest.mark.parametrize("level", [0.9, 0.95, 0.99])
def test_equal_weights_and_binary_labels_give_clopper_pearson(count, ones, level):
    figure = mean(equal_rows(count), ones_in(count, ones), (0, 1), level)
    exact = stats.binomtest(ones, count).proportion_ci(level, "exact")
    assert (figure.low, figure.high) == pytest.approx(exact, abs=1e-7)


@pytest.mark.parametrize("ones", [0, 1, 7])
def test_a_total_of_rare_events_has_the_exact_poisson_interval(ones):
    figure = total(equal_rows(100), ones_in(100, ones), (0, 1))
    low = stats.chi2.ppf(0.025, 2 * ones) / 2 if ones else 0
    high = stats.chi2.ppf(0.975, 2 * ones + 2) / 2
    assert (figure.low / 1e9, figure.high / 1e9) == pytest.approx((low, high), rel=1e-6)


def test_a_total_and_its_variance_are_unbiased_over_every_possible_sample():
    weight, probability = np.array([8.0, 3, 1, 1]), np.array([1, 0.6, 0.3, 0.2])
    values = np.array([1.0, -2, 3, 0.5])
    chances, estimates, variances = [], [], []
    for chosen in map(np.array, itertools.product([False, True], repeat=4)):
        draws = Draws.of(weight, probability).take(chosen)
        figure = total(draws, values[chosen])
        chances.append(np.prod(np.where(chosen, probability, 1 - probability)))
        estimates.append(figure.estimate)
        variances.append(draws.error(figure.terms) ** 2)
    truth = weight @ values
    assert np.dot(chances, estimates) == pytest.approx(truth)
    assert np.dot(chances, variances) == pytest.approx(
        np.dot(chances, (np.array(estimates) - truth) ** 2)
    )


def test_an_unknown_scale_is_at_least_as_wide_as_the_t_interval():
    values = np.random.default_rng(0).normal(size=8)
    figure = mean(equal_rows(8), values)
    low, high = stats.ttest_1samp(values, 0).confidence_interval()
    assert figure.low <= low + 1e-8
    assert figure.high >= high - 1e-8


def test_equal_labels_on_an_unknown_scale_have_no_bounds():
    figure = mean(equal_rows(30), np.full(30, 0.1) + np.arange(30) % 2 * 1e-17)
    assert (figure.low, figure.high, figure.standard_error) == (None, None, None)
    assert "--range" in figure.note


@pytest.mark.parametrize("estimator", [mean, total])
@pytest.mark.parametrize("factor", [1e-300, 1e290])
def test_extreme_weights_change_only_the_unit(estimator, factor):
    weight, probability, values = np.array([1.0, 3, 2]), np.array([0.1, 0.3, 0.2]), np.arange(3.0)
    plain = estimator(Draws.of(weight, probability), values, (0, 3))
    scaled = estimator(Draws.of(weight * factor, probability), values, (0, 3))
    unit = factor if estimator is total else 1
    assert (scaled.low / unit, scaled.high / unit) == pytest.approx((plain.low, plain.high))


def test_a_ratio_over_ones_is_the_mean():
    draws, values = equal_rows(40), np.arange(40.0)
    over_ones, plain = ratio(draws, values, np.ones(40)), mean(draws, values)
    assert over_ones.estimate == pytest.approx(plain.estimate)
    assert over_ones.standard_error == pytest.approx(plain.standard_error)


def test_a_ratio_whose_denominator_could_be_zero_has_no_bounds():
    figure = ratio(equal_rows(4), np.arange(4.0), np.array([5.0, -4, 3, -3]))
    assert figure.estimate == pytest.approx(6)
    assert figure.low is None
    assert "could be 0" in figure.note


ROWS = st.lists(
    st.tuples(st.floats(1e-3, 1e6), st.floats(1e-6, 1), st.floats(-2, 3)), min_size=2, max_size=30
)


@given(ROWS)
def test_a_mean_on_a_known_scale_always_has_nested_bounds_of_some_width(rows):
    weight, probability, values = np.array(rows).T
    draws = Draws.of(weight, probability, threshold=1.0)
    inner, outer = (mean(draws, values, (-2, 3), level) for level in (0.9, 0.99))
    assert -2 <= outer.low <= inner.low <= inner.estimate <= inner.high <= outer.high <= 3
    assert inner.high > inner.low


@given(ROWS)
def test_negating_the_labels_mirrors_the_interval(rows):
    weight, probability, values = np.array(rows).T
    draws = Draws.of(weight, probability, threshold=1.0)
    for estimator in (mean, total):
        one, other = estimator(draws, values, (-2, 3)), estimator(draws, -values, (-3, 2))
        assert (one.low, one.high) == pytest.approx((-other.high, -other.low), rel=1e-6, abs=1e-6)
