"""Telling a last row of totals from a last row of data."""

import re

import pyarrow as pa
import pyarrow.compute as pc

from steadysample.io.tables.formats.cells import cell_text
from steadysample.io.tables.values.numbers import BY_MARK, parse_numbers
from steadysample.io.tables.values.refusal import BadValue

LABEL = (
    "(?i:(?:grand )?totals?|sum|summe|gesamt(?:summe|ergebnis)?|insgesamt|totale?|totaal"
    "|total g[eé]n[eé]ral|итого|合計|合计):?"
)
_MANY_ROWS = 10


def may_be_totals(cells: list[str]) -> bool:
    """Whether the row's only words are a label such as Total, or it has a gap where words go."""
    words = [cell.strip() for cell in cells if re.search(r"[^\W\deE]", cell)]
    if words:
        return len(words) == 1 and re.fullmatch(LABEL, words[0]) is not None
    return not all(cell.strip() for cell in cells)


def ends_in_totals(table: pa.Table) -> bool:
    """Whether the last row sums those above. A query that is just "total" does not.

    In a longer table its figure may exceed the sum, as exports often list only the top rows.

    >>> [ends_in_totals(pa.table([["a", "b", "total"], [4, 2, n]], ["q", "n"])) for n in (6, 1)]
    [True, False]
    """
    if table.num_rows < 2:
        return False
    last = ["" if (cell := c[-1].as_py()) is None else cell_text(cell) for c in table.columns]
    if not may_be_totals(last):
        return False
    label = next((cell.strip() for cell in last if re.fullmatch(LABEL, cell.strip())), "")
    many = table.num_rows > _MANY_ROWS
    if not label and not (many and _lacks_a_name(table, last)):
        return False
    for column in table.columns:
        numbers = _numbers(column.combine_chunks())
        if numbers is None or not numbers[-1].is_valid:
            continue
        above, figure = numbers[:-1], numbers[-1].as_py()
        total, several = pc.sum(above).as_py() or 0, pc.greater(above, 0).true_count > 1
        equal = abs(figure - total) <= 1e-3 * abs(total)
        if total > 0 and (equal or (many and figure > total)) and (several or label[:1].isupper()):
            return True
    return False


def _lacks_a_name(table: pa.Table, last: list[str]) -> bool:
    """Whether the last row is blank in its first column that is in use."""
    for column, cell in zip(table.columns, last, strict=True):
        if column[0].as_py() not in (None, ""):
            return not cell.strip()
    return False


def _numbers(values: pa.Array) -> pa.Array | None:
    if pa.types.is_temporal(values.type) or pa.types.is_nested(values.type):
        return None
    for style in BY_MARK.values():
        try:
            return parse_numbers(values, style)
        except BadValue:
            continue
    return None
