"""What a job leaves when it has no rows to write has no header either."""

import pandas as pd
import pytest

from steadysample import draw, merge, plan, refresh, subsample
from steadysample.errors import InputError
from steadysample.io.tables import open_table
from tests.support.reading import save

EMPTY = {
    "zero bytes": {"a.jsonl": ""},
    "empty lines": {"a.csv": "\n\n"},
    "empty array": {"a.json": "[]"},
    "JSON from Spark": {"part-00000.json": "", ".part-00000.json.crc": "crc", "_SUCCESS": ""},
    "partitioned Parquet": {"_SUCCESS": "", "._SUCCESS.crc": "crc"},
    "one partition": {"market=de/_SUCCESS": "{}"},
}
OPTIONS = {"key": "id", "weight": "hits", "by": "market", "keep": "note", "size": 2}
LOG = pd.DataFrame(
    {"id": [1, 2, 3], "hits": [5, 3, 1], "market": "de", "note": 0.5, "day": "2024-03-05"}
)


def folder_of(tmp_path, files):
    for name, content in files.items():
        save(tmp_path / "log" / name, content)
    return tmp_path / "log"


@pytest.mark.parametrize("form", EMPTY)
def test_a_node_with_no_rows_draws_and_merges(tmp_path, engine, form):
    source = folder_of(tmp_path, EMPTY[form])
    with pytest.raises(InputError, match="has no rows. Add --allow-empty"):
        draw(source, engine=engine, **OPTIONS)
    draw(source, allow_empty=True, engine=engine, out=tmp_path / "empty", **OPTIONS)
    other = draw(LOG, **OPTIONS)
    assert merge([tmp_path / "empty", other]).rows.equals(other.rows)


@pytest.mark.parametrize(
    "design", [{"method": "varopt"}, {"half_life": "7d", "time_column": "day"}]
)
def test_other_designs(tmp_path, engine, design):
    source = save(tmp_path / "a.jsonl", "")
    empty = draw(source, allow_empty=True, engine=engine, **OPTIONS, **design)
    assert len(merge([empty, draw(LOG, **OPTIONS, **design)]).rows) == 2


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"_temporary/0/_SUCCESS": ""}, "holds no data files"),
        ({"_SUCCESS": "", "_log.csv": "id\n1\n"}, "holds no data files"),
        ({"_SUCCESS": "", "a.parquet": "PAR1\0damaged"}, "Cannot read"),
    ],
)
def test_what_is_unfinished_or_damaged_is_not_empty(tmp_path, files, message):
    with pytest.raises(InputError, match=message):
        draw(folder_of(tmp_path, files), allow_empty=True, **OPTIONS)


def test_a_refresh_may_be_empty_too(tmp_path, engine):
    source = folder_of(tmp_path, EMPTY["partitioned Parquet"])
    options = {"store": tmp_path / "store", "period": "2024-03", "period_column": "day", **OPTIONS}
    with pytest.raises(InputError, match="no rows for 2024-03.*--allow-empty"):
        refresh(source, engine=engine, **options)
    refresh(source, engine=engine, allow_empty=True, **options)
    assert (tmp_path / "store/2024-03/manifest.json").exists()


@pytest.mark.parametrize("form", ["empty lines", "partitioned Parquet"])
def test_what_needs_rows_still_refuses_it(tmp_path, form):
    source = folder_of(tmp_path, EMPTY[form])
    with pytest.raises(InputError, match="no header and no rows"):
        open_table(source, wanted=["id"]).resolve("id")
    with pytest.raises(InputError, match="no .*rows"):
        plan(source, key="id", score="score", budget=10)
    with pytest.raises(InputError, match="no .*rows"):
        subsample(source, key="id", response="y", feature="x", size=100)
