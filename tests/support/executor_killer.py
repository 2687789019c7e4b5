"""A refresh whose executor is killed in the middle of each scan: executor_killer.py LOG STORE."""

import sys
from pathlib import Path

import psutil

import steadysample
from steadysample.engines.spark.session import session

OPTIONS = {"key": "query", "weight": "hits", "size": 50, "period": "2021"}


def dying(batches):
    from pyspark import TaskContext

    yield from batches
    task, kills = TaskContext.get(), list(marks.glob("killed-*"))
    mark = marks / f"killed-in-stage-{task.stageId()}"
    if task.partitionId() == 1 and not mark.exists() and len(kills) < 2:
        mark.touch()
        next(p for p in psutil.Process().parents() if p.name() == "java").kill()


if __name__ == "__main__":
    log, store = sys.argv[1:]
    marks = Path(log).parent
    rows = session().read.parquet(log).repartition(4, "query")
    steadysample.refresh(rows.mapInArrow(dying, rows.schema), store=store, **OPTIONS)
