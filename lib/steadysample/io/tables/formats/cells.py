"""Columns whose cells each have a type of their own, as in a workbook, JSON or an object dtype."""

from collections.abc import Sequence
from datetime import date, datetime, time

import pyarrow as pa

from steadysample.io.tables.values.kinds import NESTED
from steadysample.keys import EXACT_FLOATS


def typed_cells(cells: Sequence[object], *, as_text: bool = False) -> pa.Array:
    """The cells in the one type that holds them all exactly, which is text if they are mixed.

    >>> typed_cells([7, "007", 7.0, 2**64, None]).to_pylist()
    ['7', '007', '7', '18446744073709551616', None]
    """
    kinds = set(map(type, cells)) - {type(None)}
    if kinds & {list, dict, tuple, set}:
        return pa.nulls(len(cells), NESTED)
    if as_text:
        kinds = set()
    if kinds in ({str}, {bool}, {float}, {date}, {datetime}):
        return pa.array(cells)
    if kinds == {date, datetime}:
        return pa.array([datetime.combine(c, time()) if type(c) is date else c for c in cells])
    if kinds and kinds <= {int, float}:
        limit = EXACT_FLOATS if float in kinds else 2**63
        if all(abs(cell) < limit for cell in cells if type(cell) is int):
            return pa.array(cells, pa.float64() if float in kinds else pa.int64())
    return pa.array([None if cell is None else cell_text(cell) for cell in cells], pa.string())


def cell_text(cell: object) -> str:
    if isinstance(cell, bool):
        return str(cell).lower()
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < EXACT_FLOATS:
        return str(int(cell))
    return str(cell)
