"""The paper's designs against its equations, written out row by row."""

from collections import Counter
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from steadysample import plan
from tests.support.classifiers import Pool, binary_table, label_table, numbers
from tests.support.frequencies import assert_frequencies

ABOVE_AND_BELOW = {
    "f1": lambda said, true: (said * true, (said + true) / 2),
    "recall": lambda said, true: (said * true, true + 0 * said),
    "accuracy": lambda said, true: (1.0 * (said == true), 1 + 0 * said),
}


def deviations(scores, metric, trust=0.9):
    """Equations 12 to 14, and 90 to 94, by summing over every possible truth of a row."""
    scores = scores.reshape(len(scores), -1)
    said, chance = 1.0 * (scores > 0.5), trust * scores + (1 - trust) / 2
    cases = []
    for true in map(np.array, product((0, 1), repeat=scores.shape[1])):
        above, below = (part.sum(axis=1) for part in ABOVE_AND_BELOW[metric](said, true))
        cases.append((np.where(true, chance, 1 - chance).prod(axis=1), above, below))
    guess = sum(p @ f for p, f, _ in cases) / sum(p @ g for p, _, g in cases)
    return np.sqrt(sum(p * (f - guess * g) ** 2 for p, f, g in cases))


def filled(deviation, size):
    height = optimize.brentq(lambda t: np.minimum(1, deviation * t).sum() - size, 0, 1e9)
    return np.minimum(1, deviation * height)


@pytest.mark.parametrize(
    ("metric", "trust", "budget"), [("f1", 0.9, 1500), ("recall", 0.5, 50), ("accuracy", 0.99, 900)]
)
def test_poisson_draws_exactly_the_rows_below_the_optimal_probabilities(metric, trust, budget):
    table = binary_table(3000)
    options = {"method": "poisson", "paper_lambda": trust, "metric": metric, "seed": "7"}
    rows = plan(table, key="id", score="p", budget=budget, **options).rows.sort_values("id")
    optimal = filled(deviations(table.p.to_numpy(), metric, trust), budget)
    assert rows.id.tolist() == np.flatnonzero(numbers(3000, 7) < optimal).tolist()
    assert rows.inclusion_probability.to_numpy() == pytest.approx(optimal[rows.id], rel=1e-6)


def test_poisson_for_micro_f1_of_several_labels():
    table, scores = label_table(1000), ["p0", "p1", "p2"]
    rows = plan(table, key="id", score=scores, budget=600, method="poisson", metric="micro-f1").rows
    optimal = filled(deviations(table[scores].to_numpy(), "f1"), 600)
    assert rows.inclusion_probability.to_numpy() == pytest.approx(optimal[rows.id], rel=1e-6)


def test_a_plan_for_precision_still_reaches_predicted_negatives():
    rows = plan(
        binary_table(), key="id", score="p", budget=300, method="poisson", metric="precision"
    )
    assert 0 < (rows.rows.p <= 0.5).sum() < 40


def test_importance_probabilities_and_draws():
    table = binary_table(600)
    rows = plan(table, key="id", score="p", budget=400, method="importance").rows
    deviation = deviations(table.p.to_numpy(), "f1")
    chance = deviation[rows.id] / deviation.sum()
    assert rows.id.is_unique
    assert len(rows) < rows["plan.draws"].sum() == 400
    assert rows.inclusion_probability.to_numpy() == pytest.approx(1 - (1 - chance) ** 400, rel=1e-6)


def test_importance_draws_are_multinomial():
    scores = pd.Series([0.55, 0.9, 0.4, 0.01]).to_numpy()
    draw = Pool(scores, scores > 0.5).sampler("importance", 3)
    found = Counter()
    for seed in range(4000):
        rows, weights = draw(numbers(4, seed), seed)
        found[tuple(np.bincount(rows, weights.copies, 4).astype(int))] += 1
    outcomes = [counts for counts in product(range(4), repeat=4) if sum(counts) == 3]
    deviation = deviations(scores, "f1")
    exact = stats.multinomial.pmf(outcomes, 3, deviation / deviation.sum())
    assert_frequencies([found[counts] for counts in outcomes], 4000, exact)
