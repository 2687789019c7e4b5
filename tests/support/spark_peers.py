"""The Spark jobs that a data engineer would write for a weighted sample, on the same numbers."""

from pyspark.sql import Window
from pyspark.sql import functions as f


def _priority(seed):
    hashed = f.xxhash64(f.lit(f"{seed}/sample/0"), f.xxhash64("query"))
    return -f.log1p(-(f.shiftrightunsigned(hashed, 12) + 0.5) / 2.0**52) / f.col("impressions")


def smallest(frame, size, *, by, unique=False, seed="steadysample"):
    """The size + 1 smallest priorities per stratum: the sample and its threshold."""
    if not unique:
        frame = frame.groupBy(*by, "query").agg(f.sum("impressions").alias("impressions"))
    frame = frame.select(*by, "query", "impressions", _priority(seed).alias("priority"))
    if not by:
        return frame.orderBy("priority").limit(size + 1).toArrow()
    rank = f.row_number().over(Window.partitionBy(*by).orderBy("priority"))
    return frame.withColumn("rank", rank).where(f.col("rank") <= size + 1).toArrow()


def one_scan(frame, by):
    """The floor: read the columns once."""
    return frame.agg(f.max(f.xxhash64(*by, "query")), f.sum("impressions")).collect()
