"""draw on Spark beside the hand-written job, in one warm JVM, checking that the samples are equal.

Give words as arguments to run only the cases whose name holds one.
"""

import contextlib
import os
import sys
import threading
import time

import psutil
import pyarrow.compute as pc
from pyspark.sql import SparkSession

import steadysample
from steadysample.engines.spark.session import TUNING
from tests.support import spark_peers
from tests.support.big_log import log

ROWS = 40_000_000
# name: (rows, options of the log, size, stratified)
CASES = {
    "raw, 1 stratum": (ROWS, {}, 1000, False),
    "raw, 20 strata": (ROWS, {}, 1000, True),
    "unique keys, 20 strata": (ROWS, {"unique": True}, 1000, True),
    "a tenth of the rows, 20 strata": (ROWS // 10, {}, 1000, True),
    "10,000 strata, k = 20": (ROWS, {"strata": 10_000}, 20, True),
    "a million-row sample": (ROWS, {}, 1_000_000, False),
    "one key with half the weight": (ROWS, {"giant": True}, 1000, False),
    "500 rows": (500, {}, 1000, True),
}
SETTINGS = {
    "spark.driver.host": "127.0.0.1",
    "spark.driver.bindAddress": "127.0.0.1",
    "spark.driver.memory": "8g",
    "spark.log.level": "ERROR",
    "spark.ui.enabled": "false",
    "spark.ui.showConsoleProgress": "false",
    # The peer's best plan: few shuffle partitions, and each task keeping only its top rows.
    "spark.sql.shuffle.partitions": "16",
    "spark.sql.optimizer.windowGroupLimitThreshold": "10000",
}


@contextlib.contextmanager
def settings(spark, values):
    for name, value in values.items():
        spark.conf.set(name, value)
    yield
    for name in values:
        spark.conf.unset(name)


def measured(spark, job):
    """The job's result, its seconds, the MB it shuffled, and this process's peak MB."""

    def shuffled():
        context = spark.sparkContext._jsc.sc()
        context.listenerBus().waitUntilEmpty()
        return context.statusStore().executorList(True).head().totalShuffleWrite()

    def watch():
        while not done.wait(0.02):
            peaks.append(psutil.Process().memory_info().rss)

    before, peaks, done = shuffled(), [0], threading.Event()
    threading.Thread(target=watch).start()
    began = time.perf_counter()
    try:
        result = job()
    finally:
        done.set()
    return result, time.perf_counter() - began, (shuffled() - before) / 1e6, max(peaks) / 1e6


def compare(spark, rows, options, size, stratified):
    folder, by, unique = str(log(rows, **options)), ["market"] * stratified, "unique" in options
    drawing = {"key": "query", "weight": "impressions", "by": by, "size": size}

    def draw():
        with settings(spark, TUNING):
            return steadysample.draw(folder, unique_keys=unique, engine="spark", **drawing)

    jobs = (
        lambda: spark_peers.one_scan(spark.read.parquet(folder), by),
        draw,
        lambda: spark_peers.smallest(spark.read.parquet(folder), size, by=by, unique=unique),
    )
    repeats = 7 if rows < 10_000 else 1
    scan, ours, peer = (
        min((measured(spark, job) for _ in range(repeats)), key=lambda run: run[1]) for job in jobs
    )
    ranked = peer[0].filter(pc.field("rank") <= size) if by else peer[0].slice(0, size)
    ranked = ranked.sort_by([(name, "ascending") for name in (*by, "priority")])
    for name, theirs in (("query", "query"), ("weight", "impressions")):
        assert ours[0].rows[name].tolist() == ranked[theirs].to_pylist(), "the samples differ"
    return scan[1], ours[1:], peer[1:]


def main(words):
    os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"
    spark = SparkSession.builder.master("local[2]").config(map=SETTINGS).getOrCreate()
    for options, stratified in (({}, True), ({}, False), ({"unique": True}, True)):
        compare(spark, 2_000_000, options, 1000, stratified)
    print(f"{'case':<32} one scan   ours   peer  faster  scans  shuffled MB (peer)  driver MB")
    for name, case in CASES.items():
        if not words or any(word in name for word in words):
            scan, (ours, shuffle, memory), (peer, peer_shuffle, _) = compare(spark, *case)
            print(
                f"{name:<32} {scan:7.2f} {ours:7.2f} {peer:6.2f} {peer / ours:6.1f}x "
                f"{ours / scan:6.1f} {shuffle:10.1f} ({peer_shuffle:6.1f}) {memory:10.0f}",
                flush=True,
            )


if __name__ == "__main__":
    main(sys.argv[1:])
