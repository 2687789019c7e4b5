"""Items added one at a time, gathered into a batch so that each costs microseconds."""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from steadysample.sample import NODE, stored_name
from steadysample.streams.items import ARROW_ERRORS

_BATCH = 4096
# No number of such weights can make a finite total overflow.
_HEAVIEST = 1e200
_MISSING = pa.null()


class Singles:
    """Holds only items that have the stream's exact types, and so cannot be refused later."""

    def __init__(self, schema: pa.Schema | None = None, node: str | None = None) -> None:
        own = {"weight"} if node is None else {"weight", NODE}
        self._types = {field.name: field.type for field in schema or () if field.name not in own}
        self._items: list[tuple[Any, float, Mapping[str, Any]]] = []

    def __len__(self) -> int:
        return len(self._items)

    @property
    def is_full(self) -> bool:
        return len(self._items) >= _BATCH

    def offer(self, key_name: str, key: Any, weight: Any, columns: Mapping[str, Any]) -> bool:
        """Keep the item if it is plainly good, and say whether it was."""
        if not isinstance(weight, int | float | np.integer) or not 0 <= weight <= _HEAVIEST:
            return False
        if len(columns) + 1 != len(self._types) or key_name in columns:
            return False
        if not (self._fits(key_name, key) and all(self._fits(*item) for item in columns.items())):
            return False
        self._items.append((key, float(weight), columns))
        return True

    def arrays(self) -> tuple[pa.Array, list[float], dict[str, pa.Array]]:
        """Keys, weights and columns, as `add_batch` takes them."""
        keys, weights, rows = zip(*self._items, strict=True)
        typed = functools.partial(pa.array, from_pandas=True)
        columns = {
            name: typed([row[name] for row in rows], self._types[stored_name(name)])
            for name in rows[0]
        }
        return typed(keys, next(iter(self._types.values()))), list(weights), columns

    def _fits(self, name: Any, value: Any) -> bool:
        kind = self._types.get(stored_name(name)) if isinstance(name, str) else None
        # A list or dictionary could be changed by its owner while it waits.
        if kind is None or pa.types.is_nested(kind) or isinstance(value, bytearray | pa.Scalar):
            return False
        try:
            return pa.scalar(value, from_pandas=True).type in (kind, _MISSING)
        except ARROW_ERRORS:
            return False
