"""Runs the example in each command's --help, on made-up files with the names that it uses."""

import contextlib
import shlex

import numpy as np
import pandas as pd
from click.testing import CliRunner

import steadysample
from steadysample.cli.app import app
from tests.support.surface import commands


def _search_files():
    steadysample.demo("demo", engine="local")
    log, grades = pd.read_csv("demo/log.csv"), pd.read_csv("demo/labels.csv")
    for name in ("labels.csv", "grades.csv"):
        grades.to_csv(name, index=False)
    drawing = {"key": "query", "weight": "searches", "size": 500}
    for node, market in (("east", "de"), ("west", "us")):
        steadysample.draw(log[log["market"] == market], node=node, out=node, **drawing)
    steadysample.refresh(log, period="2025-06", store="store", **drawing)


def _ranking_files():
    ids = pd.DataFrame({"query": [f"q{n}" for n in range(40)]})
    steadysample.refresh(ids, key="query", size=20, period="2025-06", store="store")
    pairs = ids.merge(pd.DataFrame({"docid": ["a", "b"], "grade": [1, 0]}), how="cross")
    steadysample.labels.add(pairs, ledger="ledger", key=["query", "docid"], value="grade")
    for name, scores in (("old", pairs["grade"]), ("new", -pairs["grade"])):
        run = pd.concat(
            [pairs["query"] + " Q0", pairs["docid"] + " 1", scores.astype(str) + " x"], axis=1
        )
        np.savetxt(f"{name}.run", run, fmt="%s")


def _model_files():
    rng = np.random.default_rng(0)
    rows = pd.DataFrame({"id": range(20_000), "p": rng.random(20_000)})
    rows["spam"] = rows["late"] = rows["grade"] = (rng.random(20_000) < rows["p"]).astype(int)
    rows["hour"] = rows["length"] = rng.integers(0, 24, 20_000)
    rows["carrier"] = rng.choice(["a", "b"], 20_000)
    rows.to_csv("labels.csv", index=False)
    for name in ("scores.parquet", "flights.parquet"):
        rows.to_parquet(name)
    steadysample.draw(rows, key="id", keep=["grade", "length"], size=200, out="drawn")


def _files_for(line):
    if any(word in line for word in (".run", "trec")):
        return _ranking_files
    return (
        _model_files
        if any(word in line for word in ("plan", "subsample ", " fit "))
        else _search_files
    )


def run_examples(folder):
    """Each example's command, and what it prints with --json."""
    for name, command in commands():
        for line in command.epilog.split("Example:\n")[1].replace("\\\n", " ").splitlines():
            make = _files_for(line)
            place = folder / make.__name__
            new = not place.exists()
            place.mkdir(exist_ok=True)
            with contextlib.chdir(place):
                if new:
                    make()
                result = CliRunner().invoke(app, [*shlex.split(line)[1:], "--json"])
            assert result.exit_code == 0, (line, result.output, result.exception)
            yield name, result.stdout
