"""steadysample report"""

from typing import Any

import click

from steadysample.cli import flags
from steadysample.cli.commands import estimate, evaluate, fit
from steadysample.cli.flags import option, switch
from steadysample.cli.running import Shown, verb_command


def _flags_of(verb: click.Command, names: str) -> list[click.Parameter]:
    """The other verb's own flags, so that they cannot come to mean something else here."""
    by_name = {parameter.name: parameter for parameter in verb.params}
    return [by_name[name] for name in names.split()]


def _show(report: Any) -> Shown:
    return f"{report.answer}\nReport: {report.out}", {"report": report.out, "answer": report.answer}


command = verb_command(
    "report",
    target="report:report_to_file",
    help="Write one HTML page for a store, a sample, a plan or a subsample.\n\n"
    "It needs no labels. For the metric, add the flags that you would give to `estimate`, or to "
    "`evaluate` for a plan, or to `fit` for a model.",
    example="steadysample report demo/store --labels demo/labels.csv --value grade --range 0 3\n"
    "steadysample report plan --labels labels.csv --truth spam --out plan.html",
    params=[
        click.Argument(["path"], required=False, metavar="PATH"),
        option("--out", "FILE", "The page to write. [report.html]"),
        switch("--replace", "Write over a file that is not an earlier report."),
        option("--title", "TEXT", "The page's heading. [the folder's name]"),
        *_flags_of(
            estimate.command,
            "labels ledger value range stat denominator by lifespan as_of missing weight level",
        ),
        *_flags_of(evaluate.command, "truth classes metric"),
        *_flags_of(fit.command, "response feature categorical model"),
        *flags.READING,
    ],
    show=_show,
)
