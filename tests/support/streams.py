"""One of each stream sampler, and a small stream to feed them."""

import numpy as np

from steadysample import streams

MAKERS = {
    "reservoir": streams.PriorityReservoir,
    "lazy": streams.LazySampler,
    "halving": lambda size, **more: streams.LazySampler(size, rule="halving", **more),
    "budget": lambda size, **more: streams.StratifiedBudget(size, by="market", **more),
    "varopt": streams.VarOpt,
    "ebpps": streams.EBPPS,
}


def weights_of(numbers):
    return 1.0 + np.asarray(numbers) * 7919 % 13


def feed(sampler, start, stop):
    """Add the items with these numbers. Each item's values follow from its number."""
    numbers = np.arange(start, stop)
    markets = np.where(numbers % 4, "us", "de")
    columns = {"market": markets, "clicks": numbers % 5}
    sampler.add_batch([f"query {n}" for n in numbers], weights_of(numbers), columns)
    return sampler


def assert_same(one, other):
    assert one.rows.equals(other.rows)
    assert one.manifest == other.manifest
