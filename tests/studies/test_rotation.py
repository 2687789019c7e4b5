"""The shape of Tables 8 and 9 of the stable sampling paper, on a generated log.

Natural retention is the overlap of the stable sample, whose keys change only as traffic does.
Rotation should multiply it by the share of keys that have kept their number.
"""

from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from steadysample import load, refresh

SIZE, SEEDS, KEYS = 1000, 12, 150_000
RATES = (Fraction(0), Fraction(1, 10), Fraction(1, 5))
MONTHS = [f"2025-{month:02}" for month in range(1, 13)]
# For a single check among the many here.
Z = stats.t.ppf(1 - 0.001 / 2 / 30, SEEDS - 1)


def traffic():
    """Monthly weights over a long tail, with 7% of the queries replaced each month."""
    rng = np.random.default_rng(0)
    ids, weight = np.arange(KEYS), rng.lognormal(0, 0.7, KEYS)
    for n in range(len(MONTHS)):
        yield pd.DataFrame({"query": ids, "hits": weight})
        ids = np.where(rng.random(KEYS) < 0.07, np.arange(KEYS) + (n + 1) * KEYS, ids)


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """For each rate, arrays by seed and month: overlaps, labels needed, and mean probability."""
    logs, results = list(traffic()), {}
    options = {"key": "query", "weight": "hits", "size": SIZE, "unique_keys": True}
    for rate in RATES:
        rows = []
        for seed in range(SEEDS):
            store = tmp_path_factory.mktemp("store")
            for month, log in zip(MONTHS, logs, strict=True):
                sample = refresh(log, period=month, rate=rate, seed=seed, store=store, **options)
                first = load(store / MONTHS[0]).rows
                counts = sample.manifest["turnover"]
                with_first = sample.rows["query"].isin(first["query"]).mean()
                chance = first["inclusion_probability"].mean()
                rows.append([counts["overlap"] or 1, with_first, counts["to_label"], chance])
        results[rate] = np.array(rows).reshape(SEEDS, len(MONTHS), 4).transpose(2, 0, 1)
    return results


def kept_share(renewed, chance):
    """A key with a new number is drawn again by luck, with its inclusion probability."""
    return 1 - float(renewed) * (1 - chance.mean())


def test_consecutive_overlap_is_natural_retention_times_one_minus_the_rate(runs):
    natural = runs[RATES[0]][0][:, 1:].mean(axis=1)
    print("\nrate  overlap with the month before  natural retention x (1 - rate)")
    for rate in RATES:
        overlap, _, _, chance = runs[rate]
        seen = overlap[:, 1:].mean(axis=1)
        print(f"{rate!s:<5} {seen.mean():<30.3f} {natural.mean() * (1 - rate):.3f}")
        gap = seen - natural * kept_share(rate, chance)
        assert abs(gap.mean()) <= Z * stats.sem(gap)


def test_overlap_with_the_first_sample_falls_in_a_line_with_the_phase(runs):
    natural = runs[RATES[0]][1]
    print("\nmonths on  " + "  ".join(f"rate {rate!s:<4} (expected)" for rate in RATES))
    for months in (1, 2, 3, 5, 8, 11):
        cells = []
        for rate in RATES:
            _, with_first, _, chance = runs[rate]
            expected = natural[:, months] * kept_share(min(1, months * rate), chance)
            gap = with_first[:, months] - expected
            cells.append(f"{with_first[:, months].mean():<9.3f} ({expected.mean():.3f})   ")
            assert abs(gap.mean()) <= Z * stats.sem(gap)
        print(f"{months:<10} " + "  ".join(cells))


def test_the_labelling_load_is_flat(runs):
    print("\nrate  new labels in each month after the first")
    for rate in RATES:
        _, _, needed, chance = runs[rate]
        load_by_month = needed[:, 1:].mean(axis=0)
        print(f"{rate!s:<5} " + " ".join(f"{count:.0f}" for count in load_by_month))
        # Labels pile up, so a renewed key finds one by luck a little more often each month.
        luck = chance.mean() * (1 + len(MONTHS) * rate) * rate * SIZE
        away = needed[:, 1:] - needed[:, 1:].mean(axis=1, keepdims=True)
        assert (abs(away.mean(axis=0)) <= Z * stats.sem(away) + luck).all()
