"""Drawing and merging with the methods `varopt` and `ebpps`."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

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
from steadysample.errors import InputError
from steadysample.io.tables import Table
from steadysample.keys import as_text
from steadysample.sample import NODE, Sample, stored_name
from steadysample.workflows.drawing.assembly import assemble, stratum_order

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
    facts = _merged_facts([sample.manifest for sample in samples])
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
    rows = _stacked(tables, facts)
    keys = unit_fingerprints(rows, facts["key"])
    strata = []
    for values, group in _in_stored_order(parts, rows, facts["by"]):
        held = digest(*np.concatenate([keys[part.items] for part in group]).tolist())
        random = generator(facts["seed"], facts["phase"], "merge", merges, held, *values)
        merged = MERGE[facts["method"]](group, size, random)
        strata.append(Stratum(dict(zip(facts["by"], values, strict=True)), merged))
    return to_sample(rows, strata, size=size, merges=merges, **facts)


def _merged_facts(manifests: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    facts = {name: manifests[0][name] for name in _FACTS}
    left_out = sum((Counter(manifest["rows_left_out"]) for manifest in manifests), Counter[str]())
    shared = {
        name: value if all(m["settings"].get(name) == value for m in manifests) else None
        for name, value in facts["settings"].items()
    }
    return facts | {
        "settings": shared | {NODE: None},
        "rows_read": sum(manifest["rows_read"] for manifest in manifests),
        "rows_left_out": dict(sorted(left_out.items())),
        "merged": {name for m in manifests for name in (m["id"], *m["merged"])},
    }


def _stacked(tables: Sequence[pa.Table], facts: Mapping[str, Any]) -> pa.Table:
    """The user's columns of all the tables. A key that is text in some of them becomes text."""
    tables = [table for table in tables if len(table)] or tables[:1]
    columns = {}
    for name in (*facts["key"], *facts["by"], *facts["keep"]):
        pieces = [table.select([stored_name(name)]) for table in tables]
        try:
            column = pa.concat_tables(pieces, promote_options="permissive")[0]
        except pa.ArrowException as error:
            if name in facts["keep"]:
                raise InputError(
                    f"The kept column {name!r} has different types in these samples ({error}). "
                    "Cast it to one type, and draw them again."
                ) from None
            column = pa.chunked_array([as_text(piece[0], name) for piece in pieces])
        columns[stored_name(name)] = column
    return pa.table(columns)


def _in_stored_order(
    parts: Mapping[tuple[str, ...], list[Part]], rows: pa.Table, by: Sequence[str]
) -> list[tuple[tuple[str, ...], list[Part]]]:
    groups = list(parts.items())
    if not by or not groups:
        return groups
    examples = rows.take([group[0].items[0] for _, group in groups])
    names = [f"s{n}" for n in range(len(by))]
    typed = pa.table([examples[stored_name(name)] for name in by], names=names)
    order = pc.sort_indices(typed, [(name, "ascending") for name in names])
    return [groups[place] for place in order.to_pylist()]
