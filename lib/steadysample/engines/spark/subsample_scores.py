"""Each row's surprise score, as a column."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import DataFrame
from pyspark.sql import functions as f
from pyspark.sql.types import DoubleType, StructField, StructType

from steadysample.designs.surprise_scores import Floats, Scorer
from steadysample.engines.local.subsample_scans import NO_KEY, RESPONSE, Layout, Scoring
from steadysample.engines.spark.session import without_pandas_warning

STATUS, SCORE = "status", "score"


@dataclass(frozen=True)
class Sql:
    """An expression over aliases and numbers, never over a user's text.

    A score has hundreds of terms, and as Column objects each would be a call into the JVM.
    """

    text: str

    @staticmethod
    def of(value: "Sql | float") -> str:
        if isinstance(value, Sql):
            return value.text
        return str(value) if isinstance(value, int) else f"({float(value)!r}D)"

    def __add__(self, other: "Sql | float") -> "Sql":
        return Sql(f"({self.text} + {Sql.of(other)})")

    __radd__ = __add__

    def __sub__(self, other: "Sql | float") -> "Sql":
        return Sql(f"({self.text} - {Sql.of(other)})")

    def __mul__(self, other: "Sql | float") -> "Sql":
        return Sql(f"({self.text} * {Sql.of(other)})")

    def __truediv__(self, other: float) -> "Sql":
        return Sql(f"({self.text} / {Sql.of(other)})")

    def __rtruediv__(self, other: float) -> "Sql":
        return Sql(f"({Sql.of(other)} / {self.text})")


class SqlArithmetic:
    def exp(self, values: Sql) -> Sql:
        return Sql(f"exp({values.text})")

    def sqrt(self, values: Sql) -> Sql:
        return Sql(f"sqrt({values.text})")

    def abs(self, values: Sql) -> Sql:
        return Sql(f"abs({values.text})")

    def maximum(self, one: Sql, other: Sql) -> Sql:
        return Sql(f"greatest({one.text}, {other.text})")

    def clip(self, values: Sql, low: float, high: float) -> Sql:
        # These skip a null. So nothing later is nullable, which keeps the generated code short.
        return Sql(f"least(greatest({values.text}, {Sql.of(low)}), {Sql.of(high)})")

    def take(self, table: Floats, positions: Sql) -> Sql:
        # One string, which the optimiser folds into an array, parses faster than many literals.
        listed = ",".join(map(repr, table.tolist()))
        return Sql(f"coalesce(cast(split('{listed}', ',') as array<double>)[{positions.text}], 0D)")


def with_score(rows: DataFrame, layout: Layout, scoring: Scoring) -> DataFrame:
    """Adds SCORE, which means nothing where a row is not complete."""
    scorer, math = scoring.scorer, SqlArithmetic()
    if not isinstance(scorer, Scorer):
        return _with_python_score(rows, layout, scoring)
    prepared = {}
    standard = scorer.standardise([Sql(alias) for alias in layout.features], math)
    for alias, value in zip(layout.features, standard, strict=True):
        if alias in scoring.levels:
            position = f.array_position(f.array(*map(f.lit, scoring.levels[alias])), f.col(alias))
            prepared[f"z{alias}"] = f.greatest(position - 1, f.lit(0)).cast("int")
        else:
            prepared[f"z{alias}"] = f.expr(value.text)
    score = scorer.score([Sql(name) for name in prepared], Sql(RESPONSE), math)
    return rows.withColumns(prepared).withColumn(SCORE, f.expr(score.text))


def _with_python_score(rows: DataFrame, layout: Layout, scoring: Scoring) -> DataFrame:
    """A user's loss is Python, so its rows pass through Python workers, as Arrow batches."""

    def score(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        for batch in batches:
            complete = pc.less(batch[STATUS], NO_KEY).to_numpy(zero_copy_only=False)
            scores = np.zeros(len(batch))
            scores[complete] = scoring(layout, pa.Table.from_batches([batch.filter(complete)]))
            yield pa.RecordBatch.from_arrays(
                [*batch.columns, pa.array(scores)], [*batch.schema.names, SCORE]
            )

    fields = [StructField(field.name, field.dataType) for field in rows.schema.fields]
    with without_pandas_warning():
        return rows.mapInArrow(score, StructType([*fields, StructField(SCORE, DoubleType())]))
