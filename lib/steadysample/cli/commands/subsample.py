"""steadysample subsample"""

from steadysample.cli import flags
from steadysample.cli.flags.models import CATEGORICAL, FEATURE, MODEL, RESPONSE
from steadysample.cli.running import show_sample, verb_command

command = verb_command(
    "subsample",
    help="Keep the rows that matter most to a model, for `fit`.",
    example="steadysample subsample flights.parquet --key id --response late \\\n"
    "  --feature hour --feature carrier --size 3000 --out sample",
    params=[
        flags.INPUT,
        flags.option("--key", "COLUMN", "A column that tells the rows apart.", repeats=True),
        RESPONSE,
        FEATURE,
        CATEGORICAL,
        MODEL,
        flags.option("--size", "N", "The expected number of rows, not counting the pilot's."),
        flags.option(
            "--objective",
            "NAME",
            "What to make most precise: prediction, direction, mse or local-case-control. "
            "[prediction]",
        ),
        flags.option(
            "--direction",
            "NAME[=WEIGHT]",
            "The coefficient to make most precise, or one part of a weighted sum of them.",
            repeats=True,
        ),
        flags.option("--pilot", "auto|uniform|case-control", "How the pilot is drawn. [auto]"),
        flags.option("--pilot-size", "N", "The pilot's expected rows. [1,000 or more]"),
        flags.option(
            "--coefficients", "FILE", "JSON, as from `fit --json`, to use in place of the pilot's."
        ),
        flags.switch("--keep-pilot", "Add the pilot's rows to the sample."),
        flags.SEED,
        flags.ENGINE,
        flags.OUT,
        flags.REPLACE,
        *flags.READING,
    ],
    show=show_sample,
)
