import math

import ir_measures
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from steadysample import InputError
from steadysample.estimators.ranking import Conventions, Grades, parse_metric, score

# For each query: the grades of its results (None is unjudged), and of documents not retrieved.
GRADE = st.integers(0, 4)
QUERIES = st.lists(
    st.tuples(st.lists(st.none() | GRADE, max_size=8), st.lists(GRADE, min_size=1, max_size=3)),
    min_size=1,
    max_size=4,
)


def flat(lists):
    query = np.repeat(np.arange(len(lists)), [len(each) for each in lists])
    return Grades(query, np.array([g for each in lists for g in each], float), len(lists))


def scores(name, queries, **conventions):
    run = flat([ranked for ranked, _ in queries])
    judged = flat([[g for g in ranked if g is not None] + rest for ranked, rest in queries])
    return score(parse_metric(name), run, judged, Conventions(**conventions))


def by_peer(measure, queries):
    run, judged = {}, {}
    for query, (ranked, rest) in enumerate(queries):
        if ranked:
            run[str(query)] = {f"d{n}": -float(n) for n in range(len(ranked))}
        judged[str(query)] = {f"d{n}": g for n, g in enumerate(ranked + rest) if g is not None}
    found = {each.query_id: each.value for each in ir_measures.iter_calc([measure], judged, run)}
    return [found.get(str(query), 0.0) for query in range(len(queries))]


@pytest.mark.parametrize(
    ("name", "conventions", "peer"),
    [
        ("ndcg@3", {}, "nDCG@3"),
        ("ndcg", {}, "nDCG"),
        ("ndcg@5", {"gain": "exponential"}, "nDCG(gains={0:0,1:1,2:3,3:7,4:15})@5"),
        ("ndcg@3", {"unjudged": "skip"}, "nDCG(judged_only=True)@3"),
        ("precision@5", {}, "P@5"),
        ("precision@2", {"relevant": 3}, "P(rel=3)@2"),
        ("recall@4", {"relevant": 2}, "R(rel=2)@4"),
        ("mrr", {}, "RR"),
        ("mrr@2", {}, "RR@2"),
        ("map", {}, "AP"),
        ("map@3", {"relevant": 2}, "AP(rel=2)@3"),
        ("judged@4", {}, "Judged@4"),
    ],
)
@given(queries=QUERIES)
def test_each_query_scores_as_in_ir_measures(name, conventions, peer, queries):
    expected = by_peer(ir_measures.parse_measure(peer), queries)
    assert scores(name, queries, **conventions) == pytest.approx(expected, abs=1e-12)


@given(queries=QUERIES, top=st.sampled_from([4, 6]))
def test_err_is_the_expected_reciprocal_of_the_rank_at_which_a_reader_stops(queries, top):
    def expected(ranked):
        stops = [(2 ** (grade or 0) - 1) / 2**top for grade in ranked[:5]]
        return sum(s * math.prod(1 - t for t in stops[:n]) / (n + 1) for n, s in enumerate(stops))

    found = scores("err@5", queries, max_grade=top)
    assert found == pytest.approx([expected(ranked) for ranked, _ in queries], abs=1e-12)


def test_rbp_of_an_unbroken_run_of_hits_is_a_geometric_sum():
    queries = [([1] * 7, []), ([0, 3], []), ([], [1])]
    assert scores("rbp", queries) == pytest.approx([1 - 0.8**7, 0.2 * 0.8, 0])
    assert scores("rbp@2", queries, persistence=0.5) == pytest.approx([0.75, 0.25, 0])


@given(queries=QUERIES, name=st.sampled_from(["ndcg@3", "recall@8", "map", "err@4"]))
def test_an_assumed_grade_acts_as_a_judgment(queries, name):
    filled = [([2 if g is None else g for g in ranked], rest) for ranked, rest in queries]
    assert scores(name, queries, unjudged=2) == pytest.approx(scores(name, filled))


@pytest.mark.parametrize("name", ["ndcg@0", "ndcg@ten", "f1", "precision", "", "map@-1"])
def test_other_names_are_refused(name):
    with pytest.raises(InputError, match="--metric"):
        parse_metric(name)
