"""steadysample plan"""

from typing import Any

from steadysample.cli import flags
from steadysample.cli.flags import option
from steadysample.cli.flags.classifiers import CLASSES, TRUTH
from steadysample.cli.running import Shown, show_sample, verb_command


def _show(sample: Any) -> Shown:
    text, document = show_sample(sample)
    rounds = document["state"]["rounds"]
    if len(rounds) > 1:
        text += f"\nRound {len(rounds)} adds {sum(rounds[-1]['drawn']):,} new rows."
    if "rows_file" in document:
        text += "\nLabel the rows of to_label.csv in that folder, then run `steadysample evaluate`."
    return text, document


command = verb_command(
    "plan",
    help="Choose which rows to label to measure a classifier.",
    example="steadysample plan scores.parquet --key id --score p --budget 500 --out plan",
    params=[
        flags.INPUT,
        flags.KEY,
        option("--score", "COLUMN", "The model's probability; one for each class.", repeats=True),
        option("--budget", "N", "The number of rows to label."),
        option("--threshold", "P", "A score above this predicts its class. [0.5]"),
        option("--metric", "NAME", "What to plan for. [f1, or macro-f1]", repeats=True),
        option("--method", "assisted|poisson|importance|uniform", "The design. [assisted]"),
        option("--paper-lambda", "P", "How far poisson and importance trust the scores. [0.9]"),
        flags.KEEP,
        flags.SEED,
        option("--earlier", "SAMPLE", "Add a round to this plan, recalibrated by its labels."),
        flags.LABELS,
        flags.LEDGER,
        TRUTH,
        CLASSES,
        flags.ENGINE,
        flags.OUT,
        flags.REPLACE,
        *flags.READING,
    ],
    show=_show,
)
