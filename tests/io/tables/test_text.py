import gzip

import pytest
from hypothesis import given
from hypothesis import strategies as st

from steadysample.errors import InputError, SampleWarning
from steadysample.io.tables import Reading, read_text
from tests.support.reading import save

WORDS = {
    "cp1252": "straße\nluftgüte\ncafé près\nniño\n5 €\n",
    "cp1250": "łódź pogoda\nksiążki\nżółć\n",
    "cp1254": "hava durumu ığdır\nşarkı sözleri\n",
    "cp1251": "погода в москве\nкупить билеты на поезд\nновости сегодня\nрасписание автобусов\n",
    "cp932": "東京の天気\n電車の時刻表を調べる\nおいしいラーメン\n今日のニュース\n",
}


@pytest.mark.parametrize("page", WORDS)
def test_code_pages_are_detected_and_announced(tmp_path, page):
    with pytest.warns(SampleWarning, match=f"read as {page}.*--encoding"):
        assert read_text(save(tmp_path / "a.txt", WORDS[page], page)) == WORDS[page]


@pytest.mark.parametrize("content", ["q\nмир\n".encode("cp1251"), "q\nüö ".encode() + b"\xe9\n"])
def test_an_unclear_encoding_is_refused(tmp_path, content):
    with pytest.raises(InputError, match="line 2 holds .* --encoding"):
        read_text(save(tmp_path / "a.txt", content))


def test_a_given_encoding_is_used_and_checked(tmp_path):
    path = save(tmp_path / "a.txt", "мир", "cp1251")
    assert read_text(path, "windows-1251") == "мир"
    with pytest.raises(InputError, match="not utf-8"):
        read_text(path, "utf8")


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
def test_utf16_needs_no_mark(tmp_path, encoding):
    assert read_text(save(tmp_path / "a.txt", "size = 5 # ß\r\n", encoding)) == "size = 5 # ß\n"


@given(
    st.lists(st.text(st.characters(codec="utf-8", exclude_characters="\r\n\0"))),
    st.sampled_from(["utf-8-sig", "utf-16", "utf-32"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_round_trip(tmp_path, lines, encoding, end):
    path = save(tmp_path / "a.gz", gzip.compress(end.join(lines).encode(encoding)))
    assert read_text(path) == "\n".join(lines)


def test_missing_and_damaged_files_are_named(tmp_path):
    with pytest.raises(InputError, match="absent.toml does not exist"):
        read_text(tmp_path / "absent.toml")
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path)
    with pytest.raises(InputError, match="Cannot read .*cut.gz"):
        read_text(save(tmp_path / "cut.gz", gzip.compress(str(list(range(999))).encode())[:-99]))


@pytest.mark.parametrize("name", ["encoding", "delimiter", "decimal", "date_order", "timezone"])
def test_a_wrong_setting_is_refused(name):
    with pytest.raises(InputError, match=f"--{name.replace('_', '-')}.*'wrong'"):
        Reading(**{name: "wrong"})
