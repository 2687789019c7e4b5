"""steadysample demo"""

import json
from typing import Any

import click

from steadysample.cli import flags
from steadysample.cli.running import Shown, verb_command


def _show(months: Any) -> Shown:
    table = months.to_string(index=False, na_rep="-", float_format="{:.3f}".format)
    title = "Traffic-weighted mean grade (0 to 3) from simulated labels, with 95% intervals:"
    periods, page = json.loads(months.to_json(orient="records")), months.attrs["report"]
    return f"{title}\n{table}\nReport: {page}", {"periods": periods, "report": page}


command = verb_command(
    "demo",
    help="Generate a log in DIR, run a year of refreshes on it, and write a report.",
    example="steadysample demo demo",
    params=[click.Argument(["dir"], required=False, metavar="DIR"), flags.ENGINE],
    show=_show,
)
