"""What every sampler promises."""

import datetime
import math

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from steadysample import InputError, SampleWarning, merge, streams
from steadysample.streams.blocks import BLOCK
from tests.support.streams import MAKERS, assert_same, feed, weights_of

US = {"market": "us", "clicks": 1}


@pytest.fixture(params=MAKERS)
def make(request):
    return MAKERS[request.param]


def test_an_empty_sampler_gives_an_empty_sample(make):
    sample = streams.from_bytes(make(5).to_bytes()).sample()
    assert sample.rows.empty
    assert {"key", "weight", "inclusion_probability"} <= set(sample.rows)


@pytest.mark.parametrize("count", [3, 5])
def test_a_short_stream_is_kept_whole(make, count):
    sampler = make(5)
    sampler.add_batch(range(count), columns={"market": ["us"] * count})
    sample = sampler.sample()
    assert sorted(sample.rows["key"]) == list(range(count))
    assert sample.rows["inclusion_probability"].tolist() == [1.0] * count
    assert [stratum["threshold"] for stratum in sample.manifest["strata"]] == [None]


def test_rows_keep_their_own_values(make):
    sample = feed(make(20, key="query"), 0, BLOCK + 500).sample()
    numbers = sample.rows["query"].str.removeprefix("query ").astype(int)
    assert 0 < len(sample.rows) <= 20
    assert sample.rows["weight"].tolist() == weights_of(numbers).tolist()
    assert sample.rows["clicks"].tolist() == (numbers % 5).tolist()
    assert sample.manifest["rows_read"] == BLOCK + 500
    assert sample.manifest["by"] + sample.manifest["keep"] == ["market", "clicks"]


@settings(max_examples=4)
@given(cuts=st.lists(st.integers(0, 2 * BLOCK + 99), min_size=2, max_size=4))
def test_batches_looks_and_saves_leave_no_trace(make, cuts):
    end = 2 * BLOCK + 99
    sampler, start = make(30), 0
    for stop in [*sorted(cuts), end]:
        feed(sampler, start, stop).sample()
        sampler, start = streams.from_bytes(sampler.to_bytes()), stop
    assert_same(sampler.sample(), feed(make(30), 0, end).sample())


def test_single_items_give_what_a_batch_gives(make):
    sampler = make(10)
    for n in range(300):
        sampler.add(
            f"query {n}", weights_of(n), {"market": "us" if n % 4 else "de", "clicks": n % 5}
        )
    assert sampler.items_read == 300
    assert_same(sampler.sample(), feed(make(10), 0, 300).sample())


def test_the_seed_matters(make):
    one, other = (feed(make(10, seed=seed), 0, 300).sample() for seed in "ab")
    assert set(one.rows["key"]) != set(other.rows["key"])


def test_the_state_stays_bounded(make):
    sampler, sizes = make(50), []
    for start in range(0, 20 * BLOCK, 2 * BLOCK):
        keys = np.arange(start, start + 2 * BLOCK)
        sampler.add_batch(keys, columns={"market": keys % 3})
        sizes.append(len(sampler.to_bytes()))
    # At most twice the size in rows, of five 8-byte columns, and a header.
    assert max(sizes) < 2 * 50 * 40 + 2000


@pytest.mark.parametrize("bad", [-1.0, math.inf, math.nan, "many", None])
def test_a_bad_weight_is_refused_and_changes_nothing(make, bad):
    sampler = feed(make(10), 0, 50)
    sampler.add("waiting", 2.0, US)
    before = sampler.to_bytes()
    with pytest.raises(InputError, match=f"weight.*{bad}"):
        sampler.add("x", bad, US)
    with pytest.raises(InputError, match=f"weight.*{bad}"):
        sampler.add_batch(["x", "y"], [1.0, bad], {"market": ["fr"] * 2, "clicks": [1, 2]})
    assert sampler.to_bytes() == before


@pytest.mark.parametrize(
    ("keys", "weights", "columns", "message"),
    [
        (["x", "y"], [1e308, 1e308], {"market": ["us"] * 2, "clicks": [1, 1]}, "add up to more"),
        (["x", "y"], [1], {"market": ["us"] * 2, "clicks": [1, 1]}, "2 keys but 1 values"),
        (["x"], [1], {"market": ["us"]}, "same columns every time"),
        (["x"], [1], {"market": ["us"], "clicks": ["one"]}, "type differs"),
        ([7], [1], {"market": ["us"], "clicks": [1]}, "type differs"),
        ([0.5], [1], {"market": ["us"], "clicks": [1]}, "holds 0.5"),
        ("xy", [1, 1], {"market": ["us"] * 2, "clicks": [1, 1]}, "Use add for one item"),
        (["x"], [1], {"market": ["us"], "key": [1]}, "not the key's"),
    ],
)
def test_a_bad_batch_is_refused_and_changes_nothing(make, keys, weights, columns, message):
    sampler = feed(make(10), 0, 50)
    before = sampler.to_bytes()
    with pytest.raises(InputError, match=message):
        sampler.add_batch(keys, weights, columns)
    assert sampler.to_bytes() == before


def test_a_bad_single_item_is_refused_at_once(make):
    sampler = feed(make(10), 0, 50)
    with pytest.raises(InputError, match="type differs"):
        sampler.add("x", 1, {"market": "us", "clicks": "one"})
    assert sampler.sample().manifest["rows_read"] == 50


def test_zero_weights_and_empty_keys_are_left_out_and_counted(make):
    sampler = make(3)
    sampler.add_batch(["a", "b", "c", "", None], [0, 1, 1, 1, 1], {"market": ["us"] * 5})
    with pytest.warns(SampleWarning, match="2 items had an empty key"):
        sample = sampler.sample()
    assert sorted(sample.rows["key"]) == ["b", "c"]
    assert sample.manifest["rows_left_out"] == {"empty_key": 2, "zero_weight": 1}


def test_a_column_widens_and_reserved_names_are_kept_apart(make):
    sampler, day = make(5), datetime.date(2025, 1, 31)
    sampler.add(day, 1, {"market": "us", "weight": 3, "note": None})
    sampler.add(day.replace(day=1), 1, {"note": "x", "weight": 0.5, "market": "us"})
    sample = sampler.sample()
    rows = sample.rows.sort_values("key")
    assert rows["key"].tolist() == [day.replace(day=1), day]
    assert rows["input.weight"].tolist() == [0.5, 3]
    assert sample.manifest["keep"][-2:] == ["weight", "note"]


@pytest.mark.parametrize("form", [np.array, pd.Series, pd.Categorical, pa.array])
def test_every_kind_of_array_gives_the_same_sample(make, form):
    keys, weights, markets = [f"q{n}" for n in range(40)], [1, 2] * 20, ["us"] * 40
    one, other = make(5), make(5)
    one.add_batch(keys, weights, {"market": markets})
    other.add_batch(form(keys), form(weights), {"market": form(markets)})
    assert_same(one.sample(), other.sample())


def test_the_callers_arrays_may_be_used_again(make):
    sampler, keys, weights = make(5), np.arange(3), np.ones(3)
    sampler.add_batch(keys, weights, {"market": ["us"] * 3})
    keys[:], weights[:] = 9, 9
    rows = sampler.sample().rows
    assert (sorted(rows["key"]), rows["weight"].tolist()) == ([0, 1, 2], [1, 1, 1])


def test_a_merge_counts_both_and_leaves_the_other_alone(make):
    merged, other = make(10), feed(make(10), 100, 400)
    before = other.to_bytes()
    for sampler in (feed(make(10), 0, 100), make(10), other):
        merged.merge(sampler)
    sample = feed(merged, 400, 450).sample()
    assert other.to_bytes() == before
    assert sample.manifest["rows_read"] == 450
    assert 0 < len(sample.rows) <= 10


def test_named_nodes_may_share_keys(make):
    merged = feed(make(200, node="eu"), 0, 1)
    merged.merge(feed(make(200, node="us"), 0, 1))
    sample = merged.sample()
    assert sorted(sample.rows["node"]) == ["eu", "us"]
    assert (sample.manifest["key"], sample.manifest["by_node"]) == (["node", "key"], True)


@pytest.mark.parametrize("change", [{"seed": "other"}, {"key": "id"}, {"node": "eu"}, {"size": 9}])
def test_samplers_with_other_settings_do_not_merge(make, change):
    with pytest.raises(InputError, match=f"One sampler has {next(iter(change))}="):
        make(10).merge(make(**{"size": 10, **change}))


def test_samplers_of_other_kinds_do_not_merge():
    with pytest.raises(InputError, match="A VarOpt merges only with another"):
        streams.VarOpt(5).merge(streams.EBPPS(5))


@pytest.mark.parametrize("name", ["reservoir", "budget", "varopt", "ebpps"])
def test_one_stream_cannot_be_merged_twice(name):
    merged, node = feed(MAKERS[name](10), 0, 50), feed(MAKERS[name](10), 50, 90)
    merged.merge(node)
    with pytest.raises(InputError, match="could count twice"):
        merged.merge(node)


@pytest.mark.parametrize("size", [0, 2.5, "9", True])
def test_a_bad_size_is_refused(make, size):
    with pytest.raises(InputError, match="size is"):
        make(size)


@pytest.mark.parametrize("missing", [pd.NA, pd.NaT, np.nan])
def test_the_missing_values_of_pandas_are_as_none(make, missing):
    def sample_of(blank, one_by_one):
        keys = ["a", "b", blank, "d", "e"]
        columns = {"market": ["us"] * 5, "note": ["x", blank, "y", blank, "z"]}
        columns["share"] = [0.5, 0.25, 1.0, blank, blank]
        sampler = make(5)
        if one_by_one:
            for n, key in enumerate(keys):
                sampler.add(key, columns={name: values[n] for name, values in columns.items()})
        else:
            sampler.add_batch(keys, columns=columns)
        with pytest.warns(SampleWarning, match="1 items had an empty key"):
            return sampler.sample()

    for one_by_one in (False, True):
        assert_same(sample_of(missing, one_by_one), sample_of(None, False))


def test_an_idle_stream_merges_with_one_that_keeps_columns(make):
    busy = feed(make(20), 0, 300).sample()
    idle = merge(make(20).sample(), make(20).sample())
    merged = merge(idle, busy, make(20).sample())
    assert merged.manifest["keep"] == busy.manifest["keep"]
    assert sorted(merged.rows["clicks"]) == sorted(busy.rows["clicks"])
