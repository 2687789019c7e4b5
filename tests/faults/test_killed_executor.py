import pandas as pd

from steadysample import load, refresh
from tests.support import executor_killer, spark_launch


def test_retried_tasks_give_the_same_sample(log, tmp_path):
    spark_launch.on_executors([executor_killer.__file__, log, tmp_path / "store"], tmp_path)
    assert len(list(tmp_path.glob("killed-*"))) == 2
    calm = refresh(log, store=tmp_path / "calm", **executor_killer.OPTIONS)
    survived = load(tmp_path / "store/2021")
    pd.testing.assert_frame_equal(survived.rows, calm.rows, rtol=1e-12)
    assert survived.manifest["rows_read"] == calm.manifest["rows_read"]
