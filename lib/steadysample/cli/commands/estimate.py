from steadysample.cli import estimate_flags, flags, label_flags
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
        estimate_flags.BY,
        estimate_flags.AGAINST,
        estimate_flags.AGAINST_LABELS,
        flags.LEDGER,
        label_flags.LIFESPAN,
        label_flags.AS_OF,
        estimate_flags.AGAINST_AS_OF,
        estimate_flags.MISSING,
        estimate_flags.MARGIN,
        estimate_flags.WEIGHT,
        flags.LEVEL,
        *flags.READING,
    ],
    show=show_estimates,
)
