"""What each sampler does in its own way. Frequencies over many seeds are among the studies."""

import math

import numpy as np
import pytest

import steadysample
from steadysample import InputError, SampleWarning, streams
from tests.support.frequencies import assert_frequencies, assert_unbiased
from tests.support.streams import MAKERS, assert_same, feed, weights_of


@pytest.mark.parametrize("name", MAKERS)
def test_totals_are_unbiased_after_merging_uneven_and_empty_nodes(name):
    estimates = []
    for seed in range(60):
        merged = MAKERS[name](24, seed=seed)
        for start, stop in [(0, 300), (300, 300), (300, 303), (303, 400)]:
            merged.merge(feed(MAKERS[name](24, seed=seed), start, stop))
        rows = merged.sample().rows
        estimates.append((rows["clicks"] / rows["inclusion_probability"]).sum())
    assert_unbiased(estimates, (np.arange(400) % 5).sum())


@pytest.mark.parametrize("kind", [streams.PriorityReservoir, streams.VarOpt, streams.EBPPS])
def test_nodes_with_one_seed_draw_independently(kind):
    same_place = 0
    for seed in range(100):
        one, other = kind(1, seed=seed), kind(1, seed=seed)
        one.add_batch([0, 1])
        other.add_batch([2, 3])
        same_place += one.sample().rows["key"][0] + 2 == other.sample().rows["key"][0]
    assert_frequencies([same_place], 100, [0.5])


def test_the_reservoirs_threshold_is_the_next_order_statistic():
    """Of n uniform numbers, the (k+1)-th has mean (k+1) / (n+1). Beta(size - 1, 1) misses it."""
    thresholds = []
    for seed in range(200):
        sampler = streams.PriorityReservoir(4, seed=seed)
        sampler.add_batch(np.arange(199))
        thresholds.append(sampler.sample().manifest["strata"][0]["threshold"])
    assert_unbiased(thresholds, 5 / 200)


def test_decay_is_the_same_as_growing_weights():
    decayed, grown = streams.PriorityReservoir(10), streams.PriorityReservoir(10)
    for step in range(20):
        keys = np.arange(50) + 50 * step
        decayed.decay(0.5)
        decayed.add_batch(keys, weights_of(keys))
        grown.add_batch(keys, weights_of(keys) * 2.0**step)
    one, other = decayed.sample().rows, grown.sample().rows
    assert one["key"].tolist() == other["key"].tolist()
    assert one["inclusion_probability"].tolist() == other["inclusion_probability"].tolist()


def test_decay_survives_thousands_of_half_lives():
    sampler = streams.PriorityReservoir(10)
    for step in range(300):
        sampler.decay(0.5**20)
        sampler.add_batch(np.arange(20) + 20 * step)
    rows = sampler.sample().rows
    assert len(rows) == 10
    assert rows["key"].min() >= 20 * 299
    assert np.isfinite(rows.to_numpy()).all()


@pytest.mark.parametrize("factor", [0, 1e-310])
def test_decay_to_nothing_starts_afresh(factor):
    sampler = streams.PriorityReservoir(10)
    sampler.add_batch(range(100))
    sampler.decay(factor)
    sampler.add(100)
    rows = sampler.sample().rows
    assert (rows["key"].tolist(), rows["inclusion_probability"].tolist()) == ([100], [1])


@pytest.mark.parametrize("factor", [1.5, -0.1, math.nan, "half"])
def test_a_bad_decay_is_refused(factor):
    with pytest.raises(InputError, match="factor is"):
        streams.PriorityReservoir(10).decay(factor)


@pytest.mark.parametrize("name", ["lazy", "halving"])
def test_the_lazy_sampler_ignores_repeats_order_and_overlap(name):
    overlapping = feed(feed(MAKERS[name](20), 200, 700), 0, 300)
    overlapping.merge(feed(MAKERS[name](20), 500, 1000))
    assert overlapping.sample().rows.equals(feed(MAKERS[name](20), 0, 1000).sample().rows)


def test_a_repeated_key_has_its_largest_weight():
    sampler = streams.LazySampler(5)
    sampler.add_batch(["a", "a", "a"], [2, 5, 3])
    assert sampler.sample().rows["weight"].tolist() == [5]


def test_halving_stops_at_the_first_power_of_two_that_fits():
    halved = feed(MAKERS["halving"](50), 0, 5000).sample()
    threshold = halved.manifest["strata"][0]["threshold"]
    everything = feed(streams.LazySampler(5000), 0, 5000).sample().rows["priority"]
    assert math.log2(threshold).is_integer()
    assert len(halved.rows) == (everything < threshold).sum() <= 50
    assert (everything < 2 * threshold).sum() > 50


@pytest.mark.parametrize("rule", ["k+1", "halving"])
def test_the_distinct_count_is_unbiased(rule):
    estimates = []
    for seed in range(100):
        sampler = streams.LazySampler(32, rule=rule, seed=seed)
        sampler.add_batch(np.arange(3000) % 1000)
        estimates.append(sampler.distinct())
    assert_unbiased(estimates, 1000)


def test_the_budget_is_shared_by_weight_with_a_least_size():
    sampler = streams.StratifiedBudget(100, by="market", min_size=3)
    markets = ["a"] * 2000 + ["b"] * 1000 + ["rare"] * 5 + ["tiny"]
    sampler.add_batch(range(3006), [1] * 2000 + [4] * 1000 + [1] * 6, {"market": markets})
    sizes = sampler.sample().rows["market"].value_counts()
    assert (sizes["rare"], sizes["tiny"], sizes.sum()) == (3, 1, 100)
    # The four rows that small strata are owed come equally from the two large ones.
    assert (sizes["a"], sizes["b"]) == (31, 65)


def test_too_many_strata_for_the_budget_are_refused_at_once():
    sampler = feed(streams.StratifiedBudget(5, by="market"), 0, 40)
    before = sampler.sample()
    with pytest.raises(InputError, match="3 strata .* room for 2"):
        sampler.add("x", 1, {"market": "fr", "clicks": 0})
    assert_same(sampler.sample(), before)


def test_the_budget_needs_its_stratum_column():
    with pytest.raises(InputError, match="by names 'market'"):
        streams.StratifiedBudget(5, by="market").add("x")


def test_varopt_estimates_the_total_weight_exactly():
    rows = feed(streams.VarOpt(25), 0, 40_000).sample().rows
    assert len(rows) == 25
    expanded = rows["weight"] / rows["inclusion_probability"]
    assert expanded.sum() == pytest.approx(weights_of(np.arange(40_000)).sum())


def test_ebpps_says_why_it_is_small():
    sampler = streams.EBPPS(2)
    sampler.add_batch(["a", "b", "c"], [8, 1, 1])
    with pytest.warns(SampleWarning, match=r"smaller than the 2 rows.*1\.25 on average.*80%"):
        sampler.sample()


@pytest.mark.parametrize("name", ["reservoir", "lazy"])
def test_estimate_says_when_a_distinct_count_is_one_of_items(name):
    (count,) = steadysample.estimate(feed(MAKERS[name](20), 0, 500).sample(), stat="distinct")
    assert ("stream item" in (count.note or "")) == (name == "reservoir")
