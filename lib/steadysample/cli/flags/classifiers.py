"""Flags that `plan` and `evaluate` share."""

from steadysample.cli.flags import option

TRUTH = option(
    "--truth", "COLUMN", "The true label; for multi-label data, one for each score.", repeats=True
)
CLASSES = option(
    "--classes",
    "LABEL",
    "The label of each score in turn; or the negative label, then the positive.",
    repeats=True,
)
