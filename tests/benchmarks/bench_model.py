"""`subsample` plus `fit`, against Spark MLlib's logistic regression on the whole table.

Usage: python -m tests.benchmarks.bench_model [ROWS]
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from pyspark.ml.classification import LogisticRegression
from pyspark.ml.feature import VectorAssembler
from pyspark.sql import SparkSession
from scipy.special import expit

from steadysample import fit, subsample
from tests.support.models import field

ROWS, FILES, SIZE, TARGET = 20_000_000, 20, 20_000, 3
FEATURES = [f"x{i}" for i in range(10)]


def write_table(folder, rows):
    """Features correlated at 0.3 and on scales from 0.1 to 100; about 3% of rows are cases."""
    random, scales = np.random.default_rng(0), np.logspace(-1, 2, 10)[:, None]
    slopes, each = np.array([1, -1, 0.5, -0.5, 0.5, 0.25, -0.25, 0.25, 0, 0]), rows // FILES
    folder.mkdir()
    for part in range(FILES):
        x = 0.7**0.5 * random.normal(size=(10, each)) + 0.3**0.5 * random.normal(size=each)
        columns = {
            "id": np.arange(part * each, (part + 1) * each),
            "y": 1.0 * (random.random(each) < expit(-4.5 + slopes @ x)),
            **dict(zip(FEATURES, x * scales, strict=True)),
        }
        pq.write_table(pa.table(columns), folder / f"{part}.parquet", use_dictionary=["y"])
    return str(folder)


def ours(path, engine):
    options = {"key": "id", "response": "y", "feature": FEATURES, "size": SIZE}
    return fit(subsample(path, **options, engine=engine))


def mllib(spark, path):
    rows = VectorAssembler(inputCols=FEATURES, outputCol="features").transform(
        spark.read.parquet(path)
    )
    # It caches its own standardised blocks, which is faster than caching the frame for it.
    return LogisticRegression(labelCol="y", regParam=0.0).fit(rows)


def timed(function, *arguments):
    start = time.perf_counter()
    return function(*arguments), time.perf_counter() - start


def main(rows=ROWS):
    settings = {
        "spark.driver.host": "127.0.0.1",
        "spark.driver.bindAddress": "127.0.0.1",
        # Enough for MLlib to hold the whole table in memory.
        "spark.driver.memory": "8g",
        "spark.log.level": "ERROR",
        "spark.sql.shuffle.partitions": "4",
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
    }
    spark = SparkSession.builder.master("local[2]").config(map=settings).getOrCreate()
    with tempfile.TemporaryDirectory() as folder:
        small = write_table(Path(folder, "warm"), rows // 20)
        path = write_table(Path(folder, "table"), rows)
        ours(small, "spark")
        mllib(spark, small)
        on_spark, spark_time = timed(ours, path, "spark")
        peer, peer_time = timed(mllib, spark, path)
        local, local_time = timed(ours, path, "local")
        steps = peer.summary.totalIterations
    whole = np.append(peer.intercept, peer.coefficients.toArray())
    spark.stop()

    np.testing.assert_allclose(field(local), field(on_spark), rtol=1e-7)
    away = (field(on_spark) - whole) / field(on_spark, "standard_error")
    print(f"{rows:,} rows, {len(FEATURES)} features; a subsample of {on_spark[0].labelled:,}")
    print(f"MLlib, {steps} iterations    {peer_time:6.1f} s")
    for name, seconds in (("Spark", spark_time), ("local", local_time)):
        print(f"subsample + fit, {name} {seconds:6.1f} s  {peer_time / seconds:.1f} times faster")
    verdict = "met" if peer_time >= TARGET * spark_time else "MISSED"
    print(f"Target, {TARGET} times on Spark: {verdict}")
    print(
        "The coefficients differ from MLlib's by, in standard errors: "
        f"root mean square {np.sqrt(np.mean(away**2)):.2f}, at most {np.abs(away).max():.2f}"
    )
    assert np.abs(away).max() < 4


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
