"""The `steadysample` command and its subcommands."""

from collections.abc import Sequence
from importlib import import_module

import click

from steadysample import __version__

VERBS = (
    "draw",
    "refresh",
    "merge",
    "estimate",
    "labels",
    "relevance",
    "plan",
    "evaluate",
    "subsample",
    "fit",
    "report",
    "demo",
)


class _Verbs(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(VERBS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in VERBS:
            return None
        return import_module(f"steadysample.cli.commands.{cmd_name}").command


@click.group(
    "steadysample",
    cls=_Verbs,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="\b\nExample:\n  steadysample demo demo",
)
@click.version_option(__version__)
def app() -> None:
    """Choose what to label, and turn the labels into estimates whose error bars hold."""


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command line and exit: 0 on success, 2 for bad input or usage."""
    app(arguments, prog_name="steadysample")
