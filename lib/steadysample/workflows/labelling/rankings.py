"""Runs and judgments, narrowed to the sampled queries and set side by side."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from steadysample.errors import InputError
from steadysample.estimators.ranking import Grades
from steadysample.io.exchange import Run
from steadysample.io.ledger.records import Labels
from steadysample.keys import join_text
from steadysample.workflows.labelling.sampled_keys import SampledKeys
from steadysample.workflows.measuring.near_misses import show_keys


@dataclass(frozen=True)
class Ranking:
    """A run's results for the sampled queries: by the query's number, then best first."""

    name: str
    query: NDArray[np.int64]
    document: pa.Array


def rank(run: Run, keys: SampledKeys) -> Ranking:
    """Order by score, and ties by document id, descending, as trec_eval does."""
    query = keys.find(run.query)
    if len(keys) and not np.any(query >= 0):
        raise keys.no_match(
            f"--run {run.name}",
            run.query,
            "The sample's key must be the run's query id. For a TREC run of ids, give --id-map.",
        )
    run, query = run.only(pa.array(query >= 0)), query[query >= 0]
    _refuse_repeats(run, query)
    results = pa.table({"query": query, "score": run.score, "document": run.document})
    order = pc.sort_indices(
        results, [("query", "ascending"), ("score", "descending"), ("document", "descending")]
    )
    return Ranking(run.name, query[order.to_numpy()], run.document.take(order))


def _refuse_repeats(run: Run, query: NDArray[np.int64]) -> None:
    pair = pair_text(query, run.document)
    first = pc.index_in(pair, pair).to_numpy()
    again = np.flatnonzero(first != np.arange(len(pair)))
    if len(again):
        row = int(again[0])
        raise InputError(
            f"{run.where(int(run.row[row]))} lists the document {run.document[row].as_py()!r} a "
            f"second time for the query {show_keys([join_text(run.query)[row].as_py()])}, after "
            f"{run.where(int(run.row[first[row]]))}. A run may rank a document once: remove one."
        )


def pair_text(query: NDArray[np.int64], document: pa.Array | pa.ChunkedArray) -> pa.Array:
    return join_text([pa.array(query).cast(pa.string()), join_text([document])])


class Judgments:
    """One grade for each judged document of the sampled queries."""

    def __init__(self, labels: Labels, keys: SampledKeys) -> None:
        combined = labels.combined()
        query = keys.of_labels(combined)
        order = np.argsort(query, kind="stable")
        self.grades = Grades(query[order], combined.grades[order], len(keys))
        self._pairs = pair_text(query, combined.columns[-1]).take(order)

    def of(self, ranking: Ranking) -> Grades:
        """The grade of each result, NaN where it is unjudged."""
        position = pc.index_in(pair_text(ranking.query, ranking.document), self._pairs)
        grade = np.append(self.grades.grade, np.nan)[position.fill_null(-1).to_numpy()]
        return Grades(ranking.query, grade, self.grades.queries)
