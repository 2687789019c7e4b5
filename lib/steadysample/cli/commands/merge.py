"""steadysample merge"""

import click

from steadysample.cli import flags
from steadysample.cli.running import show_sample, verb_command

command = verb_command(
    "merge",
    help="Merge the samples of many nodes into one.\n\n"
    "Each SAMPLE is a folder, or a glob of folders. Within a stratum, nodes must hold different "
    "keys, or be drawn with --node.",
    example="steadysample merge east west --size 500 --out merged",
    params=[
        click.Argument(["samples"], nargs=-1, metavar="SAMPLE..."),
        flags.option("--size", "K", "Cut each stratum to K units. [all under the least threshold]"),
        flags.OUT,
        flags.REPLACE,
    ],
    show=show_sample,
)
