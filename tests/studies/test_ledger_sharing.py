"""How many labels do two markets save by sharing a seed and a ledger?"""

import numpy as np
import pandas as pd
import pytest

import steadysample
from tests.support.coverage import draw_units, hashed

MARKETS = ("United States", "United Kingdom")
SIZE, SEEDS = 200, 500


@pytest.mark.realdata
def test_two_markets_of_the_bing_log(data, tmp_path):
    file = data / "logs" / "bing-january-2020.tsv"
    log = pd.read_csv(file, sep="\t", quoting=3, keep_default_na=False)
    logs = [log[log["Country"] == market] for market in MARKETS]
    totals = [part.groupby("Query")["PopularityScore"].sum() for part in logs]
    prints = [hashed(total.index) for total in totals]

    def drawn(market, seed):
        units = draw_units(prints[market], totals[market].to_numpy(float), SIZE, seed)[0]
        return set(totals[market].index[units])

    shared = np.array([len(drawn(1, seed) - drawn(0, seed)) for seed in range(SEEDS)])
    apart = np.array([len(drawn(1, f"own {seed}") - drawn(0, seed)) for seed in range(SEEDS)])
    print(f"\n{SIZE} queries each of {len(totals[0]):,} and {len(totals[1]):,}; {SEEDS} seeds")
    for title, needed in (("one seed", shared), ("two seeds", apart)):
        print(
            f"one ledger, {title}: {MARKETS[1]} needs {needed.mean():.1f} labels after "
            f"{MARKETS[0]} (error {needed.std() / SEEDS**0.5:.1f}); "
            f"{1 - (SIZE + needed.mean()) / (2 * SIZE):.1%} fewer in all than with two ledgers"
        )
    saved = apart - shared
    assert saved.mean() > 3.5 * saved.std() / SEEDS**0.5

    # The commands themselves ask for exactly the labels that were counted above.
    for market, expected in enumerate((SIZE, shared[0])):
        sample = steadysample.draw(
            logs[market], key="Query", weight="PopularityScore", size=SIZE, seed="0"
        )
        needed = steadysample.labels.todo(sample, ledger=tmp_path if market else None)
        assert len(needed) == expected
        steadysample.labels.add(needed.assign(grade=1), ledger=tmp_path)
