"""Every Spark job gives the local engine's samples, however Spark is run."""

import sys

import numpy as np
import pandas as pd
import pytest

from steadysample import load
from tests.support import every_job, spark_launch

ANSI = [
    pytest.param(["true"], id="ansi"),
    pytest.param(["false"], id="legacy", marks=pytest.mark.long),
]


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder, rng, count = tmp_path_factory.mktemp("inputs"), np.random.default_rng(5), 6000
    score = rng.beta(0.5, 2, count)
    log = pd.DataFrame(
        {
            "id": np.arange(count),
            "day": (pd.Timestamp("2021-01-01") + pd.to_timedelta(np.arange(count) % 90, "D")).date,
            "market": rng.choice(["de", "NA", "jp"], count),
            "query": [f'straße "{n}", 東京' for n in rng.zipf(1.2, count)],
            "hits": rng.lognormal(size=count),
            "score": score,
            "clicked": (rng.random(count) < score).astype(int),
        }
    )
    log["length"] = log["query"].str.len().astype(str)
    log.to_csv(folder / "log.csv", index=False)
    (folder / "log.parquet").mkdir()
    for part in range(3):
        log[part::3].to_parquet(folder / f"log.parquet/{part}.parquet", index=False)
    local = [sys.executable, every_job.__file__, folder, folder / "expected", "local"]
    spark_launch.run(local, folder, spark_launch.environment())
    return folder


def script(inputs, out, modes):
    return [every_job.__file__, inputs, out, "spark", *modes]


def assert_same_samples(inputs, out, modes):
    expected = [file.parent for file in (inputs / "expected").rglob("manifest.json")]
    assert len(expected) == len(every_job.RUNS)
    for folder in expected:
        for mode in modes:
            found = load(out / mode / folder.relative_to(inputs / "expected"))
            pd.testing.assert_frame_equal(found.rows, load(folder).rows, rtol=1e-9, atol=0)


@pytest.mark.parametrize("modes", ANSI)
def test_with_separate_executors_and_the_code_in_py_files(inputs, tmp_path, modes):
    printed = spark_launch.on_executors(script(inputs, tmp_path, modes), tmp_path)
    assert "steadysample.zip/steadysample/engines" in printed
    assert_same_samples(inputs, tmp_path, modes)


@pytest.mark.parametrize("modes", ANSI)
def test_through_spark_connect(inputs, tmp_path, modes):
    with spark_launch.connect_server(tmp_path) as address:
        env = spark_launch.environment() | {"SPARK_REMOTE": address}
        printed = spark_launch.run(
            [sys.executable, *script(inputs, tmp_path, modes)], tmp_path, env
        )
    assert "pyspark.sql.connect" in printed
    assert_same_samples(inputs, tmp_path, modes)


@pytest.mark.long
def test_on_spark_3_5(inputs, tmp_path):
    """`make clusters` builds the second environment."""
    modes = ["true", "false"]
    env = spark_launch.environment(spark_launch.ROOT / ".venv-spark35")
    submit = ["spark-submit", "--master", "local[2]", *spark_launch.SETTINGS]
    printed = spark_launch.run([*submit, *script(inputs, tmp_path, modes)], tmp_path, env)
    assert "Spark 3.5." in printed
    assert_same_samples(inputs, tmp_path, modes)
