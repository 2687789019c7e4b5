"""Checks of seeded draws against exact values, with tolerances from the draws' own error."""

import numpy as np
from scipy import stats

# A right design fails one check in a million.
ALPHA = 1e-6


def assert_frequencies(counts, trials, expected):
    """Each count is binomial, by an exact two-sided test; 0 and 1 must be met exactly."""
    counts, expected = np.asarray(counts), np.asarray(expected, dtype=float)
    below = stats.binom.cdf(counts, trials, expected)
    above = stats.binom.sf(counts - 1, trials, expected)
    limit = ALPHA / (2 * len(counts))
    assert np.minimum(below, above).min() > limit, f"found {counts / trials}, wanted {expected}"


def assert_unbiased(estimates, truth):
    """The mean of each column of estimates is its truth, within the error of that mean."""
    estimates = np.asarray(estimates, dtype=float)
    error = estimates.std(axis=0, ddof=1) / np.sqrt(len(estimates))
    allowed = stats.norm.isf(ALPHA / (2 * error.size)) * error + 1e-9 * np.abs(truth)
    means = estimates.mean(axis=0)
    assert (np.abs(means - truth) <= allowed).all(), f"found {means}, wanted {truth}"


def exact_probabilities(method, weights, size):
    """The inclusion probabilities of `varopt` or `ebpps`, worked out without the package."""
    weights = np.asarray(weights, dtype=float)
    if method == "ebpps":
        return weights / max(weights.max(), weights.sum() / size)
    certain = np.zeros(len(weights), dtype=bool)
    while not certain.all():
        shares = weights / weights[~certain].sum() * (size - certain.sum())
        if (shares[~certain] < 1).all():
            return np.where(certain, 1.0, shares)
        certain |= shares >= 1
    return np.ones(len(weights))
