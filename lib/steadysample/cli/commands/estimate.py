"""steadysample estimate"""

from steadysample.cli import flags
from steadysample.cli.flags import estimating, labelling
from steadysample.cli.running import show_estimates, verb_command

command = verb_command(
    "estimate",
    help="Estimate statistics of a labelled column, with intervals.",
    example="steadysample estimate store/2025-06 --labels labels.csv --value grade --range 0 3",
    params=[
        flags.SAMPLE,
        flags.LABELS,
        flags.option("--value", "COLUMN", "The column of labels, or a column the sample kept."),
        flags.option("--range", "LOW HIGH", "The labels' scale. Labels of 0 and 1 need none."),
        flags.option(
            "--stat",
            "NAME",
            "mean, total, ratio, variance, median, quantile@SHARE, cdf[@VALUE], "
            "proportion[@CATEGORY] or distinct. [mean]",
            repeats=True,
        ),
        flags.option("--denominator", "COLUMN", "The column that --stat ratio divides by."),
        estimating.BY,
        estimating.AGAINST,
        estimating.AGAINST_LABELS,
        flags.LEDGER,
        labelling.LIFESPAN,
        labelling.AS_OF,
        estimating.AGAINST_AS_OF,
        estimating.MISSING,
        estimating.MARGIN,
        estimating.WEIGHT,
        flags.LEVEL,
        *flags.READING,
    ],
    show=show_estimates,
)
