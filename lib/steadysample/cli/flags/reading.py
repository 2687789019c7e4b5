"""Flags that say how to read a table. Every verb that reads one takes them all."""

import click

READING = [
    click.Option(["--sheet"], metavar="NAME", help="The workbook's sheet. [found by its columns]"),
    click.Option(["--encoding"], metavar="NAME", help="Such as utf-8 or cp1252. [detected]"),
    click.Option(["--delimiter"], metavar="CHAR", help="One character, or tab. [detected]"),
    click.Option(
        ["--decimal"], metavar="point|comma", help="The decimal mark, as in 1,234. [detected]"
    ),
    click.Option(
        ["--date-order"], metavar="dmy|mdy|ymd", help="How to read 03/04/2021. [detected]"
    ),
    click.Option(
        ["--timezone"],
        metavar="ZONE",
        help="Where days begin, and the zone of times that state none. [UTC]",
    ),
    click.Option(
        ["--fold"],
        is_flag=True,
        help="Merge keys that differ only in case, spacing or Unicode form.",
    ),
]
