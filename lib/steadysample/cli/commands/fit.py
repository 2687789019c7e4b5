"""steadysample fit"""

from steadysample.cli import flags
from steadysample.cli.flags.estimating import WEIGHT
from steadysample.cli.flags.models import CATEGORICAL, FEATURE, MODEL, RESPONSE
from steadysample.cli.running import show_estimates, verb_command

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
        WEIGHT,
        flags.LEVEL,
        flags.option("--decimal", "point|comma", "The decimal mark of numbers held as text."),
    ],
    show=show_estimates,
)
