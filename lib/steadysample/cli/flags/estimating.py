"""Flags of the verbs that turn labels into estimates."""

from steadysample.cli.flags import files, option

BY = option("--by", "COLUMN", "Also give a figure for each value of this column.", repeats=True)
AGAINST = option("--against", "SAMPLE", "Give the change: this sample minus that one.")
AGAINST_LABELS = files("--against-labels", "The other sample's labels, if they differ.")
AGAINST_AS_OF = option("--against-as-of", "DAY", "As --as-of, for the other sample.")
MISSING = option(
    "--missing",
    "refuse|prefix|reweight",
    "With unlabelled rows: stop, use the rows before the first gap, or use every label. [refuse]",
)
MARGIN = option("--margin", "HALF_WIDTH", "Also give the sample size that would reach this.")
WEIGHT = option("--weight", "COLUMN", "The weight to use, of a sample drawn for several.")
