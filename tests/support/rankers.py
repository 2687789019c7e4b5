"""Small samples, runs and judgments for the tests of labels and relevance."""

import pandas as pd

import steadysample

TREC_RUN = ["query", "q0", "docid", "rank", "score", "name"]


def census(queries, weights=1, **options):
    """A sample that holds every query."""
    log = pd.DataFrame({"query": list(queries), "searches": weights})
    return steadysample.draw(log, key="query", weight="searches", size=len(log), **options)


def results(*rows):
    return pd.DataFrame(rows, columns=["query", "docid", "score"])


def grades(*rows):
    return pd.DataFrame(rows, columns=["query", "docid", "grade"])


def held(ledger, **options):
    """A ledger's standing labels, as sorted tuples of key, grade and rater."""
    rows = steadysample.labels.export(ledger=ledger, **options).drop(columns="date")
    return sorted(rows.itertuples(index=False, name=None))


def files_in(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()} if folder.exists() else {}
