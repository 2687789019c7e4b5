"""The second scan's query: candidate units, and everything else folded into a few sums.

A row that cannot matter has its text set to null, so it joins one group per stratum before any
shuffle. That keeps the count and checksum of the whole table at almost no cost.
"""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
from pyspark.sql import Column, DataFrame, Window
from pyspark.sql import functions as f

from steadysample.designs.pruning import SLACK
from steadysample.engines.request import Request
from steadysample.engines.scans import Targets
from steadysample.engines.spark.draw.rows import any_of, cell, key_hash, priorities
from steadysample.engines.spark.transfer import distribute


def candidates(
    rows: DataFrame, request: Request, bits: int, targets: Targets | None, most: int | None
) -> DataFrame:
    """Units, and rows with a null key that hold the rest."""
    rows = rows.withColumn("rows", f.lit(1).cast("long"))
    wanted = f.col("code") >= 0
    if targets is not None and targets.cells is not None:
        rows, wanted = _with_open_cells(rows, request, bits, targets), f.col("open").isNotNull()
    elif targets is not None and request.rows_are_units:
        rows = _with_trial(rows, targets)
        wanted = _under_trial(request, f.col("hash"))
    units = _whole(_folded(rows, request, wanted), request)
    is_unit = f.col("k0").isNotNull()
    if targets is not None and not request.rows_are_units:
        under = is_unit & _under_trial(request, key_hash(request))
        units = _folded(_with_trial(units, targets), request, under)
    if most is not None:
        ranks = [
            f.row_number().over(Window.partitionBy("code").orderBy(~is_unit, priority))
            for priority in priorities(request, key_hash(request))
        ]
        units = units.withColumn("near", is_unit & any_of(rank <= most for rank in ranks))
        units = _folded(units, request, f.col("near"))
    return units


def _folded(rows: DataFrame, request: Request, wanted: Column) -> DataFrame:
    """Rows added up by unit and kept values where ``wanted``, and by stratum elsewhere."""
    names = [*request.strata, *request.keys, *request.kept]
    rows = rows.withColumn("wanted", wanted)
    groups = [f.when(f.col("wanted"), f.col(name)).alias(name) for name in names]
    return rows.groupBy("code", *groups).agg(*_sums(request, rows.columns))


def _sums(request: Request, columns: Sequence[str]) -> list[Column]:
    names = [*request.weights, "rows", "check", "variants"]
    return [f.sum(name).alias(name) for name in names if name in columns]


def _whole(parts: DataFrame, request: Request) -> DataFrame:
    # Kept values start as grouping keys, because an aggregate over text would make Spark sort
    # every row of the table. Here only the rows that are left pay for it.
    if request.keep:
        parts = parts.withColumn("variants", f.lit(1).cast("long"))
        firsts = [f.first(name).alias(name) for name in request.kept]
        parts = parts.groupBy("code", *request.strata, *request.keys).agg(
            *_sums(request, parts.columns), *firsts
        )
    if request.uniform:
        parts = parts.withColumn("w0", f.when(f.col("k0").isNull(), f.col("w0")).otherwise(1.0))
    return parts


def _with_open_cells(rows: DataFrame, request: Request, bits: int, targets: Targets) -> DataFrame:
    cells = targets.survey.cells
    packed = (targets.survey.codes[cells.stratum] + cells.bucket)[targets.cells]
    table = distribute(rows.sparkSession, pa.table({"open": packed.astype(np.int64)}))
    return rows.join(f.broadcast(table), cell(request, bits) == f.col("open"), "left")


def _with_trial(rows: DataFrame, targets: Targets) -> DataFrame:
    columns = {f"t{n}": column * SLACK for n, column in enumerate(targets.trial.T)}
    table = distribute(rows.sparkSession, pa.table({"code": targets.survey.codes, **columns}))
    return rows.join(f.broadcast(table), "code", "left")


def _under_trial(request: Request, hashes: Column) -> Column:
    pairs = enumerate(priorities(request, hashes))
    return any_of(priority <= f.col(f"t{n}") for n, priority in pairs)
