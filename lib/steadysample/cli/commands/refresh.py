"""steadysample refresh"""

from typing import Any

from steadysample.cli import flags
from steadysample.cli.flags import option, switch
from steadysample.cli.flags.drawing import DRAWING
from steadysample.cli.flags.labelling import LIFESPAN
from steadysample.cli.running import Shown, verb_command

_COUNTS = ("size", "kept", "new", "dropped", "to_label", "labels_reused", "labels_saved")


def _show(outcomes: Any) -> Shown:
    from steadysample.results import text_table

    periods = [
        {
            "period": outcome.period,
            "status": outcome.status,
            "phase": outcome.sample.manifest["phase"],
            "size": outcome.sample.manifest["size"],
            **outcome.sample.manifest["turnover"],
        }
        for outcome in outcomes
    ]
    header = ["period", "overlap", *(name.replace("_", " ") for name in _COUNTS), "status"]
    rows = [
        [
            one["period"],
            "-" if one["overlap"] is None else f"{one['overlap']:.1%}",
            *(f"{one[name]:,}" for name in _COUNTS),
            one["status"],
        ]
        for one in periods
    ]
    text = text_table(header, rows)
    overlaps = [one["overlap"] for one in periods if one["overlap"] is not None]
    mean = sum(overlaps) / len(overlaps) if overlaps else None
    if len(overlaps) > 1:
        text += f"\nMean overlap with the period before: {mean:.2%}"
    return text, {"periods": periods, "mean_overlap": mean}


command = verb_command(
    "refresh",
    target="refresh:refresh_each",
    help="Draw a period's sample into a store, keeping most labels in use.\n\n"
    "Each period's folder gets a to_label.csv. `labels saved` counts the labels that drawing "
    "afresh each period would have needed as well.",
    example="steadysample refresh demo/log.csv --key query --weight searches --size 500 \\\n"
    "  --period-column month --window 12 --rate 1/12 --period 2025-12 --store store",
    params=[
        *DRAWING,
        option("--store", "DIR", "The folder of samples, one per period."),
        option("--period", "PERIOD", "2021, 2021-06, 2021-W23, 2021-06-07, or `previous` month."),
        option("--period-column", "COLUMN", "What dates a row. Without it, all are the period's."),
        option("--since", "PERIOD", "Also fill every unfinished period from this one on."),
        option("--window", "N", "Sum the N periods that end with the one drawn. [1]"),
        option("--rate", "FRACTION", "The share of keys to renew each period, as 1/12. [0]"),
        switch("--dry-run", "Print what would change, and write nothing."),
        flags.LEDGER,
        LIFESPAN,
        switch("--validity", "Add up every key too, for the report's plot of sample validity."),
        *flags.READING,
    ],
    show=_show,
)
