"""The options of a draw, checked against each other and against the table before any scan."""

from fractions import Fraction
from typing import Any, Literal, Protocol, cast

import pyarrow as pa

from steadysample.designs.limits import check_size
from steadysample.engines.request import Request
from steadysample.errors import InputError, warn
from steadysample.io.tables import Reading, ReadingOptions
from steadysample.keys import check_key_type
from steadysample.sample import NODE
from steadysample.workflows.options import (
    DEFAULT_SEED,
    Count,
    Engine,
    Names,
    Share,
    Text,
    required,
)

Method = Literal["es", "priority", "poisson", "varopt", "ebpps"]


class DrawOptions(ReadingOptions, total=False):
    """The keywords of `draw` that `refresh` takes too."""

    key: Names
    weight: Names
    by: Names
    keep: Names
    size: Count
    seed: Text
    method: Method
    uniform: bool
    unique_keys: bool
    node: Text
    phase: Share
    allow_empty: bool
    engine: Engine


class Described(Protocol):
    """What a table tells without a scan, on either engine."""

    @property
    def schema(self) -> pa.Schema: ...

    def resolve(self, name: str, flag: str) -> str: ...


def check_options(options: DrawOptions) -> None:
    """What can be refused before the table is opened."""
    required("key", options.get("key"), "the column that identifies what is labelled")
    check_size(required("size", options.get("size"), "the number of rows to draw per stratum"))
    if options.get("node") == "":
        raise InputError("--node is empty. Give the node's name.")
    if len(options.get("weight", ())) > 1:
        raise InputError("--weight is given more than once. Give one column.")


def reading_of(options: DrawOptions) -> Reading:
    names = ReadingOptions.__annotations__
    given: dict[str, Any] = {name: value for name, value in options.items() if name in names}
    return Reading(**given)


def named_columns(options: DrawOptions) -> tuple[str, ...]:
    return (
        *options["key"],
        *options.get("weight", ()),
        *options.get("by", ()),
        *options.get("keep", ()),
    )


def make_request(table: Described, options: DrawOptions) -> Request:
    key = _resolve(table, options["key"], "--key")
    by = _resolve(table, options.get("by", ()), "--by")
    weight = _resolve(table, options.get("weight", ()), "--weight")
    # A key or stratum column is in the sample anyway.
    keep = tuple(c for c in _resolve(table, options.get("keep", ()), "--keep") if c not in key + by)
    for name in key + by:
        check_key_type(table.schema.field(name).type, name)
    for name in keep:
        kind = table.schema.field(name).type
        if pa.types.is_nested(kind):
            raise InputError(f"--keep {name} has the nested type {kind}. Cast it to text first.")
    if "node" in options and NODE in key + by + keep:
        raise InputError("--node adds a column named 'node', but the sample has one. Rename it.")
    if options.get("uniform") and weight:
        warn(f"--uniform gives every unit weight 1, so --weight {weight[0]} is not used.")
        weight = ()
    return Request(
        key=key,
        by=by,
        weight=weight,
        keep=keep,
        size=options["size"],
        method=options.get("method", "es"),
        seed=options.get("seed", DEFAULT_SEED),
        phase=cast(Fraction, options.get("phase", Fraction(0))),
        uniform=options.get("uniform", False),
        unique_keys=options.get("unique_keys", False),
        node=options.get("node"),
        fold=bool(options.get("fold")),
    )


def _resolve(table: Described, names: Names, flag: str) -> tuple[str, ...]:
    found = tuple(table.resolve(name, flag) for name in names)
    for position, name in enumerate(found):
        if name in found[:position]:
            raise InputError(f"{flag} names {name!r} twice. Give each column once.")
    return found


def recorded(request: Request) -> dict[str, Any]:
    """The settings that a manifest keeps."""
    return {
        "size": request.size,
        "weight": list(request.weight),
        "uniform": request.uniform,
        "unique_keys": request.unique_keys,
        NODE: request.node,
    }
