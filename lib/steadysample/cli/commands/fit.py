from steadysample.cli import flags
from steadysample.cli.running import show_estimates, verb_command

RESPONSE = flags.option("--response", "COLUMN", "The column that the model predicts.")
FEATURE = flags.option("--feature", "COLUMN", "A feature. Text is categorical.", repeats=True)
CATEGORICAL = flags.option(
    "--categorical", "COLUMN", "A feature whose values are codes, not amounts.", repeats=True
)
MODEL = flags.option("--model", "logistic|poisson|linear", "The kind of regression. [logistic]")

command = verb_command(
    "fit",
    help="Fit the whole table's model on a sample, with standard errors.\n\n"
    "A subsample holds its model and needs no flags.",
    example="steadysample fit sample\n"
    "steadysample fit drawn --model linear --response grade --feature length",
    params=[
        flags.SAMPLE,
        RESPONSE,
        FEATURE,
        CATEGORICAL,
        MODEL,
        flags.option("--weight", "COLUMN", "Which weight to use, if it was drawn for several."),
        flags.LEVEL,
        flags.option("--decimal", "point|comma", "The decimal mark of numbers held as text."),
    ],
    show=show_estimates,
)
