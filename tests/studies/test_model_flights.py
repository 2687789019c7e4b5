"""A pilot of 1,000 and 3,000 surprising flights, against 4,000 uniform ones, end to end."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import statsmodels.api as sm

from steadysample import fit, subsample
from tests.support.models import field

SEEDS = 60


@pytest.mark.realdata
@pytest.mark.parametrize(
    "features", [["dep_delay", "distance", "hour"], ["month", "distance", "hour", "origin"]]
)
def test_prediction_error_is_at_least_four_times_lower(data, features):
    flights = pd.read_parquet(data / "tables" / "flights.parquet").dropna()
    flights["late"] = y = 1.0 * (flights["arr_delay"] > 120).to_numpy()
    z = sm.add_constant(pd.get_dummies(flights[features], drop_first=True).to_numpy(float))
    table, best = pa.Table.from_pandas(flights), sm.Logit(y, z).fit(disp=0).params

    def loss(coefficients):
        return np.logaddexp(0, (1 - 2 * y) * (z @ coefficients)).mean()

    options = {"key": "id", "response": "late", "feature": features}
    random, ours, uniform, held = np.random.default_rng(0), [], [], []
    for seed in range(SEEDS):
        found = fit(subsample(table, **options, size=3_000, pilot_size=1_000, seed=seed))
        ours.append(loss(field(found)))
        held.append((field(found, "low") <= best) & (best <= field(found, "high")))
        rows = random.choice(len(y), 4_000, replace=False)
        uniform.append(loss(sm.Logit(y[rows], z[rows]).fit(disp=0).params))
    ours, uniform = np.array(ours) - loss(best), np.array(uniform) - loss(best)
    gain = uniform.mean() / ours.mean()
    error = gain * np.hypot(ours.std() / ours.mean(), uniform.std() / uniform.mean()) / SEEDS**0.5
    print(f"\nOver two hours late ({y.mean():.1%} of {len(y):,} flights), from {features}")
    print(f"  log loss above the full fit's: {ours.mean():.2e}, uniform {uniform.mean():.2e}")
    print(f"  {gain:.1f} +- {error:.1f} times lower; coverage of the full fit {np.mean(held):.1%}")
    assert gain >= 4
    assert np.mean(held) >= 0.93
