import numpy as np
import pytest

from steadysample.designs.pps.latent import Latent, downsample, output, union, union_of_items
from tests.support.frequencies import assert_frequencies

TRIALS = 3000


def check(make, expected):
    random, counts = np.random.RandomState(0), np.zeros(len(expected))
    for _ in range(TRIALS):
        latent = make(random)
        assert latent.size == pytest.approx(sum(expected))
        items = output(latent, random)
        assert np.floor(sum(expected) + 1e-9) <= len(set(items)) <= np.ceil(sum(expected) - 1e-9)
        counts[items] += 1
    assert_frequencies(counts, TRIALS, expected)


@pytest.mark.parametrize(
    ("full", "fraction", "factor"),
    [
        (4, 0.7, 4.2 / 4.7),  # no item goes
        (4, 0.7, 4 / 4.7),  # only the fraction goes
        (4, 0.7, 0.5),
        (4, 0.7, 2 / 4.7),
        (2, 0.7, 0.3),  # no full item stays
        (0, 0.7, 0.5),
        (4, 0.0, 0.6),
        (4, 0.0, 0.5),
        (2, 0.4, 1.0),
    ],
)
def test_downsample_scales_every_chance(full, fraction, factor):
    chances = [1.0] * full + [fraction] * (fraction > 0)
    latent = Latent(np.arange(len(chances)), fraction)
    check(lambda random: downsample(latent, factor, random), [factor * p for p in chances])


@pytest.mark.parametrize(("first", "second"), [(0.9, 0.3), (0.2, 0.5), (0.3, 0.7)])
def test_union_keeps_every_chance(first, second):
    """As printed, the paper's line 15 would swap 0.9 and 0.3."""
    parts = [Latent(np.array([0, 1]), first), Latent(np.array([2])), Latent(np.array([3]), second)]
    check(lambda random: union(parts, random), [1, first, 1, second])


def test_union_of_items_keeps_every_chance():
    chances = [1.0, 0.95, 0.5, 0.5, 0.3, 0.05, 0.1]
    check(lambda random: union_of_items(np.arange(7), np.array(chances), random), chances)
