from itertools import permutations

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from steadysample.estimators.agreement import agreement


def of(items):
    item = np.repeat(np.arange(len(items)), [len(grades) for grades in items])
    return agreement(item, np.concatenate(items).astype(float))


@given(st.lists(st.lists(st.sampled_from([0, 1, 2.5, 3]), min_size=1, max_size=4), min_size=1))
def test_alpha_equals_its_definition_over_every_pair(items):
    shared = [grades for grades in items if len(grades) > 1]
    pooled = [grade for grades in shared for grade in grades]
    assume(len(set(pooled)) > 1)
    observed = sum(
        (a - b) ** 2 / (len(grades) - 1) for grades in shared for a, b in permutations(grades, 2)
    )
    by_chance = sum((a - b) ** 2 for a, b in permutations(pooled, 2)) / (len(pooled) - 1)
    equal = [np.mean([a == b for a, b in permutations(grades, 2)]) for grades in shared]

    found = of(items)
    assert found.items == len(shared)
    assert found.alpha == pytest.approx(1 - observed / by_chance)
    assert found.exact == pytest.approx(np.mean(equal))


def test_there_is_no_agreement_to_measure_without_a_second_grade():
    assert of([[1], [2]]) is None


def test_alpha_is_undefined_when_every_grade_is_the_same():
    found = of([[2, 2], [2, 2, 2]])
    assert (found.exact, found.alpha) == (1.0, None)
