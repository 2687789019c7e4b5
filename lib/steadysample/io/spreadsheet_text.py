"""CSV that is safe to open in a spreadsheet, and the way back from it."""

import codecs

import pyarrow as pa
import pyarrow.compute as pc

# Text that already starts with a guard is guarded too, so that unescaping is an exact inverse.
_FORMULA = r"^([' ]*[=+\-@\t\r])"
_GUARDED = r"^[' ]([' ]*[=+\-@\t\r])"


def escape_text(text: pa.Array, guard: str = "'") -> pa.Array:
    """Put `guard`, an apostrophe or a space, before text that a spreadsheet would run."""
    return pc.replace_substring_regex(text, _FORMULA, guard + r"\1", max_replacements=1)


def unescape_text(text: pa.Array) -> pa.Array:
    """Undo `escape_text`, or the leading space that Quepid adds for the same purpose.

    >>> unescape_text(pa.array(["'=1+1", " -site:x", "'tis"])).to_pylist()
    ['=1+1', '-site:x', "'tis"]
    """
    return pc.replace_substring_regex(text, _GUARDED, r"\1", max_replacements=1)


def csv_bytes(table: pa.Table, *, bom: bool = True, guard: str = "'") -> bytes:
    """The table as UTF-8 CSV, with nulls blank and formulas escaped.

    Excel needs a byte-order mark to show anything but ASCII, so such a file gets one. Pass
    `bom=False` for a file that only a program will read.

    >>> csv_bytes(pa.table({"query": ["=1+1", "a,b"], "grade": [-1, None]}))
    b'query,grade\\n\\'=1+1,-1\\n"a,b",\\n'
    """
    header = ",".join(_cells(pa.array(table.column_names, pa.string()), guard).to_pylist())
    rows = pc.binary_join_element_wise(*(_cells(each, guard) for each in table.columns), ",")
    text = "".join((line or '""') + "\n" for line in [header, *rows.to_pylist()])
    return (codecs.BOM_UTF8 if bom and not text.isascii() else b"") + text.encode()


def _cells(values: pa.Array, guard: str) -> pa.Array:
    kind = values.type
    if pa.types.is_floating(kind):
        values = pc.if_else(pc.is_nan(values), None, values)
    text = pc.fill_null(values.cast(pa.string()), "")
    if not (pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)):
        text = escape_text(text, guard)
    quoted = pc.binary_join_element_wise('"', pc.replace_substring(text, '"', '""'), '"', "")
    # Other separators and outer spaces are quoted too, so that no reader has to guess.
    return pc.if_else(pc.match_substring_regex(text, r'[",;|\t\r\n]|^ | $'), quoted, text)
