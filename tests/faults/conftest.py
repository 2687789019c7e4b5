import pytest

from tests.support import monthly


@pytest.fixture
def log(tmp_path):
    return monthly.write_log(tmp_path / "log.parquet")
