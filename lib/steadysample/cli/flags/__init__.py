"""Flags that several verbs share, so that each means the same everywhere.

Flags have no defaults and no types here: the verb's signature holds both.
"""

import click

from steadysample.cli.flags.reading import READING

__all__ = ["READING"]


def option(name: str, metavar: str, help: str, *, repeats: bool = False) -> click.Option:
    """A flag with one value, or with one for each word of ``metavar``."""
    text = f"{help} Repeats." if repeats else help
    count = len(metavar.split())
    return click.Option([name], metavar=metavar, help=text, multiple=repeats, nargs=count)


def switch(name: str, help: str) -> click.Option:
    return click.Option([name], is_flag=True, help=help)


def files(name: str, help: str) -> click.Option:
    """A flag that gives one path, or a list of them when it is repeated."""
    return click.Option(
        [name], metavar="FILE", help=f"{help} Repeats.", multiple=True, callback=_paths
    )


def _paths(_: click.Context, __: click.Parameter, paths: tuple[str, ...]) -> object:
    # A shell expands an unquoted glob into several paths.
    return paths[0] if len(paths) == 1 else list(paths) or ()


INPUT = click.Argument(["input"], nargs=-1, metavar="INPUT", callback=_paths)
SAMPLE = click.Argument(["sample"], required=False, metavar="SAMPLE")

CONFIG = option("--config", "FILE", "A TOML file with flags as its keys. A flag beats the file.")
JSON = click.Option(["--json", "as_json"], is_flag=True, help="Print one JSON document.")

KEY = option("--key", "COLUMN", "A column that identifies what is labelled.", repeats=True)
KEEP = option("--keep", "COLUMN", "A column to carry into the sample.", repeats=True)
SEED = option("--seed", "TEXT", "The same seed gives the same rows. [steadysample]")
ENGINE = option("--engine", "auto|spark|local", "What scans the table. [auto]")
OUT = option("--out", "DIR", "The folder to write the sample to.")
REPLACE = switch("--replace", "Write over a different sample that is already there.")

LABELS = files("--labels", "A table of labels, joined on the sample's key.")
LEDGER = option("--ledger", "DIR", "A label ledger, as `labels add` writes.")
LEVEL = option("--level", "P", "The confidence level of every interval. [0.95]")
