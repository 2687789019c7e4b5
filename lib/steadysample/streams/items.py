"""What a caller adds to a stream, checked and turned into an Arrow table."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from steadysample.errors import InputError
from steadysample.keys import as_text, from_text, is_text
from steadysample.sample import stored_name

# A lighter weight counts as zero, since its priority could overflow.
LIGHTEST = 1e-305

ARROW_ERRORS = (pa.ArrowException, TypeError, ValueError, OverflowError)


def item_table(key: str, keys: Any, weights: Any, columns: Mapping[str, Any]) -> pa.Table:
    """The key, the other columns under their stored names, and `weight`."""
    arrays = {stored_name(key): _key_array(_array(keys, key), key)}
    count = len(arrays[stored_name(key)])
    for name, values in columns.items():
        if not isinstance(name, str) or name == key:
            raise InputError(
                f"columns has the name {name!r}, but each must be text, and not the key's. "
                "Rename it or leave it out."
            )
        arrays[stored_name(name)] = _array(values, name)
    arrays["weight"] = pa.array(np.ones(count) if weights is None else _weights(weights))
    for name, array in arrays.items():
        if len(array) != count:
            raise InputError(
                f"There are {count:,} keys but {len(array):,} values of {name!r}. "
                "Give one value for each key."
            )
    return pa.table(arrays)


def _array(values: Any, name: str, *, nan_is_missing: bool = True) -> pa.Array:
    if isinstance(values, str | bytes | Mapping | set) or not hasattr(values, "__len__"):
        raise InputError(
            f"{name!r} is {repr(values)[:60]}, but add_batch takes a list or an array. "
            "Use add for one item."
        )
    try:
        array = values
        if not isinstance(array, pa.Array | pa.ChunkedArray):
            # As in pandas: NA, NaT and NaN stand for a missing value of any type.
            array = pa.array(values, from_pandas=True if nan_is_missing else None)
        if isinstance(array, pa.ChunkedArray):
            array = array.combine_chunks()
        if pa.types.is_dictionary(array.type):
            array = array.dictionary_decode()
        return array.cast(pa.string()) if is_text(array.type) else array
    except ARROW_ERRORS as error:
        raise InputError(
            f"The values of {name!r} cannot form a column: {error}. Give values of one plain type."
        ) from None


def _key_array(keys: pa.Array, name: str) -> pa.Array:
    if keys.type == pa.int64() or pa.types.is_null(keys.type):
        return keys
    if pa.types.is_signed_integer(keys.type):
        return keys.cast(pa.int64())
    return from_text(as_text(keys, name), keys.type)


def _weights(values: Any) -> NDArray[np.float64]:
    array = _array(values, "weight", nan_is_missing=False)
    kinds = (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal, pa.types.is_boolean)
    if any(test(array.type) for test in kinds):
        weights = array.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
    else:
        weights = np.full(len(array), np.nan)
    if weights.min(initial=0.0) >= 0 and weights.max(initial=0.0) < np.inf:
        return weights
    first = int(np.argmin((weights >= 0) & (weights < np.inf)))
    raise InputError(
        f"The weight of item {first + 1:,} of {len(array):,} is {array[first].as_py()!r}, but a "
        "weight must be a finite number, 0 or more. Correct it or leave the item out; "
        "nothing was added."
    )


def column_names(table: pa.Table) -> list[str]:
    """The caller's own names for the columns of an item table."""
    stored = [name for name in table.column_names if name != "weight"]
    return [name if stored_name(name) == name else name.removeprefix("input.") for name in stored]


def without_empty_keys(table: pa.Table, key: str) -> pa.Table:
    keys = table[stored_name(key)]
    if is_text(keys.type):
        present = pc.not_equal(keys, "")
        return table if pc.all(present).as_py() and not keys.null_count else table.filter(present)
    return table.filter(pc.is_valid(keys)) if keys.null_count else table


def without_zero_weights(table: pa.Table) -> pa.Table:
    weights = floats(table, "weight")
    return table if weights.min(initial=1.0) >= LIGHTEST else table.filter(weights >= LIGHTEST)


def common_schema(held: pa.Schema, new: pa.Schema) -> pa.Schema:
    """The columns that take both old and new rows: a type may widen, as from integer to float."""
    if set(held.names) != set(new.names):
        raise InputError(
            f"These items have the columns {new.names}, but earlier ones had {held.names}. "
            "Give the same columns every time."
        )
    try:
        return pa.unify_schemas([held, new], promote_options="permissive")
    except ARROW_ERRORS as error:
        raise InputError(
            f"A column's type differs from that of earlier items ({error}). Cast it to that type."
        ) from None


def conformed(table: pa.Table, schema: pa.Schema) -> pa.Table:
    """The table in the schema's order and types. Its further columns stay, at the end."""
    further = [field for field in table.schema if field.name not in schema.names]
    target = pa.schema([*schema, *further])
    try:
        return table if table.schema == target else table.select(target.names).cast(target)
    except ARROW_ERRORS as error:
        raise InputError(
            f"A column's type differs from that of earlier items, and a value fits only one of "
            f"them ({error}). Give each column the same type every time."
        ) from None


def floats(table: pa.Table, name: str) -> NDArray[np.float64]:
    return table[name].to_numpy()


def with_floats(table: pa.Table, name: str, values: NDArray[np.float64]) -> pa.Table:
    """The table with this column, in its old place if it had one."""
    if name in table.column_names:
        return table.set_column(table.column_names.index(name), name, pa.array(values))
    return table.append_column(name, pa.array(values))


def copied(table: pa.Table) -> pa.Table:
    """A copy, since a slice would keep its whole batch alive and change with the caller's array."""
    return table.take(np.arange(len(table)))
