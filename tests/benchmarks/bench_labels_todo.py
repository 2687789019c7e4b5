"""`labels todo` on a large ledger, beside one plain read of that ledger with pyarrow."""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

import steadysample
from steadysample.io.ledger import Labels, open_ledger

MOST = 3
PARTS, SIZE, DEPTH, REPEATS = 20, 5_000, 10, 5


def text(prefix, numbers):
    return pc.binary_join_element_wise(prefix, pa.array(numbers).cast(pa.string()), "")


def build(folder, count, per_query):
    """Simulated grades by five raters. With several for each query, they are of documents."""
    rng = np.random.default_rng(0)
    for month, rows in enumerate(np.array_split(rng.permutation(count), PARTS)):
        columns = [text("a query about ", rows // per_query), text("doc-", rows)]
        key = ["query", "docid"][: 1 + (per_query > 1)]
        grade, rater = rng.integers(0, 4, len(rows)) * 1.0, text("rater ", rows % 5)
        seconds = pa.repeat(1_700_000_000 + month * 2_600_000, len(rows))
        open_ledger(folder).write(Labels.of(key, columns[: len(key)], grade, rater, seconds), [])


def timed(work):
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def contest(title, folder, count, per_query, fold=False):
    if not (folder / "ledger").exists():
        build(folder / "ledger", count, per_query)
    # About a tenth of the sampled queries are new, and so are a fifth of the others' results.
    numbers = np.random.default_rng(1).choice(int(count / per_query * 1.1), SIZE, replace=False)
    log = pa.table({"query": text("a query about ", numbers)})
    steadysample.draw(log, key="query", size=SIZE, fold=fold, out=folder / "sample", replace=True)
    wanted, options = log, {}
    if per_query > 1:
        query, place = np.repeat(numbers, DEPTH), np.tile(np.arange(DEPTH), SIZE)
        document = text("doc-", query * per_query + place + 2)
        wanted = pa.table({"query": text("a query about ", query), "docid": document})
        pq.write_table(wanted.append_column("rank", pa.array(place)), folder / "run.parquet")
        options = {"run": folder / "run.parquet", "depth": DEPTH}

    def todo():
        return steadysample.labels.todo(folder / "sample", ledger=folder / "ledger", **options)

    reads, todos = [], []
    for _ in range(REPEATS):
        seconds, everything = timed(lambda: pq.read_table(folder / "ledger"))
        reads.append(seconds)
        seconds, listed = timed(todo)
        todos.append(seconds)
    key = wanted.column_names
    expected = wanted.join(everything, key, everything.column_names[: len(key)], "left anti")
    pd.testing.assert_frame_equal(
        *(rows[key].sort_values(key, ignore_index=True) for rows in (listed, expected.to_pandas()))
    )
    read, ours = np.median(reads), np.median(todos)
    print(f"{title:<34} read {read:.2f} s  todo {ours:.2f} s  ratio {ours / read:.2f}")
    return ours / read


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--labels", type=int, default=5_000_000)
    count = parser.parse_args().labels
    print(f"{count:,} labels in {PARTS} parts, a sample of {SIZE:,}; median of {REPEATS}")
    with tempfile.TemporaryDirectory() as queries, tempfile.TemporaryDirectory() as pairs:
        ratios = [
            contest("queries", Path(queries), count, 1),
            contest("queries, sample drawn with --fold", Path(queries), count, 1, fold=True),
            contest(f"pairs, --run --depth {DEPTH}", Path(pairs), count, DEPTH),
        ]
    if max(ratios) > MOST:
        raise SystemExit(f"Missed: the ratio should be at most {MOST}.")


if __name__ == "__main__":
    main()
