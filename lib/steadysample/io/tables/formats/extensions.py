"""Arrow's extension types as the text that their values show, not as what stores them."""

import json
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from steadysample.errors import InputError

JSON = "arrow.json"

_DIGITS = np.frombuffer(b"0123456789abcdef", np.uint8)


def _uuids(stored: pa.Array, _: bytes) -> pa.Array:
    raw = np.frombuffer(stored.buffers()[1], np.uint8, 16 * len(stored), 16 * stored.offset)
    digits = _DIGITS[np.column_stack([raw >> 4, raw & 15]).reshape(-1, 32)]
    dashed = np.insert(digits, [8, 12, 16, 20], ord("-"), axis=1)
    text = pa.Array.from_buffers(pa.binary(36), len(stored), [None, pa.py_buffer(dashed.tobytes())])
    return pc.if_else(stored.is_valid(), text.cast(pa.binary()), None).cast(pa.string())


def _periods(stored: pa.Array, details: bytes) -> pa.Array:
    coded = stored.dictionary_encode()
    frequency = json.loads(details)["freq"]
    periods = pd.PeriodIndex.from_ordinals(coded.dictionary.to_numpy(), freq=frequency)
    weekly = periods.freqstr == "W-SUN"
    texts = periods.start_time.strftime("%G-W%V") if weekly else periods.astype(str)
    return pa.array(texts.tolist(), pa.string()).take(coded.indices)


def _intervals(stored: pa.Array, details: bytes) -> pa.Array:
    closed = json.loads(details)["closed"]
    opening = "[" if closed in ("left", "both") else "("
    closing = "]" if closed in ("right", "both") else ")"
    ends = []
    for end in stored.flatten():
        coded = end.dictionary_encode()
        ends.append(
            pa.array(map(str, coded.dictionary.to_pylist()), pa.string()).take(coded.indices)
        )
    return pc.binary_join_element_wise(opening, ends[0], ", ", ends[1], closing, "")


_AS_TEXT: dict[str, Callable[[pa.Array, bytes], pa.Array]] = {
    JSON: lambda stored, _: stored.cast(pa.string()),
    "arrow.uuid": _uuids,
    "pandas.period": _periods,
    "pandas.interval": _intervals,
}


def _extension(field: pa.Field) -> tuple[str, bytes]:
    """The name and the details. Of a type that it has not been taught, Arrow keeps only these."""
    kind: Any = field.type.value_type if pa.types.is_dictionary(field.type) else field.type
    if isinstance(kind, pa.BaseExtensionType):
        return kind.extension_name, getattr(kind, "__arrow_ext_serialize__", bytes)()
    marks = field.metadata or {}
    name = marks.get(b"ARROW:extension:name", b"").decode(errors="replace")
    return name, marks.get(b"ARROW:extension:metadata", b"")


def extension_name(field: pa.Field) -> str | None:
    """The name of the field's extension type, if it is one that is read as text."""
    name = _extension(field)[0]
    return name if name in _AS_TEXT else None


def text_field(field: pa.Field) -> pa.Field:
    return pa.field(field.name, pa.string()) if extension_name(field) else field


def with_text(table: pa.Table, label: str) -> pa.Table:
    """The table, with each such column as text."""
    for at, field in enumerate(table.schema):
        if extension_name(field):
            try:
                chunks = [_text(chunk, *_extension(field)) for chunk in table.column(at).chunks]
            except (ValueError, KeyError) as error:
                raise InputError(
                    f"Column {field.name!r} of {label} has the type {extension_name(field)} in a "
                    f"form that cannot be read ({error}). Cast it to text."
                ) from None
            table = table.set_column(at, text_field(field), pa.chunked_array(chunks, pa.string()))
    return table


def _text(values: pa.Array, name: str, details: bytes) -> pa.Array:
    if pa.types.is_dictionary(values.type):
        return _text(values.dictionary, name, details).take(values.indices)
    if values.null_count == len(values):
        return pa.nulls(len(values), pa.string())
    return _AS_TEXT[name](getattr(values, "storage", values), details)
