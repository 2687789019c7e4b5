"""A small log with simulated grades, and the estimate that its sample should give."""

import numpy as np
import pandas as pd

import steadysample


def graded_log(count=2000, seed=0):
    generator = np.random.default_rng(seed)
    return pd.DataFrame(
        {
            "query": [f"q{n}" for n in range(count)],
            "searches": count // np.arange(1, count + 1),
            "intent": generator.choice(["buy", "find"], count),
            "grade": generator.integers(0, 4, count),
        }
    )


def draw(log, size=100, **options):
    return steadysample.draw(log, **{"key": "query", "weight": "searches", "size": size, **options})


def census(queries, **options):
    return steadysample.draw(pd.DataFrame({"query": queries}), key="query", size=100, **options)


def weighted_ratio(rows, labels):
    return np.average(labels, weights=rows["weight"] / rows["inclusion_probability"])


def grades_of(sample, log):
    return sample.rows["query"].map(log.set_index("query")["grade"]).to_numpy(float)
