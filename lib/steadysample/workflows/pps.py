"""Drawing and merging with the methods `varopt` and `ebpps`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from steadysample.designs.limits import check_size
from steadysample.designs.pps import MERGE, Part
from steadysample.designs.pps.part import total_weight
from steadysample.designs.pps.stored import Stratum, from_sample, to_sample, unit_fingerprints
from steadysample.designs.randomness import digest, generator
from steadysample.engines.local import pps as local
from steadysample.engines.local.draw.rows import Strata
from steadysample.engines.local.pps_pass import parts_by_group
from steadysample.engines.progress import step
from steadysample.engines.request import Request
from steadysample.io.tables import Table
from steadysample.sample import Sample
from steadysample.workflows.drawing.assembly import assemble, stratum_order
from steadysample.workflows.merging.columns import in_stored_order, stacked
from steadysample.workflows.merging.facts import merged_facts

if TYPE_CHECKING:
    from steadysample.engines.spark.tables import SparkTable

_FACTS = ("kind", "method", "seed", "phase", "key", "by", "keep", "by_node", "fold", "settings")
_COUNTS = ("rows_read", "rows_left_out")


def draw_pps(table: "Table | SparkTable", request: Request) -> Sample:
    with step(f"Sampling {table.label}"):
        if isinstance(table, Table):
            found, left_out = local.sample_units(table, request)
        else:
            from steadysample.engines.spark import pps as spark

            found, left_out = spark.sample_units(table, request)
    check_size(len(found))
    found = found.take(stratum_order(found, request, table.schema))
    # Numbered by first appearance, which is now their stored order.
    units, groups = parts_by_group(found, Strata(request).codes(found), request)
    strata = []
    for span, (part,) in groups:
        total_weight([part])
        values = [units[alias][span.start].as_py() for alias in request.strata]
        strata.append(Stratum(dict(zip(request.by, values, strict=True)), part))
    read = int(units["read"].to_numpy().sum()) + sum(left_out.values())
    latent = assemble(
        units, {}, request, table.schema, strata=[], rows_read=read, rows_left_out=left_out
    )
    facts = {name: latent.manifest[name] for name in (*_FACTS, *_COUNTS)}
    rows = pa.Table.from_pandas(latent.rows, preserve_index=False)
    return to_sample(rows, strata, size=request.size, **facts)


def merge_pps(samples: Sequence[Sample], size: int | None = None) -> Sample:
    """Merge samples that the caller has found to have one design and different units.

    Args:
        size: The rows per stratum; by default, the least that any sample was drawn with.
    """
    samples = sorted(samples, key=lambda sample: sample.manifest["id"])
    facts = merged_facts([sample.manifest for sample in samples])
    size = size or min(sample.manifest["settings"]["size"] for sample in samples)
    # Each merge is deeper than those before it, and so has random numbers of its own.
    merges = 1 + max(sample.manifest["state"]["merges"] for sample in samples)
    tables: list[pa.Table] = []
    parts: dict[tuple[str, ...], list[Part]] = {}
    for sample in samples:
        first = sum(map(len, tables))
        own_tables, own_strata = from_sample(sample)
        tables += own_tables
        for stratum in own_strata:
            part = replace(stratum.part, items=stratum.part.items + first)
            parts.setdefault(tuple(stratum.values[name] for name in facts["by"]), []).append(part)
    rows = stacked(tables, facts)
    keys = unit_fingerprints(rows, facts["key"])
    strata = []
    for values in in_stored_order(list(parts), rows, facts["by"]):
        group = parts[values]
        held = digest(*np.concatenate([keys[part.items] for part in group]).tolist())
        random = generator(facts["seed"], facts["phase"], "merge", merges, held, *values)
        merged = MERGE[facts["method"]](group, size, random)
        strata.append(Stratum(dict(zip(facts["by"], values, strict=True)), merged))
    return to_sample(rows, strata, size=size, merges=merges, **facts)
