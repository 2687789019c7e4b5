import json


def test_a_config_may_ask_for_json(cli, tmp_path):
    (tmp_path / "log.csv").write_text("query\na\n")
    config = tmp_path / "job.toml"
    arguments = ("draw", str(tmp_path / "log.csv"), "--config", str(config))
    config.write_text('key = "query"\nsize = 1\njson = true\n')
    assert json.loads(cli(*arguments).stdout)["size"] == 1
    config.write_text('key = "query"\nsize = 1\njson = false\n')
    assert cli(*arguments).stdout.startswith("Sampled 1 row from")
    config.write_text('key = "query"\nsize = 1\njson = "no"\n')
    assert cli(*arguments).exit_code == 2
