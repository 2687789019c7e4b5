"""The Structured Streaming example, run as the docs print it."""

import re
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from steadysample import streams
from tests.support.streams import assert_same, weights_of

PAGE = Path(__file__).parents[2] / "docs" / "jobs" / "streams.md"


def test_a_restart_that_replays_a_batch_gives_the_unbroken_sample(spark, tmp_path):
    blocks = re.findall(r"```python\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL)
    example = {}
    exec(next(block for block in blocks if "def follow" in block), example)
    log, state = tmp_path / "log", tmp_path / "state"
    log.mkdir()
    unbroken = streams.PriorityReservoir(1000, key="query")

    def arrive(number):
        ids = np.arange(2000) + 2000 * number
        rows = pa.table({"query": [f"query {n}" for n in ids], "searches": weights_of(ids)})
        pq.write_table(rows, log / f"{number}.parquet")
        unbroken.add_batch(rows["query"], rows["searches"])
        source = spark.readStream.schema("query string, searches double").parquet(str(log))
        example["follow"](source, state).trigger(availableNow=True).start().awaitTermination()

    arrive(0)
    arrive(1)
    # As if the driver had died after saving the state, and before Spark noted the batch as done.
    for name in ("1", ".1.crc"):
        (state / "checkpoint" / "commits" / name).unlink(missing_ok=name != "1")
    arrive(2)
    assert_same(streams.load(state / "latest.stream").sample(), unbroken.sample())
