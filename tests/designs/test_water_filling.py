import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from steadysample.designs.water_filling import water_level
from tests.support.reference import level_by_bisection


@pytest.mark.parametrize(
    ("scores", "expected"),
    [
        ([100, 12, 5, 5, 5, 5], [1, 0.75, 0.3125, 0.3125, 0.3125, 0.3125]),
        ([100, 30, 5, 5, 5, 5], [1, 1, 0.25, 0.25, 0.25, 0.25]),
        ([1e300, 1, 1, 1, 1], [1, 0.5, 0.5, 0.5, 0.5]),
        ([3, 2, 1], [1, 1, 1]),
    ],
)
def test_worked_examples(scores, expected):
    assert np.minimum(1, np.array(scores) * water_level(scores, 3)) == pytest.approx(expected)


@given(st.lists(st.floats(1e-6, 1e6), min_size=1, max_size=30), st.floats(0.5, 20))
def test_the_largest_scores_and_a_sum_give_what_bisection_gives(scores, size):
    scores = np.sort(scores)[::-1]
    expected = np.minimum(1, scores * level_by_bisection(scores, size))
    top = int(np.ceil(size))
    for level in water_level(scores, size), water_level(scores[:top], size, scores[top:].sum()):
        assert np.minimum(1, scores * level) == pytest.approx(expected, rel=1e-6)
