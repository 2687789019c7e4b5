"""steadysample evaluate"""

from steadysample.cli import flags
from steadysample.cli.flags import option
from steadysample.cli.flags.classifiers import CLASSES, TRUTH
from steadysample.cli.flags.estimating import MARGIN, MISSING
from steadysample.cli.running import show_estimates, verb_command

command = verb_command(
    "evaluate",
    help="Estimate a classifier's metrics from a plan and its labels.",
    example="steadysample evaluate plan --labels labels.csv --truth spam --metric f1",
    params=[
        flags.SAMPLE,
        flags.LABELS,
        flags.LEDGER,
        TRUTH,
        CLASSES,
        option(
            "--metric",
            "NAME",
            "accuracy, precision, recall, specificity, f1, f2 or any F-beta, each also after "
            "micro- or macro-; harmonic-macro-f1; confusion. [those planned for]",
            repeats=True,
        ),
        option(
            "--against-score", "COLUMN", "Another model's score, to compare with.", repeats=True
        ),
        option("--against-input", "FILE", "Where it is, if not in the plan or the labels."),
        option("--against-threshold", "P", "The other model's threshold. [the plan's]"),
        MARGIN,
        MISSING,
        option(
            "--interval",
            "standard|strict|beta",
            "strict assumes nothing about the scores; beta is the paper's. [standard]",
        ),
        flags.LEVEL,
        *flags.READING,
    ],
    show=show_estimates,
)
