from pathlib import Path

import pytest

from steadysample import InputError, streams
from steadysample.streams.blocks import BLOCK
from steadysample.streams.state import pack, unpack
from tests.support.streams import MAKERS, assert_same, feed

FIXTURES = Path(__file__).parents[1] / "fixtures" / "format-1" / "stream-state"


@pytest.mark.parametrize("name", MAKERS)
def test_a_state_of_format_1_resumes_as_if_unbroken(name):
    """Each fixture is `feed(MAKERS[name](8), 0, BLOCK + 20)`, saved. Never write them again."""
    resumed = feed(streams.load(FIXTURES / f"{name}.stream"), BLOCK + 20, 2 * BLOCK + 50).sample()
    unbroken = feed(MAKERS[name](8), 0, 2 * BLOCK + 50).sample()
    assert resumed.rows["key"].tolist() == unbroken.rows["key"].tolist()
    probabilities = unbroken.rows["inclusion_probability"].tolist()
    assert resumed.rows["inclusion_probability"].tolist() == pytest.approx(probabilities)


@pytest.mark.parametrize("name", MAKERS)
def test_save_replaces_the_file_and_leaves_nothing_else(name, tmp_path):
    sampler, path = MAKERS[name](8), tmp_path / "new" / "state"
    sampler.save(path)
    feed(sampler, 0, 100).save(path)
    assert_same(streams.load(path).sample(), sampler.sample())
    assert list(path.parent.iterdir()) == [path]


def test_a_failed_save_leaves_the_earlier_state(tmp_path, monkeypatch):
    sampler, path = feed(streams.VarOpt(8), 0, 50), tmp_path / "state"
    sampler.save(path)

    def full_disk(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(InputError, match="No space left"):
        feed(sampler, 50, 90).save(path)
    assert streams.load(path).items_read == 50
    assert list(tmp_path.iterdir()) == [path]


def test_every_cut_and_every_changed_byte_is_noticed():
    data = feed(streams.PriorityReservoir(3), 0, 20).to_bytes()
    for place in range(len(data)):
        flipped = data[:place] + bytes([data[place] ^ 1]) + data[place + 1 :]
        for damaged in (data[:place], flipped):
            with pytest.raises(InputError):
                streams.from_bytes(damaged)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 2}, "format_version 2.*Upgrade"),
        ({"sampler": "Other"}, "does not describe a sampler"),
        ({"settings": {"size": 2}}, "holds 8 rows for a size of 2"),
        ({"state": {"threshold": -1}}, "threshold"),
        ({"tally": {"items_read": 3}}, "more rows than it has read"),
    ],
)
def test_a_state_that_contradicts_itself_is_refused(change, message):
    header, tables = unpack(feed(streams.PriorityReservoir(8), 0, 50).to_bytes(), "")
    with pytest.raises(InputError, match=message):
        streams.from_bytes(pack(header | change, tables))


def test_wrong_paths_are_explained(tmp_path):
    with pytest.raises(InputError, match="Cannot read .*absent"):
        streams.load(tmp_path / "absent")
    with pytest.raises(InputError, match="use to_bytes"):
        streams.VarOpt(3).save("s3://bucket/state")
    (tmp_path / "log.csv").write_text("query\ncat pics\n")
    with pytest.raises(InputError, match="not a saved stream"):
        streams.load(tmp_path / "log.csv")
