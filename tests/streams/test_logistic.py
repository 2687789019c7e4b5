from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from steadysample import InputError, SampleWarning, fit, streams
from steadysample.streams import StreamingLogistic
from tests.support.models import field, peer_fit

SETTINGS = {"response": "y", "feature": ["a", "b"], "time_column": "t", "half_life": 4_000}


def stream(rows=12_000, seed=0):
    """The effect of `a` turns from 2 to -2."""
    random, t = np.random.default_rng(seed), np.arange(rows, dtype=float)
    a, b = random.normal(size=(2, rows))
    y = random.random(rows) < expit(-3 + (2 - 4 * t / rows) * a + b)
    return pd.DataFrame({"t": t, "y": y, "a": a, "b": b})


def fed(table, size=400, cuts=1, **settings):
    model = StreamingLogistic(size, **{**SETTINGS, **settings})
    for part in np.array_split(np.arange(len(table)), cuts):
        model.add_batch(table.index[part], table.iloc[part])
    return model


def decayed_fit(table):
    weights = 0.5 ** ((table["t"].max() - table["t"]) / SETTINGS["half_life"])
    return peer_fit(
        "logistic", table, weights, table[["a", "b"]].assign(one=1.0)[["one", "a", "b"]]
    )


def test_a_reservoir_that_holds_everything_gives_the_decayed_fit():
    table = stream(2_000).sample(frac=1, random_state=0)
    found, peer = fit(fed(table, size=2_000, refit_every=500).sample()), decayed_fit(table)
    np.testing.assert_allclose(field(found), peer.params, rtol=1e-7)
    np.testing.assert_allclose(field(found, "standard_error"), peer.bse, rtol=1e-6)


def test_a_small_reservoir_follows_the_drift_and_prefers_the_rare_class():
    table = stream()
    model = fed(table)
    sample, found = model.sample(), fit(model.sample())
    assert len(sample.rows) == 400
    assert sample.rows["y"].mean() > 3 * table["y"].mean()
    away = (field(found) - decayed_fit(table).params) / field(found, "standard_error")
    assert np.abs(away).max() < 4
    assert list(model.coefficients.values()) == pytest.approx(field(found), abs=0.02)


def test_cuts_and_saving_do_not_change_the_rows(tmp_path):
    table = stream(3_000)
    fed(table[:1_234], cuts=7).save(tmp_path / "state")
    resumed = streams.load(tmp_path / "state")
    resumed.add_batch(table.index[1_234:], table[1_234:])
    pd.testing.assert_frame_equal(resumed.sample().rows, fed(table).sample().rows, rtol=1e-6)


def test_a_stored_state_of_format_1_loads():
    folder = Path(__file__).parents[1] / "fixtures" / "format-1" / "streaming-logistic"
    model, table = streams.load(folder / "model.state"), stream(600)
    model.add_batch(table.index[300:], table[300:])
    assert model.coefficients == pytest.approx(fed(table, size=60).coefficients)


def test_merged_streams_stand_for_both():
    table = stream(2_000)
    early, late = fed(table[:900], size=2_000), fed(table[900:], size=2_000)
    early.merge(late)
    np.testing.assert_allclose(field(fit(early.sample())), decayed_fit(table).params, rtol=1e-7)
    with pytest.raises(InputError, match="half_life=4000.0 and the other 5.0"):
        early.merge(fed(table, size=2_000, half_life=5))


def test_timestamps_one_class_and_thousands_of_half_lives():
    table = stream(4_000)
    table.loc[:1_500, "y"] = False
    table.loc[2_000:, "t"] += 1e8
    plain = fed(table)
    stamped = fed(table.assign(t=pd.to_datetime(table["t"], unit="s", utc=True)))
    assert stamped.coefficients == plain.coefficients
    assert plain.sample().rows["key"].min() >= 2_000
    assert plain.coefficients["a"] < 0 < plain.coefficients["b"]


def test_missing_values_are_left_out_and_counted():
    table = stream(1_000)
    with pytest.warns(SampleWarning, match="10 rows had a missing value"):
        sample = fed(table.assign(a=table["a"].where(table.index >= 10))).sample()
    assert sample.manifest["rows_left_out"] == {"missing_value": 10}
    pd.testing.assert_frame_equal(sample.rows, fed(table[10:]).sample().rows)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"y": [0, 2]}, "'y' holds 2"),
        ({"a": [0, np.inf]}, "'a' holds inf"),
        ({"a": ["x", "y"]}, "'a' has type string"),
        ({"b": [1]}, "2 keys but 1 values"),
    ],
)
def test_a_refused_batch_changes_nothing(columns, message):
    model = fed(stream(500))
    before = model.to_bytes()
    with pytest.raises(InputError, match=message):
        model.add_batch([1, 2], {"t": [600, 601], "y": [0, 1], "a": [0, 1], "b": [0, 1], **columns})
    assert model.to_bytes() == before


@pytest.mark.parametrize("settings", [{"half_life": 0}, {"feature": []}, {"feature": "y"}])
def test_bad_settings_are_refused(settings):
    with pytest.raises(InputError, match="half_life|feature"):
        StreamingLogistic(10, **{**SETTINGS, **settings})
