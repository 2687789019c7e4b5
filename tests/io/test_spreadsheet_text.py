import codecs
import csv
import io

import pyarrow as pa
from hypothesis import given
from hypothesis import strategies as st

from steadysample.io.spreadsheet_text import csv_bytes, escape_text, unescape_text
from tests.support.reading import rows, save

TEXTS = st.lists(st.text("=+-@' \t\r\n\",;|aß", max_size=5), min_size=1, max_size=8)


def test_formulas_stay_text_and_numbers_stay_numbers():
    table = pa.table({"=q": ["=1+1", "-site:example.com", "@a", "NA"], "n": [-1.5, None, 2, 3]})
    assert csv_bytes(table) == b"'=q,n\n'=1+1,-1.5\n'-site:example.com,\n'@a,2\nNA,3\n"


def test_only_text_beyond_ascii_gets_a_byte_order_mark():
    table = pa.table({"q": ["straße"]})
    assert csv_bytes(table) == codecs.BOM_UTF8 + "q\nstraße\n".encode()
    assert csv_bytes(table, bom=False) == "q\nstraße\n".encode()


@given(TEXTS)
def test_no_cell_starts_a_formula(texts):
    data = csv_bytes(pa.table({"q": texts})).decode("utf-8-sig")
    cells = [row[0] for row in csv.reader(io.StringIO(data, newline=""))][1:]
    assert cells == escape_text(pa.array(texts)).to_pylist()
    assert not any(cell.lstrip(" ").startswith(tuple("=+-@\t\r")) for cell in cells)


@given(TEXTS)
def test_an_exported_key_reads_back(tmp_path, texts):
    data = csv_bytes(pa.table({"query": texts, "searches": [1] * len(texts)}))
    keys = [key for key, _ in rows(save(tmp_path / "out.csv", data))]
    assert unescape_text(pa.array(keys)).to_pylist() == texts
