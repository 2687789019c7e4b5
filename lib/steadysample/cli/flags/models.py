"""Flags that `subsample` and `fit` share."""

from steadysample.cli.flags import option

RESPONSE = option("--response", "COLUMN", "The column that the model predicts.")
FEATURE = option("--feature", "COLUMN", "A feature. Text is categorical.", repeats=True)
CATEGORICAL = option(
    "--categorical", "COLUMN", "A feature whose values are codes, not amounts.", repeats=True
)
MODEL = option("--model", "logistic|poisson|linear", "The kind of regression. [logistic]")
